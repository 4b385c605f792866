"""run.sqlite, from which every other file of a run is drawn. May import only the bottom layer."""
