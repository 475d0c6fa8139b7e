"""The cluster search, which rules out one weight at a time on sparse problems.

It grows a connected set of faults depth first (after Dumer, Kovalev and Pryadko, arXiv:1611.07164),
and branches on the faults of one unsatisfied check. Branches are cut by a bound from the dual of a
covering problem, by dominated pairs, and by a table of what the last few faults can cancel. Given
symmetries, it starts from only one fault of each orbit.

Start at `ClusterSearch.rule_out` in `search.py`. The tree is walked by `search_clusters` in
`kernel.py`.
"""
