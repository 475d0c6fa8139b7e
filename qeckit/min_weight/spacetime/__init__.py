"""The least weight of a circuit's faults, by making use of its repeated rounds.

Adding up each check's detectors over time gives a much smaller problem, whose distance is a lower
bound. *Lifting* raises that bound: it lists the light solutions of the sum, and tries to give their
faults times at which no detector fires. The search of the real faults takes over where it is
cheaper. Witnesses come from lifting, and from random walks within a few rounds. Where the
sum over all time is too weak, `halves.py` gives two shorter ones.

Start at `narrow_over_time` in `search.py`, and then read `time_sum.py` and `lifting.py`.
"""
