"""What `pfail count` sets up inside the program's own Python, and inside each Python that it starts.

The scratch folder of `injection` holds the manifest of files to count, each process's counts, and notes of
files that ran uncounted.
"""

MANIFEST = "manifest"
COUNTS_SUFFIX = ".counts"
NOTE_SUFFIX = ".note"
