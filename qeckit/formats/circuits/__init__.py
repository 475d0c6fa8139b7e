"""Files of circuits, in the formats of Stim, OpenQASM and CHP, and of detector error models.

Start at `load_circuit` and `save_circuit` in `files.py`. A file's content says which format it is
in. `qasm/` translates OpenQASM 2 and 3.
"""
