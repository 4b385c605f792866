"""The part of `pfail write-tests` that runs inside a build.

An input becomes a `Case`: Python source that makes the call. The oracle's result becomes `facts`: source too,
each a possible assertion. A faulty build then runs that very source, and says which facts no longer hold.

In this source `IMPORT("module", "name")` stands for an imported name, and `PROJECT` for the study's folder.
"""
