"""Faults as edits of source text: catalogued, automatic, or taken from history.

May import `study` and all below it.
"""
