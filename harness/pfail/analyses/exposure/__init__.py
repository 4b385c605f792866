"""How readily does testing expose the faults that remain? Imports no other analysis."""
