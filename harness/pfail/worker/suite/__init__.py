"""Runs the subject's pytest suite: once on the oracle to survey it, and then against each fault.

`tester` is the way in. pytest is the project's own, and is imported only by the processes that run it.
"""
