"""`pfail profile tune`: the weights to test under, given the profile of use.

logits (a profile as a vector) ─► step (the prediction, and one step down it) ─► rounds ─► api
"""
