"""What error rates can be drawn against: where each point lies, and which points make a curve."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from qeckit.plots.curve_labels import (
    curves_by_length,
    curves_by_rate,
    describe_curves,
    describe_rates,
    distances_of,
)
from qeckit.results.curves import curves
from qeckit.results.rate_units import RateUnit, logical_qubits_of
from qeckit.results.result import Result

Places = dict[Result, float]
# The curves, a title with what they share, and a label for each.
Curves = tuple[list[list[Result]], str, list[str]]


class HorizontalAxis(NamedTuple):
    """A result that has no place on the axis is left out, because of what it `lacks`."""

    label: str
    lacks: str
    places: Callable[[list[Result]], Places]
    curves: Callable[[Places], Curves]


def _known(value: Callable[[Result], float | None]) -> Callable[[list[Result]], Places]:
    return lambda results: {it: place for it in results if (place := value(it)) is not None}


def _by_p(places: Places) -> Curves:
    """sinter writes its rows as they finish, so their order means nothing."""
    groups = curves(places)
    if all(points[0].metadata for points in groups):
        groups.sort(key=lambda it: (it[0].d or 0, it[0].n or 0, it[0].decoder or "", it[0].code))
    return groups, *describe_curves(groups)


def _by_distance(places: Places) -> Curves:
    groups = curves_by_rate(places, places.__getitem__)
    return groups, *describe_rates(groups)


def _by_qubits(places: Places) -> Curves:
    """Two gadgets of one code differ in their qubits, but are no two sizes of a family."""
    groups = curves_by_rate(places, lambda item: item.code)
    return groups, *describe_rates(groups)


def _qubits_for_one(item: Result) -> float | None:
    return None if item.qubits is None else item.qubits / logical_qubits_of(item)


AXES = {
    "p": HorizontalAxis("Physical error rate $p$", "no p", _known(lambda it: it.p), _by_p),
    "distance": HorizontalAxis(
        "Distance",
        "no known distance of the same kind as the other sizes",
        lambda results: dict(distances_of(results)),
        _by_distance,
    ),
    "rounds": HorizontalAxis(
        "Rounds",
        "no rounds",
        _known(lambda it: it.rounds),
        lambda places: curves_by_length(list(places)),
    ),
    "qubits": HorizontalAxis(
        "Physical qubits, with ancillas",
        "no known number of qubits",
        _known(lambda it: it.qubits),
        _by_qubits,
    ),
}


def horizontal_axis(against: str, unit: RateUnit) -> HorizontalAxis:
    """The rate of one logical qubit is set against that qubit's share of the physical ones."""
    if against == "qubits" and unit.per_logical_qubit:
        label = "Physical qubits per logical qubit"
        return AXES[against]._replace(label=label, places=_known(_qubits_for_one))
    return AXES[against]
