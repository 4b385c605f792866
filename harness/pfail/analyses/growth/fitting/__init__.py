"""Fit a curve to failures, and find intervals. Arrays in, records out: no files, no text.

A `surface` scores a curve, `optimum` climbs it, `diagnosis` says what was reached, and `region` gives the
intervals. May import the curves of `models` and the failure data.
"""
