"""The facts about a code that take a search, found within one time limit."""

from __future__ import annotations

import math
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli, shown
from qeckit.analysis.distance import Distance, distance, is_degenerate, low_weight_logicals
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.support.compilation import clock
from qeckit.support.errors import QecKitError


class Bounds(NamedTuple):
    """The Hamming bound is correctable_errors ≤ syndromes; only a degenerate code may break it.

    The Singleton bound is singleton_slack = n - k - 2(d - 1) ≥ 0. A perfect code corrects some
    errors and meets the Hamming bound exactly.
    """

    correctable_errors: int
    syndromes: int
    perfect: bool
    singleton_slack: int


def code_bounds(code: StabilizerCode, known: Distance | None = None) -> Bounds:
    """Compare a code with the two bounds. Pass the result of `distance` if you have it."""
    known = known or distance(code)
    if not known.exact:
        raise QecKitError(f"The bounds need the exact distance, but it is {known}. Search longer.")
    weights = range((known.upper + 1) // 2)
    errors, syndromes = sum(math.comb(code.n, j) * 3**j for j in weights), 2**code.rank
    return Bounds(errors, syndromes, 1 < errors == syndromes, code.rank - 2 * (known.upper - 1))


_LEAST_SECONDS = 0.05
_LOGICAL_SECONDS = 1.0


class Summary(NamedTuple):
    """None stands for what was not settled in time. A subsystem code has only its distance."""

    distance: Distance
    degenerate: bool | None
    bounds: Bounds | None
    low_weight_x: tuple[Pauli, ...]
    low_weight_z: tuple[Pauli, ...]


def summarize(code: AnyCode, time_limit: float, workers: int | None, memory_limit: int) -> Summary:
    """The distance comes first, and the rest gets the time that is left."""
    start = clock()
    found = distance(
        code, time_limit=time_limit, workers=workers, memory_limit=memory_limit, each_type=True
    )
    if isinstance(code, SubsystemCode):
        return Summary(found, None, None, (), ())

    def left() -> float:
        return max(_LEAST_SECONDS, 0 if found.interrupted else time_limit - (clock() - start))

    degenerate = is_degenerate(
        code, found, time_limit=left(), workers=workers, memory_limit=memory_limit
    )
    reduced = low_weight_logicals(code, time_limit=min(left(), _LOGICAL_SECONDS), workers=workers)
    return Summary(found, degenerate, code_bounds(code, found) if found.exact else None, *reduced)


def describe_distance(found: Distance) -> str:
    """A distance or its bracket, with the witness."""
    value = found.upper if found.exact else f"between {found.lower} and {found.upper}"
    return f"{value}, witness {shown(found.witness)}"


def _distance_rows(found: Distance, title: str) -> list[tuple[str, str]]:
    brackets = (("d", found), ("dX", found.x), ("dZ", found.z))
    return [(f"{title} {name}", describe_distance(it)) for name, it in brackets if it is not None]


def summary_rows(code: AnyCode, summary: Summary) -> list[tuple[str, str]]:
    """The facts in words, each after its name."""
    answers = {True: "yes", False: "no", None: "not settled in the time limit"}
    found, bounds = summary.distance, summary.bounds
    rows = [("physical qubits n", str(code.n)), ("logical qubits k", str(code.k))]
    if isinstance(code, SubsystemCode):
        return [
            *rows,
            ("gauge qubits", str(code.gauge_qubits)),
            ("gauge generators", str(len(code.gauge_generators))),
            ("independent stabilizers", str(len(code.stabilizers))),
            ("CSS", answers[code.is_css]),
            *_distance_rows(found, "dressed distance"),
        ]
    rows += [
        ("generators", f"{len(code.generators)}, of which {code.rank} independent"),
        ("CSS", answers[code.is_css]),
        *_distance_rows(found, "distance"),
        ("degenerate", answers[summary.degenerate]),
    ]
    if bounds is not None:
        errors, slack = bounds.correctable_errors, bounds.singleton_slack
        count = f"{errors:,}" if errors < 10**9 else f"about 2^{errors.bit_length() - 1}"
        syndromes = f"{bounds.syndromes:,}" if code.rank < 30 else f"2^{code.rank}"
        weight = (found.upper - 1) // 2
        rows += [
            ("perfect", answers[bounds.perfect]),
            ("Hamming bound", f"errors of weight ≤ {weight}: {count}; syndromes: {syndromes}"),
            (
                "Singleton bound",
                f"n - k = 2(d - 1) + {slack}" if slack else "met: n - k = 2(d - 1)",
            ),
        ]
    return rows
