"""Processes that take work: on this machine, on others, and under a hard time limit."""
