"""What failure rate may be claimed after a number of tests? May import `measures`."""
