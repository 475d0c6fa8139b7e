"""One round of syndrome extraction: generator by generator, or layer by layer with its faults."""

from __future__ import annotations

from collections import Counter, defaultdict

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Instruction, Kind, qubits_of
from qeckit.experiments.traced_rounds import (
    START,
    RoundRecord,
    RoundStep,
    checks_served,
    layers_of,
    qubit_labels,
)
from qeckit.extraction.strategy import Round
from qeckit.noise.models import NoiseModel
from qeckit.noise.rules import NoiseRule
from qeckit.plots.circuit_diagram import (
    MAX_DRAWN_GATES,
    MAX_DRAWN_QUBITS,
    Column,
    ColumnDiagram,
    Gate,
    columns_of,
)
from qeckit.support.errors import QecKitError

_READOUT_KEY = "MR measures and resets."
_GENERATOR_KEY = ("Gates are drawn by generator. Their numbers are their layers.", _READOUT_KEY)
_FAULT_KEY = ("Yellow boxes are not gates, but the error after each layer.", _READOUT_KEY)


def can_draw(round_: Round) -> bool:
    """Whether the round is small enough for a readable picture."""
    gates = sum(check.weight for check in round_.checks.paulis)
    return len(round_.qubits) <= MAX_DRAWN_QUBITS and gates <= MAX_DRAWN_GATES


def check_drawable(round_: Round) -> None:
    """Refuse a round that is too large."""
    if not can_draw(round_):
        raise QecKitError(
            f"The round has {len(round_.qubits):,} qubits, and at most {MAX_DRAWN_QUBITS} "
            f"qubits and {MAX_DRAWN_GATES:,} gates can be plotted. `qeckit circuit -o F.svg` draws "
            "a timeline of any size."
        )


def generator_diagram(round_: Round) -> ColumnDiagram:
    """A section for each check. The number above a two-qubit gate is its layer."""
    check_drawable(round_)
    if round_.ancilla_blocks:
        return _layer_diagram(round_)
    served, readouts = checks_served(round_), Counter[int]()
    parts: dict[tuple[int, int], Circuit] = defaultdict(Circuit)
    layers = layers_of(round_, NoiseRule(NoiseModel()), is_first=False)
    for time, layer in enumerate(layers):
        for item in layer.gates.instructions():
            for group in item.groups():
                (ancilla,) = qubits_of(group[0])
                # A flag that checks share is read in the section of the last of them.
                check = served[ancilla][readouts[ancilla]][-1]
                parts[check, time] += Circuit([Instruction(item.name, group)])
                readouts[ancilla] += bool(item.num_measurements)
    sections: dict[int, list[Column]] = defaultdict(list)
    for (check, time), gates in sorted(parts.items()):
        name = layers[time].name
        for column in columns_of(gates, noise=False):
            marked = [it._replace(remark=name) if len(it.labels) > 1 else it for it in column.gates]
            sections[check].append(Column(marked))
    columns = [it for check, own in sections.items() for it in [Column([], f"g{check}"), *own]]
    labels = qubit_labels(round_)
    return ColumnDiagram({"": columns}, labels, keeps_sections=True, key=_GENERATOR_KEY)


def _layer_diagram(round_: Round) -> ColumnDiagram:
    """A section for each layer, since no gate on a whole block belongs to one check."""
    columns = []
    for layer in layers_of(round_, NoiseRule(NoiseModel()), is_first=False)[1:]:
        columns += [Column([], layer.name), *columns_of(layer.gates, noise=False)]
    return ColumnDiagram({"layer": columns}, qubit_labels(round_), keeps_sections=True)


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
        errors = _error_columns(step, record)
        if errors or step.layer != START:
            columns += [Column([], step.layer), *_gate_columns(step), *errors]
    return columns


def _struck(step: RoundStep, letters: str, record: RoundRecord) -> set[int]:
    """The qubits that the step's faults name after one of these letters."""
    terms = (term for fault in step.faults for term in fault.partition("@")[0].split())
    return {int(term[1:]) - record.first_qubit for term in terms if term[0] in letters}


def _gate_columns(step: RoundStep) -> list[Column]:
    columns = columns_of(step.gates, noise=False)
    for column in columns:
        for gate in column.gates:
            if gate.kind is Kind.MEASUREMENT:
                ((qubit, name),) = gate.labels.items()
                gate.labels[qubit] = f"{name} → {step.results[qubit]}"
    return columns


def _error_columns(step: RoundStep, record: RoundRecord) -> list[Column]:
    struck, misread = _struck(step, "XYZ", record), _struck(step, "M", record)
    labels = dict.fromkeys(struck, "I") | dict(step.error.terms) | dict.fromkeys(misread, "misread")
    gates = [
        Gate({qubit: label}, Kind.NOISE, "fault" if qubit in struck else "")
        for qubit, label in labels.items()
    ]
    return [Column(gates)] if gates else []
