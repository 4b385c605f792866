"""`pfail init`: a first study for a project, a recording, a function, a script or a module."""
