"""Files of codes: Pauli strings, binary matrices, sparse formats, JSON, YAML and numpy arrays.

Start at `read_code` in reading.py. recognition.py tells the format and calls its reader, such as
sparse_text.py for alist and Matrix Market, or structured.py for JSON, YAML and numpy. Each returns
a `Content`, whose labels say which operators are checks. writing.py has the other direction.
"""
