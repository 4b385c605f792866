"""Tests for a service.

Each is a *scenario*: a few recorded requests that lead up to one on which faults fail.
"""
