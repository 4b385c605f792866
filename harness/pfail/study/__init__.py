"""Study files, and the source that they name. May import `worker` and all below it."""
