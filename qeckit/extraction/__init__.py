"""Syndrome extraction: a strategy for each style, and the choice among them.

strategy.py says what a strategy gives, and ancilla_rounds.py has the bare, flag and Shor ones.
selection.py picks a style for a stabilizer or subsystem code, and has `scheduling` order its gates.
given_schedule.py checks and builds the user's own schedule.
"""
