"""What does a failure log say of the failures to come?

`recommended` makes the one forecast to rely on. `models` are the published ones, which `fitting` fits and
`holdout` tries on the log's own past. `trend` tests for growth. `claim` is the confidence limit, and
`departures` tests its assumptions. Imports no other analysis.
"""
