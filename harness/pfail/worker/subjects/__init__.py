"""How each kind of subject is given an input: a function, or a script."""
