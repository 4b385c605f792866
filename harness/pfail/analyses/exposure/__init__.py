"""How readily does testing expose the faults that remain?

`ratio` computes K(t), `fit` fits it to `observations`, and `masking` measures pairs of faults.
May import the engine, and no other analysis.
"""
