"""Keeps builds away from the user's files, and from each other's.

Three mechanisms do it: a copy of the project, an audit hook for what Python itself opens, and Landlock for
child processes and C code. They guard against accidents, and not against hostile code.
"""
