"""Spare a fault that runs at import a session of its own, where all that it does then is to change some
values.

The module is run once more, apart, with the fault in it. The values that differ from the oracle's are the
*graft*. Until one of them is read the faulty build is the oracle, so the walker can fork there and put them
in. Whenever there is doubt that this is all the fault does, there is no graft.
"""
