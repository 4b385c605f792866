"""What runs inside the subject's Python, with a package for each job.

May import `blocks`, `errors` and the standard library alone: forks stay cheap, and any library can be a
subject.
"""
