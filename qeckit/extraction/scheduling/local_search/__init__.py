"""Scheduling by local search, for codes on which a proof would take too long.

Focused Metropolis search (Seitz, Alava and Orponen, cond-mat/0501707) finds valid layers, as few as
it can (`layers.py` and `kernel.py`). A random walk over information sets lists the light failures
that a schedule's hook errors allow (`failure_walk.py`). They are remembered (`failures.py`), and
later candidates are changed to avoid their hooks. A walk can miss a failure, so the distance that
is reached is not proven.

Last, `ranking.py` looks among the schedules of that depth and distance for the one whose light
failures are least likely. It sums them (`candidates.py` and `probability.py`) over the times at
which their faults can strike (`timing.py`).

Start at `LocalScheduleSearch` in `search.py`.
"""
