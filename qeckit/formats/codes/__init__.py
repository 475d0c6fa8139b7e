"""Files of codes: Pauli strings, binary matrices, sparse formats, JSON, YAML and numpy arrays.

`recognition.py` tells the format from the content, and calls its reader. Every reader returns a
`Content` (`content.py`): the operators or matrices that it found, with their labels. `assembly.py`
decides by those labels which are checks and which are logical operators, and `reading.py` makes the
code. `writing.py` writes a file that reads back as the same code.

Start at `read_code` in `reading.py`.
"""
