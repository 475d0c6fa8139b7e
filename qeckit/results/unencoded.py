"""The failure rate of bare qubits, against which a code's is judged."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

from qeckit.estimation.rates import any_of, rate_over_rounds, rate_per_round
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError

# Every rate is linear in p, so two values of it tell any two models apart.
_PROBE_RATES = (1e-6, 1e-5)
_DEPOLARIZING_BIAS = 0.5


@functools.lru_cache(maxsize=256)
def _parsed(name: str, bias: float | None, fraction: float | None) -> NoiseSpecification | None:
    try:
        return NoiseSpecification.parse(name, bias, fraction)
    except QecKitError:
        return None


def noise_of(item: Result) -> NoiseSpecification | None:
    """None unless the model is qeckit's. In sinter's metadata, a name may mean anything."""
    if item.noise is None or item.metadata:
        return None
    return _parsed(item.noise, item.bias, item.erasure_fraction)


@functools.lru_cache(maxsize=256)
def _rates_in_words(noise: NoiseSpecification) -> str:
    try:
        models = [noise.at(p) for p in (_PROBE_RATES if noise.depends_on_p else [None])]
    except QecKitError:  # a rate is too large a multiple of p
        return noise.name
    plain = (replace(it, bias=None) if it.bias == _DEPOLARIZING_BIAS else it for it in models)
    return ";".join(map(str, plain))


def noise_identity(item: Result) -> object:
    """A value that results share just if their noise is equal, whatever it was called."""
    noise = noise_of(item)
    if noise is None or item.calibration is not None:
        return item.noise, item.bias, item.erasure_fraction, item.calibration
    return _rates_in_words(noise)


class Unencoded(NamedTuple):
    """k bare qubits in a result's experiment: its data noise, rounds and tracked operators.

    `noise` is None under circuit noise, and under noise that is not known. A bare qubit has no
    circuit to suffer from, so by convention it then fails with probability p in each round.
    """

    k: int
    rounds: int
    tracked: int
    noise: NoiseSpecification | None
    basis: str | None
    postselect: bool

    @staticmethod
    def beside(item: Result) -> Unencoded | None:
        """Those that a result is compared with. There are none without k, or noise that p sets."""
        noise = noise_of(item)
        if not item.k or item.program or item.calibration:
            return None
        if noise is not None and not noise.depends_on_p:
            return None
        if noise is not None and noise.is_circuit_level:
            noise = None
        return Unencoded(item.k, item.rounds or 1, item.tracked, noise, item.basis, item.postselect)

    @property
    def is_p_per_round(self) -> bool:
        """Whether the rate is the conventional one, and not that of the experiment's noise."""
        return self.noise is None

    def rate(self, p: float, per_round: bool = False) -> float:
        """The probability that any of them fails. It is NaN at a p that the noise cannot take."""
        if self.noise is None:
            each_round = any_of(p, self.k)
            rounds = 1 if per_round else self.rounds
            return rate_over_rounds(each_round, rounds, self.tracked)
        try:
            rates = self.noise.at(p)
        except QecKitError:
            return float("nan")
        per_shot = any_of(self._one_qubit(rates), self.k)
        return rate_per_round(per_shot, self.rounds, self.tracked) if per_round else per_shot

    def _one_qubit(self, rates: NoiseModel) -> float:
        # A herald is a detection event, so post-selection discards each shot with an erasure.
        erasure = 0.0 if self.postselect else rates.data_erasure
        flip_x = self._flipped(rates.data_y + rates.data_z, erasure)
        flip_y = self._flipped(rates.data_x + rates.data_z, erasure)
        flip_z = self._flipped(rates.data_x + rates.data_y, erasure)
        if self.basis == "x":
            return flip_x
        if self.basis == "z":
            return flip_z
        # Each Pauli error flips two of X, Y and Z.
        return (flip_x + flip_y + flip_z) / 2

    def _flipped(self, anticommuting: float, erasure: float) -> float:
        """The probability that one operator flips in an odd number of the rounds."""
        each_round = (1 - erasure) * anticommuting + erasure / 2
        if each_round < 0.5:
            return any_of(2 * each_round, self.rounds) / 2
        return (1 - (1 - 2 * each_round) ** self.rounds) / 2


def is_against_p_per_round(item: Result) -> bool:
    """Whether a result's pseudo-threshold rests on the convention, which its reader is told."""
    line = Unencoded.beside(item)
    return line is not None and line.is_p_per_round
