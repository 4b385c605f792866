"""How often does each fault fail, and does the PREPRO model hold? The files and report of a run.

May import `measures`, `bounds` and `comparison`.
"""
