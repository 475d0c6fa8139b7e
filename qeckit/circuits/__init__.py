"""Circuits: checked instructions and repeated blocks, with the names and meanings of Stim's format.

Stim parses the text (`stim_format.py`). `program.py` lowers a circuit to flat arrays of a few
primitive operations, which the tableau simulator and the propagation of faults run. `layers.py`
says when each operation runs, and `unitary.py` handles circuits of gates alone.

Start at `Circuit` in `circuit.py`, and at `Instruction` in `instruction.py`.
"""
