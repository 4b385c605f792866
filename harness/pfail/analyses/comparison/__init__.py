"""What changes from one operational profile to another?

`sides` compares two, and `transfer` predicts one from the other. `section` is the part of a run's report.
May import `measures`.
"""
