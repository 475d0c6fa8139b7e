"""Scheduling: the order of each check's gates, and the layer in which each gate runs.

A fault on an ancilla spreads to the data qubits that it meets later, so the order decides how much
distance these hook errors cost. Small codes and those like the surface code go to `sat/`, which
proves the distance that it reaches. Other codes go to `local_search/`, which proves nothing. Both
shrink their search by giving symmetric gates one layer. `order_packing.py` finds layers for orders
that a user gives. All work is counted in the nominal seconds of `costs.py`, and never timed.

Start at `HookModel` in `hooks.py`. `effort_for` in `effort.py` chooses the search and its work.
"""
