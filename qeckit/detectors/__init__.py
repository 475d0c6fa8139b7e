"""Finding the detectors and observables of any Clifford circuit.

A *parity* is a set of measurement results whose sum is fixed without noise. Its *detecting region*
is the set of faults that flip it. `layers.py` groups a circuit's measurements, and `readout.py`
finds those that end it. `parities.py` follows its `stabilizers.py` through them to find parities
that span all others. `places.py` finds their regions and `regions.py` makes those small.
`lifetimes.py` tells logical parities from detectors, and `basis.py` chooses among them with
`span.py`. `graphlike.py` and `observables.py` then polish the two kinds. `blocks.py` keeps REPEAT
blocks short while all that runs, and `placing.py` writes the result into the circuit.

Start at `annotation_of` in `annotation.py`.
"""
