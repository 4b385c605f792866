"""Forked children that may die at any moment, and the channels between processes."""
