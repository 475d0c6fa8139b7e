"""The ancilla blocks of a traced round: their repeated preparation, and Knill's teleportation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.circuits.circuit import Circuit, conjugated
from qeckit.experiments.traced_rounds import (
    Layer,
    PlacedFault,
    RoundStep,
    draw_faults,
    fault_text,
    propagate,
)
from qeckit.extraction.strategy import AncillaBlock, Round
from qeckit.simulators.tableau import TableauSimulator
from qeckit.support.errors import QecKitError

_MOST_ATTEMPTS = 200
# The name of the step after a teleportation, which has no faults.
IN_SOFTWARE = "software"


def flipped_results(layers: list[Layer], faults: list[PlacedFault], error: Pauli) -> list[int]:
    """For each result, 1 if these faults flip it, after this error at the start."""
    flips = []
    for layer in layers:
        own = [fault for fault in faults if fault.layer == layer.name]
        misread = [fault.misread for fault in own]
        for item in layer.gates.instructions():
            harmful = error.z if item.name == "MX" else error.x
            read = item.qubits if item.num_measurements else ()
            flips += [((harmful >> qubit) + misread.count(qubit)) % 2 for qubit in read]
        error = propagate(error, layer)
        for fault in own:
            if fault.pauli is not None:
                error *= fault.pauli
    return flips


def _preparing(round_: Round, block: AncillaBlock, layers: list[Layer]) -> list[Layer]:
    """The layers up to its last check, since any earlier block on its qubits was read."""
    readings = [(time, qubit) for time, layer in enumerate(layers) for qubit in layer.read]
    earlier = [
        time
        for result, (time, qubit) in enumerate(readings[: min(block.checks)])
        if qubit in block.code_qubits and result not in round_.flags
    ]
    return layers[max(earlier, default=-1) + 1 : readings[max(block.checks)][0] + 1]


def _parts_on(qubits: set[int], faults: list[PlacedFault]) -> Iterator[PlacedFault]:
    for fault in faults:
        if fault.pauli is None:
            if fault.misread in qubits:
                yield fault
        elif terms := [term for term in fault.pauli.terms if term[0] in qubits]:
            yield fault._replace(pauli=Pauli.from_terms(fault.pauli.n, terms))


def until_accepted(
    round_: Round, layers: list[Layer], faults: list[PlacedFault], random: np.random.Generator
) -> tuple[list[PlacedFault], tuple[str, ...]]:
    """The faults that are left once every block has passed, and a sentence for each rejection.

    A new attempt has none of the faults that were placed by hand, and random ones of its own.
    """
    size, rejections = len(round_.qubits), list[str]()
    for block in (it for it in round_.ancilla_blocks if it.checks):
        window, own = _preparing(round_, block, layers), set(block.qubits)
        names = {layer.name for layer in window}
        for _ in range(_MOST_ATTEMPTS):
            flips = flipped_results(layers, faults, Pauli.from_bits(size))
            if not any(flips[it] for it in block.checks):
                break
            during = [fault for fault in faults if fault.layer in names]
            causes = ", ".join(fault_text(it, layers) for it in _parts_on(own, during))
            rejections.append(
                f"After {causes}, the |{block.state}> block was rejected and prepared again."
            )
            drawn = [it for layer in window for it in draw_faults(layer, size, random)]
            faults = [fault for fault in faults if fault.layer not in names]
            faults += [*_parts_on(set(range(size)) - own, during), *_parts_on(own, drawn)]
        else:
            raise QecKitError(
                f"The |{block.state}> block failed its checks {_MOST_ATTEMPTS} times in a row. "
                "Lower `p`."
            )
    return faults, tuple(rejections)


def finish_teleportation(
    simulator: TableauSimulator, round_: Round, steps: list[RoundStep], flips: list[int]
) -> RoundStep:
    """Apply the Paulis that the results ask for, and give the data their old numbers back."""
    teleportation, size = round_.teleportation, len(round_.qubits)
    assert teleportation is not None
    asked = teleportation.pauli([bit for it in steps for bit in it.results.values()], size)
    simulator.apply_pauli(asked)
    pairs = zip(round_.block.qubits, teleportation.output, strict=True)
    renaming = Circuit().append("SWAP", [qubit for pair in pairs for qubit in pair])
    simulator.run(renaming)
    gates = Circuit()
    for letter in "XYZ":
        if qubits := [qubit for qubit, own in asked.terms if own == letter]:
            gates.append(letter, qubits)
    (error,) = conjugated(renaming, [steps[-1].error * teleportation.pauli(flips, size)], size)
    return RoundStep(IN_SOFTWARE, gates + renaming, (), error.unsigned(), {})
