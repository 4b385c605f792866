"""The growth models, each defined as a curve. Arrays in, records out: no files, no text.

`catalogue` names them all. May import `fitting` and the failure data.
"""
