"""Measuring a logical operator by surgery (Williamson and Yoder, arXiv:2410.02213).

A graph is put on the operator's qubits, and each of its edges is a new qubit. `merged_code.py`
gives the code in which the operator is a product of light checks. `graphs.py` finds small graphs
whose checks stay light, and that have enough edges across some given cuts. `search.py` gets those
cuts from the distance search: each light error of a merged code crosses too few edges of one.
`representatives.py` chooses the operator's qubits in the first place.

Start at `merged_code_for` in `search.py`.
"""
