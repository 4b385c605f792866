"""Runs the subject's pytest suite: once on the oracle to survey it, and then against each fault.

pytest is the project's own. It is imported only inside functions, and only by the processes that run it.
"""
