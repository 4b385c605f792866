"""The code of each build, and how it takes the place of the subject's own."""
