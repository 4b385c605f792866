"""Proofs that a cell need not be run, or need not have a process of its own."""
