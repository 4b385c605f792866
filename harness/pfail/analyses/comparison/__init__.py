"""What changes from one operational profile to another? May import `measures`."""
