"""Circuits that do one thing to a code.

`encoding.py` is unitary, and `preparation.py` measures. `verified/` prepares logical states of CSS
codes fault-tolerantly, with checks that reject a bad state. `ancilla_states.py` makes them strong
enough for the rounds of Steane and Knill in `encoded_ancillas.py`.
"""
