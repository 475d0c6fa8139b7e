"""Syndrome extraction: a strategy for each style, and the choice among them.

strategy.py says what a strategy gives, and ancilla_rounds.py has the bare, flag and Shor ones.
selection.py picks a style for a stabilizer code and has `scheduling` order its gates.
gauge_rounds.py does so for a subsystem code, and given_schedule.py for the user's own schedule.
"""
