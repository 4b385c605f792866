"""Which faults hide each other, or fail together? Measured on builds that hold two.

`pairs` counts the outcomes, and `coincidence` tests them. May import the engine.
"""
