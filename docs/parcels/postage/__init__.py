"""A small program to try pfail on."""
