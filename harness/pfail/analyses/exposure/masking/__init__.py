"""Which faults hide each other, or fail together? Measured on builds that hold two."""
