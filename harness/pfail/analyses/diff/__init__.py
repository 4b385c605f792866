"""`pfail diff`: how often the working tree behaves otherwise than an earlier version does.

The two are the *sides* of a `change`. `base_side` makes the earlier one, from a `revision` and other
`dependencies`, with today's `study_files`. `parts` divides the change, and the lab runs the `experiments` of
both on the engine's workers. A `tally` keeps which `outcomes` changed, and `grouping` sorts those by the part
that they reach. Imports no other analysis.
"""
