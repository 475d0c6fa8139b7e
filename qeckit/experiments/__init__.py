"""Experiments, each of which gives a noisy circuit or a fault model for each p.

Start at experiment.py, which also has the user's own circuits and error models. memory.py is a
code's memory experiment, whose circuit memory_layout.py writes. style_choice.py picks its style
of extraction, by the error rates of rate_estimate.py, and encoded_styles.py finds the states of
Steane's and Knill's rounds. preparation.py rates a state, and traced_rounds.py serves `trace`.
"""
