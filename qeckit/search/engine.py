"""Narrowing brackets until the least weight is known."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qeckit.search.budget import Budget
from qeckit.search.cluster import rule_out_next_weight
from qeckit.search.problem import Bracket


def narrow(brackets: Sequence[Bracket], budget: Budget, below: float = math.inf) -> None:
    """Search until the least weight over all the problems is known, or known to reach `below`."""
    while True:
        weakest = min(brackets, key=lambda bracket: bracket.lower)
        upper = min(bracket.upper for bracket in brackets)
        if weakest.lower >= min(upper, below):
            return
        budget.status = f"between {weakest.lower} and {upper}"
        rule_out_next_weight(weakest, budget)
