"""What a shown rate is taken over: a shot or a round, and a whole block or one logical qubit."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.estimation.rates import Estimate, any_of
from qeckit.results.fits.sized_curves import shown_rate
from qeckit.results.result import Result
from qeckit.results.unencoded import Unencoded
from qeckit.support.errors import QecKitError, shorten


def logical_qubits_of(item: Result) -> int:
    """Those among which its rate is shared. Observables alone do not tell their number."""
    if item.program is not None:
        raise QecKitError(
            f"{shorten(item.code)} ran a logical program, which fails as a whole. Leave out "
            "`per_logical_qubit`."
        )
    if not item.k:
        raise QecKitError(
            f"The number of logical qubits of {shorten(item.code)} is not known. Leave out "
            "`per_logical_qubit`, or leave that result out with `select_results`."
        )
    return item.k


class RateUnit(NamedTuple):
    """The rate of one logical qubit is what it would be if the k of them failed independently."""

    per_round: bool = False
    per_logical_qubit: bool = False

    def of(self, item: Result) -> Estimate:
        """A result's rate with its interval."""
        estimate = shown_rate(item, self.per_round)
        if not self.per_logical_qubit:
            return estimate
        return Estimate(*(any_of(it, 1 / logical_qubits_of(item)) for it in estimate))

    def of_unencoded(self, qubits: Unencoded, p: float) -> float:
        """The rate of bare qubits."""
        rate = qubits.rate(p, self.per_round)
        return any_of(rate, 1 / qubits.k) if self.per_logical_qubit else rate

    def is_meaningless_for(self, item: Result) -> bool:
        """A rate that may be that of guessing cannot be shared out among rounds or qubits."""
        is_shared_out = self.per_round or (self.per_logical_qubit and item.k != 1)
        return is_shared_out and item.saturated

    def __str__(self) -> str:
        words = "per round" if self.per_round else "per shot"
        return f"{words} per logical qubit" if self.per_logical_qubit else words
