"""Two overlapping stretches of time, one of which holds any light solution.

A solution of the least weight is connected, or else a part of it would be one. So it spans at most
as many times as its faults do together. That matters where the sum over all time is too weak. In a
surgery, it lets a fault before the merge cancel one after the split, though many rounds part them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qeckit.min_weight.problem import Problem
from qeckit.min_weight.spacetime.time_sum import TimeSum, probed_distance
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

_CUTS_TRIED = 4


class Half(NamedTuple):
    """The sum over one stretch, and what each of its faults is in the whole."""

    time_sum: TimeSum
    faults: Array


def halves(whole: TimeSum, times: Array, below: int, budget: Budget) -> list[Half]:
    """For solutions of a weight below this, given each detector's time.

    There are none unless some cut near the middle gives two sums that are strong.
    """
    problem = whole.real
    own = np.unique(times, return_inverse=True)[1][problem.syndromes.indices]
    firsts, lasts = np.full(problem.size, len(times)), np.zeros(problem.size, np.int64)
    np.minimum.at(firsts, problem.syndromes.owners, own)
    np.maximum.at(lasts, problem.syndromes.owners, own)
    reach = (below - 1) * int((lasts - firsts).max())
    slack = int(own.max()) - reach
    for cut in sorted(range(1, slack + 1), key=lambda it: abs(2 * it - slack - 1))[:_CUTS_TRIED]:
        found = []
        for faults in np.flatnonzero(lasts < cut + reach), np.flatnonzero(firsts >= cut):
            part = Problem(problem.syndromes.take_rows(faults), problem.effects.take_rows(faults))
            time_sum = TimeSum(part, whole.sites)
            if 2 * probed_distance(time_sum.summed, budget) < below:
                break
            found.append(Half(time_sum, faults))
        else:
            return found
    return []
