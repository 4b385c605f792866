"""The growth models, each defined as a curve. Arrays in, records out: no files, no text."""
