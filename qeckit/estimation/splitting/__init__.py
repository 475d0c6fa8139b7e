"""Rates too small to sample, by splitting: walking down in the number of faults.

The rate is the sum over w of P(w faults) f(w), where f(w) is the share of such sets that fail. The
lightest sets are summed exactly. A *replica* samples f where failures are common, and carries a
population of failing sets down to lower w. It is a sequential Monte Carlo sampler (Del Moral,
Doucet and Jasra, 2006), so each replica is unbiased, and their spread gives the interval.

Start at `run_replica` in `replica.py`. `plan.py` chooses where the walk starts, `walker.py` has its
moves, and `estimate.py` pools the replicas into an interval, and says whether it has converged.
"""
