"""How are the failure intensities of faults distributed?

`intensities` are the samples, from a run or a `rates_file`. `hypotheses` chooses each test, from the modules
beside it. May import `measures`.
"""
