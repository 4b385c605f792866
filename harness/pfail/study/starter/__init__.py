"""`pfail init`: a first study and generator for a function, a script or a module."""
