"""Statistics that several analyses share: arrays in, frozen records out.

Knows nothing of files or processes. May import only the bottom layer.
"""
