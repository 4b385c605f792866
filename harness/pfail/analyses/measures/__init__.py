"""The rates, statistics and verdicts of a stored run, which several analyses read.

May import `render`, `store` and `stats`, and no analysis.
"""
