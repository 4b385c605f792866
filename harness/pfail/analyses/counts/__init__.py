"""How often does each block run in one ordinary run of a program? Imports no other analysis."""
