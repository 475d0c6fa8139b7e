"""Linear algebra over GF(2), Pauli operators and Clifford gates.

A binary matrix is either dense, with 64 columns to a word (`gf2.py`), or a `SparseRows`
(`sparse.py`). Kernels can read both. `pauli.py`, `pauli_rows.py` and `clifford.py` hold operators
with their signs, and `gates.py` is the gate table that every simulator uses. Here too are seeded
random streams, connected components, and isomorphisms of graphs.

Start at `gf2.py` and `sparse.py`, on which most of the package rests.
"""
