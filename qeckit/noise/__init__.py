"""Noise: named models and lists of rates, and placing their faults in a circuit.

`NoiseSpecification` in models.py gives a `NoiseModel` for each p. A `NoiseRule` in rules.py turns
rates into the faults of one operation on given qubits, and insertion.py asks it layer by layer.
A table of calibration.py gives rates by qubit and by pair, through calibrated_rule.py.
"""
