"""What `pfail record` sets up inside a program, the form of a recorded call, and how one is made again.

`start` finds the function, `taps` lets its calls be seen, and `recorder` appends a random few to the
`ledger`. From that the command keeps its `sample`. A study's workers make the calls again by `replay`.

The program must not notice. So arguments are read without running any of its code (`values`, `pickles`), the
work for one call is bounded (`room`), and only the recorder's own exceptions are caught (`failures`).
"""
