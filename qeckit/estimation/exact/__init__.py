"""Logical error rates that are summed and not sampled.

`table.py` sums the probability of every syndrome and logical class of a small model.
`polynomial.py` lists the sets of up to a few faults, which gives a fixed decoder's rate as a
polynomial in p. `undetected.py` gives the lowest orders of a post-selected rate, and bounds the
rest.

Start at `exact_rate` in `table.py`.
"""
