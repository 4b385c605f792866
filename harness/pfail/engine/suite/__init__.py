"""Tries faults against the subject's own tests: the baseline, the trials, and the checks on both."""
