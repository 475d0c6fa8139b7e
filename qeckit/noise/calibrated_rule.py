"""The noise rule of a calibration table, and what a circuit and the table leave of each other."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction, Kind
from qeckit.noise.calibration import (
    COHERENCE_TIMES,
    DURATIONS,
    TIMES,
    Calibration,
    qubits_per_row,
)
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.noise.rules import NoiseRule, supports_of
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

Qubits = tuple[int, ...]
_IDLE_KINDS = ("idle", "waiting", *COHERENCE_TIMES)
_COVERING = {"idle": _IDLE_KINDS, "two_qubit_gate": ("two_qubit_gate", "two_qubit_erasure")}


def _operations(instruction: Instruction, size: int) -> list[str]:
    """What one application on so many qubits is made of, by the names of their rates."""
    operation, parts = instruction.operation, []
    if size == 2:
        parts.append("two_qubit_gate")
    elif operation.kind not in (Kind.MEASUREMENT, Kind.RESET):
        parts.append("one_qubit_gate")
    if operation.kind is Kind.MEASUREMENT:
        parts.append("readout")
    if operation.resets:
        parts.append("reset")
    return parts


@dataclass(frozen=True)
class CalibratedRule(NoiseRule):
    """The table's rates, and elsewhere `rates`, which speaks for the kinds that are `covered`.

    It notes each kind of operation that it is asked about in `seen`, with its qubits.
    """

    table: Calibration
    covered: frozenset[str]
    erasure_fraction: float = 0.0
    seen: set[tuple[str, Qubits]] = field(default_factory=set, compare=False, repr=False)
    _known: dict[Qubits, NoiseModel] = field(default_factory=dict, compare=False, repr=False)

    def rates_on(self, qubits: Qubits) -> NoiseModel:
        if qubits not in self._known:
            try:
                self._known[qubits] = replace(self.rates, **self._changes(qubits))  # type: ignore[arg-type]
            except QecKitError as error:
                raise QecKitError(f"{self.table.name}, qubit {qubits[0]}: {error}") from None
        return self._known[qubits]

    def _changes(self, qubits: Qubits) -> dict[str, float]:
        changes = {}
        if len(qubits) == 1 and self.table.relaxes(qubits[0]):
            changes = {"idle": 0.0, "waiting": 0.0}
        for kind in self.table.kinds.difference(TIMES):
            if (value := self.table.value(kind, qubits)) is not None:
                changes[kind] = value
        if self.erasure_fraction and "two_qubit_gate" in changes:
            erased = self.erasure_fraction * changes["two_qubit_gate"]
            changes["two_qubit_gate"] -= erased
            changes["two_qubit_erasure"] = min(1.0, changes.get("two_qubit_erasure", 0.0) + erased)
        return changes

    def with_faults(self, instruction: Instruction) -> Circuit:
        for qubits in supports_of(instruction):
            self.seen.update((kind, qubits) for kind in _operations(instruction, len(qubits)))
        return super().with_faults(instruction)

    def during_layer(self, layer: Sequence[Instruction], qubits: Collection[int]) -> Circuit:
        """A layer lasts as long as its slowest operation. Each qubit relaxes while it waits."""
        busy = dict(self._durations(layer))
        self.seen.update(("idle", (qubit,)) for qubit in qubits if qubit not in busy)
        faults, length = super().during_layer(layer, qubits), max(busy.values(), default=0.0)
        for qubit in filter(self.table.relaxes, qubits):
            paulis = self.table.relaxation(qubit, length - busy.get(qubit, 0.0))
            if any(paulis):
                faults += Circuit([Instruction("PAULI_CHANNEL_1", (qubit,), paulis, rate="idle")])
        return faults

    def _durations(self, layer: Sequence[Instruction]) -> Iterator[tuple[int, float]]:
        for instruction in layer:
            for qubits in supports_of(instruction):
                kinds = _operations(instruction, len(qubits))
                time = sum(self.table.value(DURATIONS[kind], qubits) or 0.0 for kind in kinds)
                yield from ((qubit, time) for qubit in qubits)

    def has_idle_faults(self, qubits: Collection[int]) -> bool:
        return super().has_idle_faults(qubits) or any(map(self.table.relaxes, qubits))

    def warn_of_gaps(self) -> None:
        messages = self._unused_rows(), self._uncovered(), self._without_duration()
        for message in filter(None, messages):
            warnings.warn(f"{self.table.name}: {message}", QecKitWarning, stacklevel=3)

    def _unused_rows(self) -> str | None:
        used = {tuple(sorted(qubits)) for _, qubits in self.seen}
        used |= {(qubit,) for qubits in used for qubit in qubits}
        rows = [row for row in self.table.rows if row.qubits and row.qubits not in used]
        if not rows:
            return None
        listed = ", ".join(f"line {it.line} ({it.kind} on {_words(it.qubits)})" for it in rows)
        return (
            f"the circuit never uses the qubit or pair of {len(rows):,} row(s): "
            f"{shorten(listed, 200)}. Check that both number the qubits alike, from 0."
        )

    def _has_row(self, kind: str, qubits: Qubits) -> bool:
        kinds = _COVERING.get(kind, (kind,))
        return any(self.table.value(it, qubits) is not None for it in kinds)

    def _uncovered(self) -> str | None:
        """Idling is no operation, so it counts only if the table has it for some qubit."""
        passed = set(self.covered)
        if self.table.kinds.isdisjoint(_IDLE_KINDS):
            passed.add("idle")
        gaps = [it for it in self.seen if it[0] not in passed and not self._has_row(*it)]
        if not gaps:
            return None
        return (
            f"no row and no `noise` covers {_listed(gaps)}. These are noiseless: add rows, or "
            "give `noise` and `p` for the rest."
        )

    def _without_duration(self) -> str | None:
        if self.table.kinds.isdisjoint(COHERENCE_TIMES):
            return None
        timed = ((DURATIONS[kind], qubits) for kind, qubits in self.seen if kind in DURATIONS)
        gaps = [it for it in timed if self.table.value(*it) is None]
        if not gaps:
            return None
        return f"there is no {_listed(gaps)}. These take no time, so no qubit relaxes: add rows."


def _words(qubits: Qubits) -> str:
    return " ".join(map(str, qubits))


def _listed(gaps: Iterable[tuple[str, Qubits]]) -> str:
    by_kind: dict[str, list[str]] = {}
    for kind, qubits in sorted({(kind, tuple(sorted(qubits))) for kind, qubits in gaps}):
        is_whole = len(qubits) == qubits_per_row(kind)
        by_kind.setdefault(kind, []).append(_words(qubits) if is_whole else f"({_words(qubits)})")
    return "; ".join(f"{kind} on {shorten(', '.join(it))}" for kind, it in by_kind.items())


def rule_of(noise: NoiseSpecification, p: float | None) -> NoiseRule:
    """A new rule for building one circuit at this p."""
    if noise.calibration is None:
        return NoiseRule(noise.at(p))
    fraction = noise.erasure_fraction or 0.0
    return CalibratedRule(noise.at(p), noise.calibration, noise.stated_rates, fraction)
