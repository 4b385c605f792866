"""Definitions that a written test file carries with it, so that it needs no pfail.

`pfail write-tests` copies those that its tests use, word for word. So these modules import the standard
library alone, by plain `import`, and their docstrings speak to the reader of such a file.
"""
