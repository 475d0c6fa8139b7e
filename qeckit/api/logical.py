"""Logical operations: measuring an operator by surgery, and compiling a logical program."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

from qeckit.algebra.gates import MATRIX_GATES
from qeckit.algebra.pauli import Pauli, numbered_from, qubit_number, shown, typed_pauli
from qeckit.analysis.classification import classify
from qeckit.analysis.distance import Distance
from qeckit.api.loading import (
    CircuitSource,
    CodeSource,
    circuit_from,
    load_code,
    load_stabilizer_code,
)
from qeckit.api.noise import noise_specification
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import ALIASES
from qeckit.codes.constructions import direct_sum
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.experiments.experiment import Step
from qeckit.experiments.logical.experiment import LogicalExperiment
from qeckit.experiments.logical.program import Program
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.gadgets.surgery.proven import ProvenSurgery, proven_surgery
from qeckit.noise.models import NoiseModel
from qeckit.support.errors import QecKitError, QecKitWarning, check_integer, check_positive, shorten
from qeckit.support.files import FilePath, is_file

_MOST_QUBITS = 20_000


@dataclass(frozen=True, kw_only=True)
class Surgery:
    """A merged code, in which a logical `operator` is the product of the generators in `outcome`.

    The first qubits of its `generators` are the data. Each further one is an edge of a graph on
    the operator's qubits, and `edges` has their ends. `max_degree` is the most generators on one
    qubit. `distance` is that of the merged `code`. If no logical qubit is left in that, it is the
    fewest errors that flip the outcome and none of the other generators.

    >>> found = surgery("steane", "Z0 Z1", blocks=2)
    >>> found.code.k, int(found.distance), len(found.outcome)
    (1, 3, 6)
    """

    operator: Pauli
    generators: tuple[Pauli, ...] = field(repr=False)
    outcome: tuple[int, ...]
    added_qubits: int
    added_checks: int
    max_weight: int
    max_degree: int
    distance: Distance
    edges: tuple[tuple[int, int], ...] = field(repr=False)
    code: StabilizerCode

    def to_json(self) -> dict[str, Any]:
        """All but the code as plain values, as `qeckit surgery --json` prints them.

        >>> surgery("steane", "X0").to_json()["added_qubits"]
        2
        """
        return {
            "operator": str(self.operator),
            "generators": list(map(str, self.generators)),
            "outcome": list(self.outcome),
            "added_qubits": self.added_qubits,
            "added_checks": self.added_checks,
            "max_weight": self.max_weight,
            "max_degree": self.max_degree,
            "distance": self.distance.to_json(),
            "edges": list(map(list, self.edges)),
        }


def _logical_pauli(text: Pauli | str, code: StabilizerCode, blocks: int) -> Pauli:
    own, size = Pauli(text, first_qubit=qubit_number(0)), blocks * code.k
    if own.n > size:
        remedy = f"or give `blocks={-(-own.n // code.k)}` to measure across blocks"
        raise QecKitError(
            f"'{shorten(text)}' names the logical qubit {qubit_number(own.n - 1)}, and "
            f"{blocks} block(s) of {code.name or 'the code'} have those from {qubit_number(0)} to "
            f"{qubit_number(size - 1)}. Name only those, {remedy}."
        )
    logical = typed_pauli(text, size)
    if not logical.weight:
        raise QecKitError(f"'{shorten(text)}' is the identity. Name a logical Pauli, such as X0.")
    return logical


def _physical_pauli(text: Pauli | str, whole: StabilizerCode) -> Pauli:
    operator = typed_pauli(text, whole.n)
    found = classify(whole, operator)
    if found.kind == "logical":
        return operator
    problem = "a stabilizer, whose value is known"
    if found.kind == "detectable":
        problem = f"detectable: it anticommutes with generator {found.syndrome.index('1')}"
    raise QecKitError(
        f"The operator {shorten(shown(operator))} is {problem}. Give a logical operator, or name "
        "one with `measure`."
    )


def _warn_of_loss(found: ProvenSurgery, name: str, max_weight: int | None) -> None:
    own, merged = found.code_distance, found.distance
    if merged.upper < own.lower:
        remedy = "Raise `effort`." if max_weight is None else "Raise `max_weight`, or leave it out."
        message = f"The merged code has distance {merged}, though that of {name} is {own}. {remedy}"
    elif not merged.exact:
        message = f"The merged code's distance is still open: {merged}. Raise `effort`."
    else:
        return
    warnings.warn(message, QecKitWarning, stacklevel=3)


def surgery(
    code: CodeSource,
    measure: Pauli | str | None = None,
    *,
    operator: Pauli | str | None = None,
    blocks: int = 1,
    max_weight: int | None = None,
    effort: float = 1.0,
    first_qubit: int = 0,
) -> Surgery:
    """Find a small merged code that measures a logical Pauli product, and prove its distance.

    The same arguments always give the same code. A loss of distance gets a warning.

    Args:
        code: A stabilizer code, in any form that `load_code` takes.
        measure: A product of `code.logical_x` and `code.logical_z`, such as "X0 Z1". A light
            representative is chosen for it.
        operator: In place of that, a physical logical operator, which is used as given.
        blocks: The copies of the code side by side. Logical qubit i is in block i // k, and
            physical qubit i in block i // n.
        max_weight: The limit on the weight of a check. By default it is two more than the code's
            heaviest, or the least above that which keeps the distance.
        effort: A factor on the work of the search and of the proof, which is up to about two
            minutes by default.
        first_qubit: 1 if sparse Paulis such as "X1 Z2" count from 1.

    >>> found = surgery("surface:3", "Z0 Z1", blocks=2)
    >>> found.added_qubits, found.added_checks, found.max_weight, int(found.distance)
    (7, 8, 5, 3)
    """
    loaded = load_stabilizer_code(code, first_qubit=first_qubit)
    name, blocks = loaded.name or "the code", check_integer("The number of blocks", blocks, 1)
    max_weight = None if max_weight is None else check_integer("`max_weight`", max_weight, 1)
    if loaded.k == 0:
        raise QecKitError(f"With k = 0, {name} has no logical operator. Remove a generator.")
    if blocks * loaded.n > _MOST_QUBITS:
        raise QecKitError(
            f"{blocks:,} block(s) of {name} have {blocks * loaded.n:,} qubits, and surgery takes "
            f"at most {_MOST_QUBITS:,}. Take fewer, or a smaller code."
        )
    whole = direct_sum([loaded] * blocks)
    with numbered_from(first_qubit):
        if measure is not None and operator is None:
            wanted = _logical_pauli(measure, loaded, blocks)
        elif measure is None and operator is not None:
            wanted = _physical_pauli(operator, whole)
        else:
            raise QecKitError(
                "Give just one of `measure`, a logical Pauli such as 'X0 Z1', and `operator`, a "
                "physical one."
            )
        if wanted.phase % 2:
            raise QecKitError(f"{shorten(shown(wanted))} is not Hermitian. Give it + or -.")
    effort = check_positive("The effort", effort)
    found = proven_surgery(loaded, whole, wanted, measure is not None, max_weight, effort)
    _warn_of_loss(found, name, max_weight)
    merged, qubits = found.merged, found.merged.support.qubits
    rows = rows_of(merged.code)
    return Surgery(
        operator=merged.support.operator,
        generators=merged.generators,
        outcome=tuple(merged.outcome),
        added_qubits=len(merged.edges),
        added_checks=len(merged.generators) - len(whole.generators),
        max_weight=merged.max_weight,
        max_degree=int((rows.x.to_scipy() + rows.z.to_scipy() != 0).sum(axis=0).max()),
        distance=found.distance,
        edges=tuple((qubits[a], qubits[b]) for a, b in merged.edges),
        code=merged.code.renamed(f"{loaded.name or 'code'} merged"),
    )


def _circuit_of_program(source: CircuitSource) -> Circuit:
    """Stim's format has no word for a gate such as T, and would only say that it is unknown."""
    try:
        return circuit_from(source)
    except QecKitError as error:
        unknown = re.search(r"Gate not found: '(\w+)'", str(error))
        if unknown is None or ALIASES.get(unknown[1], unknown[1]) not in MATRIX_GATES:
            raise
        raise QecKitError(
            f"{str(error)[: unknown.start()]}{unknown[1]} is not a Clifford gate, so it cannot be "
            "compiled. Replace it or leave it out."
        ) from None


