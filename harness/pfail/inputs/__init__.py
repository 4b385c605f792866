"""Generators and profiles, checked and turned into recipes that a worker draws from.

May import `study` and all below it.
"""
