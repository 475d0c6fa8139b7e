"""Files of shots in Stim's six formats, .npy and Qiskit's counts, a chunk at a time.

Start at `files.py`, which opens a file and tells its format. `encodings.py` has Stim's, and
`arrays.py` and `counts.py` the others.
"""
