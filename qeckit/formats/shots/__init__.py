"""Files of shots in Stim's six formats, read and written a chunk at a time.

Start at `files.py`, which opens a file and tells its format. `encodings.py` has each format.
"""
