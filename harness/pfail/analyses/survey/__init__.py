"""What do the runs of several programs show together?

`rows` measures each run, and `conclusions` says what follows. May import any analysis of a run.
"""
