"""A folder for each question that pfail answers: its public function (`api`), records, text and figures.

An analysis may import `render` and all below it, `measures`, and the analyses that it builds on.
"""
