"""`pfail write-tests`: pytest tests for the faults that a suite lets through and that fail in use.

`selection` picks a few of a run's inputs, and `smaller` shrinks them. Both ask the `examiner` which
assertions would catch which faults. `source_file` writes the tests, and pytest itself then checks them.
"""
