"""Trying every set of faults in plain Python, where that is quicker than compiling a search."""

from __future__ import annotations

import itertools

from qeckit.algebra import gf2
from qeckit.search.problem import Bracket

# All sets of this many faults take a few hundredths of a second.
MOST_FAULTS_TO_TRY = 15


def try_every_set(bracket: Bracket) -> None:
    """Close the bracket, by going through the sets in order of their weight."""
    problem = bracket.problem
    syndromes = gf2.to_integers(problem.syndromes.to_packed())
    effects = gf2.to_integers(problem.packed_effects)
    while not bracket.is_closed:
        for faults in itertools.combinations(range(problem.size), bracket.lower):
            syndrome = effect = 0
            for fault in faults:
                syndrome ^= syndromes[fault]
                effect ^= effects[fault]
            if effect and not syndrome:
                bracket.offer(faults)
                return
        bracket.raise_lower(bracket.lower + 1)
