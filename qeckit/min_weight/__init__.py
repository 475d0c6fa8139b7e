"""The minimum-weight search: the fewest faults whose syndromes cancel while their effects do not.

Code distance, circuit distance and scheduling all ask this question. A `Bracket` holds a proven
lower bound and the lightest solution found, its witness. A problem is split into sectors, such as
its X and Z parts, and one that is a graph is solved as a shortest cycle. Elsewhere a random walk
over information sets finds witnesses, and the lower bound rises by whichever method is estimated
to be cheapest: `cluster/`, `meet_in_middle/`, `brouwer_zimmermann.py` or `trellis/`. For circuits,
`spacetime/` also makes use of the rounds.

Start at `Problem` in `problem.py`, and then at `narrow` in `engine.py`.
"""
