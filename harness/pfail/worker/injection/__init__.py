"""Puts probes into an ordinary program: into its own Python, and into each Python that it starts.

The command and the program share a scratch folder, which leads PYTHONPATH. It holds a copy of `bootstrap.py`
named `sitecustomize.py`, which calls `start(folder)` of one module of pfail's. `counting` and `recording`
each bring such a module, and a kind of `ProbedFiles`.
"""
