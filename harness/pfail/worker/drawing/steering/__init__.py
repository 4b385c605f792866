"""Draws a grammar's inputs with rare choices made often, and weights each so that rates stay the profile's.

records ─► derivations ─► moves ─► guides, densities ─► mixtures

`pfail.inputs.rare` decides what to steer towards; this package only carries it out.
"""
