"""Simulators that run a circuit on a state: a stabilizer tableau, and a small state vector.

The tableau (Aaronson and Gottesman, quant-ph/0406196) is stored as its inverse (Gidney,
arXiv:2103.02202), so that a gate multiplies whole rows. The state vector is for what a tableau
cannot hold. Both take their gates from `algebra/gates.py`, and neither calls Stim.

Start at `TableauSimulator` in `tableau.py`. `measurements.py` samples many runs of one circuit.
"""
