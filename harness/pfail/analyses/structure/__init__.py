"""What spread of execution rates does a program's structure predict?

`branch_points` counts the branches, `branching_tree` is the model, and `spread` applies it.
May import `measures`.
"""
