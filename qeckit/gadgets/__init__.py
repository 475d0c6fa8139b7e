"""Circuits that do one thing to a code: encoding.py is unitary, and preparation.py measures."""
