"""Figures, one kind in each file. Start at error_rates.py, and at style.py for what they share."""
