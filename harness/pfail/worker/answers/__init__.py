"""Answers as tokens, which compare by content from one process to another.

`tokens` walks an answer. `values` takes each value apart, with `libraries` for the types whose fields are not
their content.
"""
