"""Fit a curve to failures, and find intervals. Arrays in, records out: no files, no text."""
