"""What `analyze` finds out about one code, and its JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.analysis.code_space import code_words
from qeckit.analysis.distance import Distance
from qeckit.analysis.enumerators import weight_enumerators
from qeckit.analysis.summary import Summary, summarize
from qeckit.codes.stabilizer_code import require_stabilizer_code
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.simulators.amplitudes import format_ket


class Request(NamedTuple):
    """The flags of `analyze`, as they apply to one code. `memory` is in bytes."""

    time_limit: float
    workers: int | None
    memory: int
    enumerators: bool
    code_words: bool


class Facts(NamedTuple):
    """None stands for what was not asked for."""

    summary: Summary
    enumerators: tuple[list[int], list[int]] | None
    kets: dict[str, str] | None


def find_facts(request: Request, code: AnyCode) -> Facts:
    """What can be refused comes before the search."""
    counts, kets = None, None
    if request.enumerators:
        counts = weight_enumerators(require_stabilizer_code(code), workers=request.workers)
    if request.code_words:
        states = code_words(require_stabilizer_code(code))
        kets = {label: format_ket(state) for label, state in states.items()}
    summary = summarize(code, request.time_limit, request.workers, request.memory)
    return Facts(summary, counts, kets)


def _distance_json(found: Distance) -> dict[str, Any]:
    bounds = {"lower": found.lower, "upper": found.upper, "exact": found.exact}
    return bounds | {"witness": str(found.witness)}


def _texts(paulis: Sequence[Pauli]) -> list[str]:
    return [str(pauli) for pauli in paulis]


def facts_json(code: AnyCode, facts: Facts) -> dict[str, Any]:
    """A subsystem code's `generators` are its gauge generators."""
    summary, counts, found = facts.summary, facts.enumerators, facts.summary.distance
    stabilizers, low_weight_x, low_weight_z = None, None, None
    if isinstance(code, SubsystemCode):
        generators, gauge_qubits = code.gauge_generators, code.gauge_qubits
        stabilizers = _texts(code.stabilizers)
    else:
        generators, gauge_qubits = code.generators, 0
        low_weight_x, low_weight_z = _texts(summary.low_weight_x), _texts(summary.low_weight_z)
    return {
        "n": code.n,
        "k": code.k,
        "gauge_qubits": gauge_qubits,
        "css": code.is_css,
        "generators": _texts(generators),
        "stabilizers": stabilizers,
        "logical_x": _texts(code.logical_x),
        "logical_z": _texts(code.logical_z),
        "distance": _distance_json(found),
        "distance_x": found.x and _distance_json(found.x),
        "distance_z": found.z and _distance_json(found.z),
        "degenerate": summary.degenerate,
        "perfect": summary.bounds and summary.bounds.perfect,
        "singleton_slack": summary.bounds and summary.bounds.singleton_slack,
        "low_weight_logical_x": low_weight_x,
        "low_weight_logical_z": low_weight_z,
        "code_words": facts.kets,
        "enumerators": counts and {"A": counts[0], "B": counts[1]},
    }
