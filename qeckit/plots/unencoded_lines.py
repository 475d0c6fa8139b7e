"""The lines of unencoded qubits, against which the curves of a figure are read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from qeckit.plots.style import (
    THIN,
    Look,
    ink,
    line_width,
    plain,
)
from qeckit.results.rate_units import RateUnit
from qeckit.results.result import Result, noise_in_words
from qeckit.results.unencoded import Unencoded
from qeckit.support.compilation import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_POINTS = 100


@dataclass
class _Line:
    """The rates of bare qubits, with the results that are compared with them and their colours."""

    qubits: Unencoded
    rates: Array
    results: list[Result]
    colours: list[Any]

    def is_same(self, qubits: Unencoded, rates: Array) -> bool:
        if qubits.is_p_per_round != self.qubits.is_p_per_round:
            return False
        return np.allclose(rates, self.rates, rtol=1e-9, atol=0, equal_nan=True)

    def words(self, describe: Callable[[Result], str | None]) -> str:
        return " or ".join(filter(None, dict.fromkeys(map(describe, self.results))))


# What each drawn line stands for, so that a later call on the same axes can tell its own apart.
_DRAWN: WeakKeyDictionary[Line2D, _Line] = WeakKeyDictionary()


def _lines(groups: list[list[Result]], looks: list[Look], p: Array, unit: RateUnit) -> list[_Line]:
    """Experiments whose bare qubits fail equally often share a line."""
    lines: list[_Line] = []
    known: dict[Unencoded, _Line] = {}
    for points, look in zip(groups, looks, strict=True):
        for item in points:
            if (qubits := Unencoded.beside(item)) is None:
                continue
            if qubits not in known:
                rates = np.array([unit.of_unencoded(qubits, value) for value in p])
                equal = [line for line in lines if line.is_same(qubits, rates)]
                known[qubits] = equal[0] if equal else _Line(qubits, rates, [], [])
                if not equal:
                    lines.append(known[qubits])
            known[qubits].results.append(item)
            known[qubits].colours.append(look["color"])
    return sorted(lines, key=lambda line: (line.qubits.k, line.qubits.rounds))


def _rounds(item: Result) -> str | None:
    return f"{item.rounds} rounds" if (item.rounds or 1) > 1 else None


def _basis(item: Result) -> str:
    return f"{item.basis.upper()} basis" if item.basis in ("x", "z") else "both bases"


def _post_selection(item: Result) -> str | None:
    return "post-selected" if item.postselect else None


def _label(line: _Line, lines: list[_Line], unit: RateUnit) -> str:
    """It has the settings that differ among lines of its kind and number of qubits."""
    first, words = line.results[0], ["unencoded"]
    # Of a result with neither noise nor rounds, there is no round to speak of.
    if line.qubits.is_p_per_round and (first.noise or first.rounds):
        words.append("$p$ per round")
    if not unit.per_logical_qubit and any(other.qubits.k > 1 for other in lines):
        words.append(f"$k$ = {line.qubits.k}")
    alike = [
        other
        for other in lines
        if other.qubits.is_p_per_round == line.qubits.is_p_per_round
        and (unit.per_logical_qubit or other.qubits.k == line.qubits.k)
    ]
    for describe in (_rounds, noise_in_words, _basis, _post_selection):
        differs = len({other.words(describe) for other in alike}) > 1
        if differs or (describe is _rounds and not unit.per_round):
            words.append(plain(line.words(describe)))
    return ", ".join(filter(None, words))


def _physical_rates(ax: Axes, groups: list[list[Result]], crossings: list[float]) -> Array:
    rates = [item.p or 0 for points in groups for item in points] + crossings
    low, high = min(rates), max(rates)
    if low == high:  # a single p still gets a visible stretch of the line
        low, high = low / 1.5, min(1, high * 1.5)
    if ax.get_xscale() == "log":
        return np.geomspace(low, high, _POINTS)
    return np.linspace(low, high, _POINTS)


def _drawn_before(ax: Axes, p: Array, unit: RateUnit) -> list[_Line]:
    """The lines of earlier calls, as they would run over these rates."""
    earlier = [_DRAWN[artist] for artist in ax.lines if artist in _DRAWN]
    return [
        replace(line, rates=np.array([unit.of_unencoded(line.qubits, value) for value in p]))
        for line in earlier
    ]


def draw_unencoded(
    ax: Axes, groups: list[list[Result]], unit: RateUnit, looks: list[Look], crossings: list[float]
) -> None:
    """One line for each rate of bare qubits. One of several has its curves' colour if they agree.

    Bare qubits that never fail have no line.
    """
    p = _physical_rates(ax, groups, crossings)
    lines = [line for line in _lines(groups, looks, p, unit) if (line.rates > 0).any()]
    known = _drawn_before(ax, p, unit)
    for line in lines:
        if not any(other.is_same(line.qubits, line.rates) for other in known):
            known.append(line)
    for line in lines:
        index = next(n for n, it in enumerate(known) if it.is_same(line.qubits, line.rates))
        own, *others = line.colours
        is_told_by_k = sum(other.qubits.k == line.qubits.k for other in known) == 1
        needs_colour = len(known) > 1 and not (is_told_by_k and line.qubits.rounds == 1)
        is_owned = needs_colour and all(colour == own for colour in others)
        is_new = known[index] is line
        (artist,) = ax.plot(
            p,
            line.rates,
            color=own if is_owned else ink(ax),
            linestyle=(0, (4, 2, *(1, 2) * index)),
            linewidth=THIN * line_width(ax),
            marker="",
            label=_label(line, known, unit) if is_new else None,
        )
        if is_new:
            _DRAWN[artist] = line
