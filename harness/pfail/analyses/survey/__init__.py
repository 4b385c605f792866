"""What do the runs of several programs show together? May import any analysis of a run."""
