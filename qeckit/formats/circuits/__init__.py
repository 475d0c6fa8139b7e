"""Files of circuits, in the formats of Stim, OpenQASM 2 and CHP, and of detector error models.

Start at `load_circuit` and `save_circuit` in `files.py`. A file's content says which format it is
in. `qasm_reading.py` and `qasm_writing.py` translate OpenQASM 2.
"""
