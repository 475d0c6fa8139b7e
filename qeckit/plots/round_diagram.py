"""One round of syndrome extraction: generator by generator, or layer by layer with its faults."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from qeckit.api.loading import CodeSource
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction, Kind, qubits_of
from qeckit.experiments.tracing.correction import CorrectionRound, extraction_of
from qeckit.experiments.tracing.steps import (
    START,
    RoundRecord,
    RoundStep,
    checks_served,
    layers_of,
    qubit_labels,
)
from qeckit.extraction.ancilla_rounds import Extraction
from qeckit.noise.models import NoiseModel
from qeckit.plots.circuit_diagram import (
    MAX_DRAWN_GATES,
    MAX_DRAWN_QUBITS,
    Column,
    ColumnDiagram,
    Gate,
    columns_of,
)
from qeckit.plots.style import axes_or_new
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_READOUT_KEY = "MR measures and resets."
_GENERATOR_KEY = ("The number above a gate is its layer.", _READOUT_KEY)
_FAULT_KEY = ("Yellow boxes are not gates, but the error after each layer.", _READOUT_KEY)


def can_draw(extraction: Extraction) -> bool:
    """Whether the round is small enough for a readable picture."""
    gates = sum(check.weight for check in extraction.checks.paulis)
    return extraction.ancillas.stop <= MAX_DRAWN_QUBITS and gates <= MAX_DRAWN_GATES


def check_drawable(extraction: Extraction) -> None:
    """Refuse a round that is too large."""
    if not can_draw(extraction):
        raise QecKitError(
            f"The round has {extraction.ancillas.stop:,} qubits, and at most {MAX_DRAWN_QUBITS} "
            f"qubits and {MAX_DRAWN_GATES:,} gates can be plotted. `qeckit circuit -o F.svg` draws "
            "a timeline of any size."
        )


def generator_diagram(extraction: Extraction, first_qubit: int) -> ColumnDiagram:
    """A section for each check. The number above a two-qubit gate is its layer."""
    check_drawable(extraction)
    served = checks_served(extraction)
    parts: dict[tuple[int, int], Circuit] = defaultdict(Circuit)
    layers = layers_of(extraction, NoiseModel(), is_first=False)
    for time, layer in enumerate(layers):
        for item in layer.gates.instructions():
            for group in item.groups():
                (ancilla,) = qubits_of(group[0])
                parts[served[ancilla], time] += Circuit([Instruction(item.name, group)])
    sections: dict[int, list[Column]] = defaultdict(list)
    for (check, time), gates in sorted(parts.items()):
        name = layers[time].name
        for column in columns_of(gates, noise=False):
            marked = [it._replace(remark=name) if len(it.labels) > 1 else it for it in column.gates]
            sections[check].append(Column(marked))
    columns = [it for check, own in sections.items() for it in [Column([], f"g{check}"), *own]]
    labels = qubit_labels(extraction, first_qubit)
    return ColumnDiagram({"": columns}, labels, keeps_sections=True, key=_GENERATOR_KEY)


def fault_diagram(records: list[RoundRecord]) -> ColumnDiagram:
    """A section for each layer, which ends with the error that each qubit then carries."""
    parts = {
        f"round {number}" if len(records) > 1 else "layer": _round_columns(record)
        for number, record in enumerate(records, 1)
    }
    return ColumnDiagram(parts, records[0].qubits, keeps_sections=True, key=_FAULT_KEY)


def _round_columns(record: RoundRecord) -> list[Column]:
    columns = []
    for step in record.steps:
        errors = _error_columns(step, record.first_qubit)
        if errors or step.layer != START:
            columns += [Column([], step.layer), *_gate_columns(step), *errors]
    return columns


def _struck(step: RoundStep, letters: str, first_qubit: int) -> set[int]:
    """The qubits that the step's faults name after one of these letters."""
    terms = (term for fault in step.faults for term in fault.partition("@")[0].split())
    return {int(term[1:]) - first_qubit for term in terms if term[0] in letters}


def _gate_columns(step: RoundStep) -> list[Column]:
    columns = columns_of(step.gates, noise=False)
    for column in columns:
        for gate in column.gates:
            if gate.kind is Kind.MEASUREMENT:
                ((qubit, name),) = gate.labels.items()
                gate.labels[qubit] = f"{name} → {step.results[qubit]}"
    return columns


def _error_columns(step: RoundStep, first_qubit: int) -> list[Column]:
    struck, misread = _struck(step, "XYZ", first_qubit), _struck(step, "M", first_qubit)
    labels = dict.fromkeys(struck, "I") | dict(step.error.terms) | dict.fromkeys(misread, "misread")
    gates = [
        Gate({qubit: label}, Kind.NOISE, "fault" if qubit in struck else "")
        for qubit, label in labels.items()
    ]
    return [Column(gates)] if gates else []


def plot_round(
    source: CodeSource | CorrectionRound | RoundRecord,
    ax: Axes | None = None,
    *,
    first_qubit: int = 0,
) -> Axes:
    """Draw one round, with its data qubits and ancillas labelled. Returns the axes.

    A code or a `CorrectionRound` is drawn generator by generator, with each gate's layer above it.
    What `run_round` returns is drawn layer by layer, with the errors as they spread.
    `first_qubit=1` numbers a code's qubits from 1. The other two keep their own numbering.

    >>> ax = plot_round(CorrectionRound("steane").run_round("X7@2"))
    """
    if not isinstance(source, CorrectionRound | RoundRecord):
        source = CorrectionRound(source, first_qubit=first_qubit)
    elif first_qubit and not source.first_qubit:
        raise QecKitError(
            "This round counts its qubits from 0. Give first_qubit=1 to its CorrectionRound."
        )
    if isinstance(source, RoundRecord):
        diagram = fault_diagram([source])
    else:
        diagram = generator_diagram(extraction_of(source), source.first_qubit)
    return diagram.draw(axes_or_new(ax, diagram.size))