def read_program(source: CircuitSource) -> Program:
    """In text that is no file's name, a semicolon ends a line of Stim's format too."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and is_file(source)):
        return Program(_circuit_of_program(source), os.path.basename(source))
    if isinstance(source, str) and "OPENQASM" not in source:
        lines = (line.partition("#")[0].replace(";", "\n") for line in source.split("\n"))
        source = "\n".join(lines)
    return Program(_circuit_of_program(source), "given")


def logical_circuit(
    code: CodeSource,
    program: CircuitSource,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    *,
    rounds: int | None = None,
    extraction: str = "auto",
    max_qubits: int | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    schedule: ScheduleSource | None = None,
) -> Circuit:
    """A fault-tolerant circuit that runs a Clifford program on the logical qubits of a code.

    It has its detectors. Its observables are the program's own, or else all its deterministic
    parities, and without noise each has the value that it has in the program.

    Args:
        code: A stabilizer code, in any form that `load_code` takes.
        program: A circuit on logical qubits: a Circuit, a `stim.Circuit`, a file or text. Qubit i
            is logical qubit i mod k of block i // k. Each TICK adds a round on every live block.
        noise: A noise model, as in `memory_circuit`. The default is "circuit".
        p: The physical error rate. With neither `noise` nor `p`, the circuit is noiseless.
        rounds: Those of each surgery. The default is the distance, or 1 with perfect measurement.
        extraction: The style of the rounds, as in `memory_circuit`.
        max_qubits: The most physical qubits. Ancillas are measured and reused so that it fits.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        schedule: Your own schedule for the code's rounds, as in `memory_circuit`.

    >>> import qeckit as qk
    >>> bell = logical_circuit("steane", "H 0; CX 0 1; M 0 1", "circuit", 1e-3)
    >>> bell.num_observables, int(qk.circuit_distance(bell))
    (1, 3)
    """
    specification = noise_specification(noise, "circuit", p, bias, erasure_fraction, calibration)
    if noise is None and p is None and specification.depends_on_p:
        p = 0.0
    specification.at(p)  # A bad p is refused before any search starts.
    experiment = LogicalExperiment(
        load_code(code),
        read_program(program),
        specification,
        rounds=rounds,
        style=extraction,
        schedule=None if schedule is None else read_schedule(schedule),
        max_qubits=max_qubits,
    )
    circuit = experiment.at(p)
    if concession := experiment.concession:
        warnings.warn(concession, QecKitWarning, stacklevel=2)
    return circuit


def logical_steps(
    code: CodeSource,
    program: CircuitSource,
    *,
    rounds: int | None = None,
    extraction: str = "auto",
    max_qubits: int | None = None,
) -> list[Step]:
    """How `logical_circuit` carries out each step of a program under circuit noise.

    The arguments are those of `logical_circuit`.

    >>> [step.method for step in logical_steps("surface:3", "H 0; S 0; X 0")]
    ['transversal', 'automorphism', 'surgery', 'software']
    """
    experiment = LogicalExperiment(
        load_code(code),
        read_program(program),
        noise_specification(None, "circuit", None),
        rounds=rounds,
        style=extraction,
        max_qubits=max_qubits,
    )
    return experiment.steps
