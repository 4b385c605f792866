"""`pfail suite`: which faults the subject's own tests catch, and which they let through."""
