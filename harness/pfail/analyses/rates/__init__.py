"""How are the failure intensities of faults distributed? May import `measures`."""
