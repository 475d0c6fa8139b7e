"""Results: one point each, grouped into curves.

Start at result.py. curves.py says which points belong together, and unencoded.py what bare qubits
would do in the same experiment. `storage` reads and writes results, and `fits` has the thresholds.
"""
