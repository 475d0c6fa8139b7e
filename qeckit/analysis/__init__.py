"""What can be computed from a code."""
