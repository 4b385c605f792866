"""Decides which rare choices `--rare` steers a grammar towards. `worker.drawing.steering` does the drawing.

node_table ─► steering (the proposal for a pattern) ─► broad (patterns that need no knowledge of the subject)
variants ─► exploring, shrinking ─► ladder ─► search (the first stage) ─► plans (what is stored)

Nothing here runs a subject: the search asks its caller to.
"""
