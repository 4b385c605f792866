"""Builds that hold several faults at once, for campaigns and masking."""
