"""Keeps builds away from the user's files, and from each other's.

Four mechanisms do it: a copy of the project, an audit hook for what Python itself opens, and for child
processes and C code Landlock and the warden. They guard against accidents, and not against hostile code.
"""
