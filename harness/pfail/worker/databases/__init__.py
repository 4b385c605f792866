"""Scratch databases, which hold a recording's snapshot and can be put to the state before any of its calls.

One `keeper` serves a whole run. It forks a *front* for each worker: a process with a database of its own,
which builds are led to in place of the live one. `postgres` and `sqlite` are the two kinds of front.
"""
