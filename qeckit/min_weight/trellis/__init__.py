"""The least weight by dynamic programming over partial syndromes (Wolf's trellis).

The faults are taken in order, with a table of the fewest that give each syndrome on the checks
that are still open. The cost is exponential in the number of those checks and does not depend on
the distance, so it suits planar, concatenated and convolutional codes.

Start at `Trellis.solve` in `search.py`. `ordering.py` looks for an order that keeps few checks
open, and `kernel.py` sweeps the table.
"""
