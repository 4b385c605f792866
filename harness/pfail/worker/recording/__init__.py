"""What `pfail record` sets up inside a program, the form of a recorded call, and how one is made again.

`start` finds the function, `taps` lets its calls be seen, and `recorder` appends a random few to a log in the
scratch folder of `injection`. From that log the command keeps its `sample`.
A study's workers make the calls again by `replay`.
"""
