"""What spread of rates does the structure of a program predict? May import `measures`."""
