"""The search for few gates: many verified encoders, and then local search on the best."""

from __future__ import annotations

import math
import random

import numpy as np

from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.encoders import random_encoder
from qeckit.gadgets.verified.network import Network
from qeckit.gadgets.verified.verification import Side, Verifier
from qeckit.support.budget import Budget

# The shares of the work for encoders, and for giving them their first checks.
_ENCODER_SHARE, _START_SHARE = 0.07, 0.2
# So many circuits are improved for an equal share of the rest, and the best of them go on.
_SURVIVORS = (4, 2, 1)
# A step of the local search removes one of these numbers of checks, and may rewire a gate too.
_REMOVED_CHECKS, _ALSO_REWIRED = (0, 0, 0, 0, 0, 0, 1, 1, 2), 0.3
# The gates that a step may add on average. It falls to zero in the course of each local search.
_TEMPERATURE = 0.4


def _cost(network: Network) -> tuple[int, int, int]:
    return len(network.gates), network.size, max(network.layers(), default=0)


class Search:
    """For the CSS state whose X and Z errors have these `sides`. One seed gives one circuit."""

    def __init__(self, n: int, sides: tuple[Side, Side], budget: Budget, seed: int = 0) -> None:
        self._n, self._sides, self._budget = n, sides, budget
        self._rng, self._generator = random.Random(seed), np.random.default_rng(seed)
        self._verifier = Verifier(sides, budget, seed)

    def run(self, faults: int, effort: float) -> Network:
        """The best circuit against this many faults, or against fewer if the work runs out."""
        self._budget.work_left = max(effort, 1) * costs.FIRST_CIRCUIT
        best = encoder = self._encoder()
        reached = 0
        while reached < faults and (found := self._verified(best, reached + 1, math.inf)):
            best, reached = found, reached + 1
            if all(side.weights.are_all_within(reached) for side in self._sides):
                faults = reached
        if not encoder.gates:
            return best
        wanted = costs.SEARCH_PER_CUBED_GATE * max(reached, 0.1) * len(encoder.gates) ** 3
        most = costs.MOST_SEARCH if 0 < reached == faults else costs.MOST_LESSER_SEARCH
        self._budget.work_left = effort * min(max(wanted, costs.LEAST_SEARCH), most)
        return self._shortened(best, encoder, reached)

    def _shortened(self, best: Network, encoder: Network, reached: int) -> Network:
        budget, work = self._budget, self._budget.work_left
        encoders = [encoder]
        while budget.work_left > (1 - _ENCODER_SHARE) * work:
            encoders.append(self._encoder())
        circuits = [best]
        for encoder in sorted(dict.fromkeys(encoders), key=_cost):
            if budget.work_left < (1 - _ENCODER_SHARE - _START_SHARE) * work:
                break
            if found := self._verified(encoder, reached, len(best.gates) * 1.5):
                circuits.append(found)
        for stage, count in enumerate(_SURVIVORS):
            circuits = sorted(circuits, key=_cost)[:count]
            budget.status = f"{len(circuits[0].gates)} two-qubit gates"
            share = budget.work_left / (len(_SURVIVORS) - stage) / len(circuits)
            circuits = [self._improved(it, reached, share) for it in circuits]
        return circuits[0]

    def _encoder(self) -> Network:
        encoder, work = random_encoder(self._sides[1].stabilizers, self._n, self._generator)
        self._budget.spend(work)
        return encoder

    def _verified(self, network: Network, faults: int, most_gates: float) -> Network | None:
        return self._verifier.completed(network, faults, most_gates)

    def _improved(self, network: Network, faults: int, work: float) -> Network:
        """Disturb it and repair it, and go on from there unless that took many more gates."""
        best, end = network, self._budget.work_left - work
        while self._budget.work_left > max(end, 0):
            left = (self._budget.work_left - end) / work
            slack = _TEMPERATURE * left * self._rng.expovariate(1)
            if found := self._verified(
                self._disturbed(network), faults, len(network.gates) + slack
            ):
                network, best = found, min(best, found, key=_cost)
        return best

    def _disturbed(self, network: Network) -> Network:
        """With a few checks of one type removed, or a gate rewired, or both."""
        rng, count = self._rng, self._rng.choice(_REMOVED_CHECKS)
        if count and network.size > network.n:
            is_x_check = network.is_plus[rng.randrange(network.n, network.size)]
            turned = network.dual() if is_x_check else network
            checks = turned.z_checks
            turned = turned.without_checks(rng.sample(checks, min(count, len(checks))))
            network = turned.dual() if is_x_check else turned
        if count and rng.random() > _ALSO_REWIRED:
            return network
        return network.rewired(rng) if rng.random() < 0.5 else network.dual().rewired(rng).dual()
