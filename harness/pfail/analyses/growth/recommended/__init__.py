"""The recommended forecast, which assumes no one growth model. Arrays in, records out: no files, no text.

The log is cut into `stretches`. `habits` are the ways in which a failure rate may move, `posterior` weighs
them against the log, and `outlook` carries the rate forward. May import `fitting` and the failure data.
"""
