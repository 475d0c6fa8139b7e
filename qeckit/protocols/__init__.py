"""Circuits and procedures that put a code to work."""
