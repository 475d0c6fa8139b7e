"""Steane's or Knill's round for a memory experiment: its states, within the qubit budget."""

from __future__ import annotations

import functools

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.experiments.style_choice import Choice
from qeckit.extraction.checks import Checks
from qeckit.gadgets.ancilla_states import ancilla_state
from qeckit.gadgets.encoded_ancillas import (
    EncodedAncillas,
    KnillExtraction,
    SteaneExtraction,
    unsigned_code,
)
from qeckit.gadgets.verified.target import MOST_QUBITS
from qeckit.support.errors import QecKitError

_OTHER_STYLES = "Use the extraction style auto, bare, flag, shared-flag or shor."


def check_encodable(code: AnyCode, style: str) -> None:
    """Refuse a code that has no such round, before any search starts."""
    name = code.name or "the code"
    if not code.is_css:
        raise QecKitError(
            f"The extraction style {style} needs a CSS code, and {name} is not one. {_OTHER_STYLES}"
        )
    if code.n > MOST_QUBITS:
        raise QecKitError(
            f"The extraction style {style} takes up to {MOST_QUBITS} data qubits, and {name} has "
            f"{code.n:,}. {_OTHER_STYLES}"
        )


def _checks_of(code: AnyCode) -> Checks:
    """A subsystem code's gauge qubits are treated as logical ones that nobody looks at."""
    if not isinstance(code, SubsystemCode):
        return Checks.generators_of(code)
    stabilizers = tuple(code.stabilizers)
    return Checks(code.n, stabilizers, tuple((it,) for it in range(len(stabilizers))), stabilizers)


@functools.lru_cache(maxsize=32)
def encoded_round(
    code: AnyCode, style: str, distances: tuple[int, int], max_qubits: int | None
) -> Choice:
    """A round that keeps these distances against X and against Z errors, if one is found."""
    checks = _checks_of(code)
    fixed: StabilizerCode = code.gauge_fixed() if isinstance(code, SubsystemCode) else code
    logicals, blank = [*fixed.logical_x, *fixed.logical_z], unsigned_code(checks)
    zero, plus = (
        ancilla_state(blank, state, logicals, distance)
        for state, distance in zip("0+", distances, strict=True)
    )
    options: list[EncodedAncillas] = [KnillExtraction(checks, zero.state, plus.state)]
    if style == "steane":
        options = [SteaneExtraction(checks, zero.state, plus.state, it) for it in (False, True)]
    fitting = [it for it in options if max_qubits is None or it.qubits <= max_qubits]
    if not fitting:
        least = options[-1].qubits
        raise QecKitError(
            f"`max_qubits` is {max_qubits}, and {code.name or 'the code'} with {style} extraction "
            f"needs at least {least} qubits, of which {code.n} hold the data. Give {least} or "
            "more, or use `extraction='auto'`."
        )
    return Choice(fitting[0], zero.keeps_distance and plus.keeps_distance)
