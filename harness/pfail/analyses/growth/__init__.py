"""What does a failure log say of the failures to come? Imports no other analysis."""
