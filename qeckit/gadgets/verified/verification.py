"""Adding checks to a circuit, one at a time, until no few faults leave a heavy error unseen."""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import set_bits
from qeckit.algebra.sparse import starts_of
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.network import Network
from qeckit.gadgets.verified.taps import MOVES_PER_GATE, best_taps
from qeckit.gadgets.verified.violations import FaultSets, OutOfReachError
from qeckit.gadgets.verified.weights import ErrorWeights, keys_of, packed
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# A check is chosen against a sample of this many violations.
_SAMPLED = 256
# A violation counts this many times more for each further check that it will need.
_URGENCY = 8.0
_GATES_PER_START, _MOST_STARTS = 16, 8
# How often in a row no useful check may be found, before the circuit is given up.
_MOST_MISSES = 4


class Side(NamedTuple):
    """The stabilizers that detect one type of error, and the weights of those errors."""

    stabilizers: list[int]
    weights: ErrorWeights


class Verifier:
    """`sides` are those of X errors and of Z errors. Work is counted against the budget."""

    def __init__(self, sides: tuple[Side, Side], budget: Budget, seed: int) -> None:
        self._sides, self._budget = sides, budget
        self._rng, self._generator = random.Random(seed), np.random.default_rng(seed)

    def completed(self, network: Network, faults: int, most_gates: float) -> Network | None:
        """With checks against this many faults, unless that takes too many gates or too much work.

        A check with over three taps has hook errors of the other type, so the types take turns.
        """
        side, clean = self._rng.randrange(2), 0
        while clean < 2:
            turned = network.dual() if side else network
            checked = self._with_z_checks(turned, self._sides[side], faults, most_gates)
            if checked is None:
                return None
            clean = clean + 1 if checked is turned else 1
            network, side = checked.dual() if side else checked, 1 - side
        return network

    def _with_z_checks(
        self, network: Network, side: Side, faults: int, most_gates: float
    ) -> Network | None:
        misses = 0
        while misses < _MOST_MISSES and len(network.gates) <= most_gates:
            try:
                violations = self._sampled_violations(network, side.weights, faults)
            except OutOfReachError:
                return None
            if violations is None:
                return network
            if len(network.gates) + 2 > most_gates or self._budget.work_left < 0:
                return None
            taps = self._taps(network, side, violations)
            network, misses = (network.with_check(taps), 0) if taps else (network, misses + 1)
        return None

    def _sampled_violations(
        self, network: Network, weights: ErrorWeights, faults: int
    ) -> Array | None:
        """Rows of segments, padded with -1, or None if there is no violation."""
        at_end, checks = weights.of_qubits + [0] * (network.size - network.n), network.z_checks
        words = gf2.word_count(max(1, weights.bits))
        for index, ancilla in enumerate(checks):
            at_end[ancilla] = 1 << 64 * words + index
        effects = packed(network.effects(at_end), 64 * words + max(1, len(checks)))
        # Segments with one effect are listed as one fault, though a new check may tell them apart.
        _, firsts, kinds, counts = np.unique(keys_of(effects), True, True, True)
        distinct = effects[firsts]
        sets = FaultSets(distinct[:, words:], distinct[:, :words], weights, costs.MOST_LISTING)
        rows, shares = [], []
        try:
            for members, found in sets.violations(faults):
                size = members.shape[1]
                rows.append(np.full((len(members), faults), -1))
                rows[-1][:, :size] = members
                lacking = np.minimum(found, faults + 1) - size
                shares.append(counts[members].prod(axis=1) * _URGENCY**lacking)
        finally:
            self._budget.spend(min(sets.work, costs.MOST_LISTING))
        if not rows:
            return None
        totals = np.cumsum(np.concatenate(shares))
        marks = (np.arange(_SAMPLED) + 0.5) * (totals[-1] / _SAMPLED)
        chosen = np.concatenate(rows)[np.searchsorted(totals, marks)]
        places = starts_of(counts)[:-1][chosen] + self._generator.integers(counts[chosen])
        return np.where(chosen < 0, -1, np.argsort(kinds, kind="stable")[places])

    def _taps(self, network: Network, side: Side, violations: Array) -> list[int]:
        """Half of the annealings start from nothing, and half from a stabilizer at the end."""
        last, count = (
            network.last_segments(),
            min(1 + len(network.gates) // _GATES_PER_START, _MOST_STARTS),
        )
        stabilizers = self._rng.choices(side.stabilizers, k=count)
        starts = [[last[qubit] for qubit in set_bits(it)] for it in stabilizers] + [[]] * count
        self._budget.spend(
            costs.CHOICE + costs.MOVE * MOVES_PER_GATE * len(network.gates) * len(starts)
        )
        # Random prices for the ancilla and for hook errors make each try differ.
        taps = np.arange(max(map(len, starts)) + 8)
        prices = (
            taps
            + self._rng.uniform(0.1, 1.5)
            + self._rng.uniform(0.4, 1.5) * np.maximum(taps - 3, 0)
        )
        return best_taps(network, violations, starts, prices, self._rng)
