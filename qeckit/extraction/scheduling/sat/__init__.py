"""Scheduling by a SAT solver, with a proof of the distance that the hook errors leave.

The solver proposes gate orders, and the minimum-weight search looks for a light failure that they
allow. Each failure becomes a clause against its hooks, and the solver tries again. A first stage
finds the best distance with no regard to timing, and a second the fewest layers that keep it.

Start at `ScheduleSearch` in `search.py`. `LayerSolver` in `solver.py` has the encoding.
"""
