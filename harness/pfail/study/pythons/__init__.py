"""The Python that runs a subject: finding it, choosing it, starting it and calling functions in it."""
