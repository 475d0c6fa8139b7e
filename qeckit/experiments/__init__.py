"""Experiments, each of which gives a noisy circuit or a fault model for each p.

Start at experiment.py. memory.py is a code's memory experiment, whose circuit memory_layout.py
writes, and given.py has the user's own circuits and error models.
"""
