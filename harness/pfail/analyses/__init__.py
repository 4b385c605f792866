"""A folder for each question that pfail answers.

In each, `api` holds the public function, `records` what it returns, `text` those records as passages,
`figures` the drawing, and `page` or `section` what a report shows. The other modules compute.

An analysis may import `render` and all below it, `measures`, and the analyses that it builds on.
"""
