"""Logical error rates and their intervals."""
