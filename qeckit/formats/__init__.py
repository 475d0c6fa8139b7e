"""Reading and writing files: `codes/`, `circuits/`, `shots/`, and schedules in `schedules.py`.

The format of a code or a circuit is recognised from the file's content. Start at `read_code` in
`codes/reading.py`, or at `load_circuit` in `circuits/files.py`.
"""
