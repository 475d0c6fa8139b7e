"""Decoders that look a shot's syndrome up in a table.

`exact.py` has a table of every syndrome, for `ml` and `lookup` on small models. The other two list
only some sets of faults, and pass any other shot to a second decoder: `fewest_faults.py` lists all
sets up to a size, and `likeliest.py` the likeliest sets.

Start at `TableDecoder` in `exact.py`, whose table comes from `faults/outcome_table.py`.
"""
