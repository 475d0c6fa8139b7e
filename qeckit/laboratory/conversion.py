"""From a circuit's measurement results and sweep bits to detection events and observable flips.

Each of those is a sum of results, compared with its value in a run without noise. A sweep bit is a
Pauli that the circuit applies on purpose, so it adds whatever that Pauli would flip as a fault.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.sparse import SparseRows
from qeckit.algebra.transposition import transpose_dense
from qeckit.circuits.circuit import Circuit, Repeat
from qeckit.circuits.instruction import FEEDBACK, Instruction, Product, Record, Sweep
from qeckit.faults.model import FaultModel, byte_count
from qeckit.simulators.measurements import run_shots
from qeckit.support.compilation import Array, kernel
from qeckit.support.errors import QecKitError, shorten

# The shots of one step fit the processor's cache, and fill whole vectors.
_STEP_BITS, _FEWEST_STEP_SHOTS = 2**20, 256


class Shots(NamedTuple):
    """A row of bytes for each shot, packed as `FaultModel.sample` packs them."""

    detectors: Array
    observables: Array


def count_sweep_bits(circuit: Circuit) -> int:
    """One more than the highest that it reads."""
    mixed = (item for item in circuit.instructions(unroll=False) if not item.is_plain)
    bits = (it.bit for item in mixed for it in item.targets if isinstance(it, Sweep))
    return 1 + max(bits, default=-1)


def _parities(circuit: Circuit) -> SparseRows:
    """The results of each detector, and then of each observable."""
    detectors: list[list[int]] = []
    observables: list[list[int]] = [[] for _ in range(circuit.num_observables)]
    measured = 0
    for item in circuit.instructions():
        measured += item.num_measurements
        if item.name == "DETECTOR":
            detectors.append([measured + offset for offset in item.offsets])
        elif item.name == "OBSERVABLE_INCLUDE":
            if Product in map(type, item.targets):
                raise QecKitError(
                    f"Measurement results do not give '{shorten(item)}', whose Pauli targets are "
                    "never measured. Measure them, or give detection events."
                )
            observables[int(item.arguments[0])] += (measured + offset for offset in item.offsets)
    return SparseRows.from_lists(detectors + observables, measured)


def _with_sweeps_as_faults(circuit: Circuit) -> tuple[Circuit, list[int]]:
    """A noiseless circuit with one fault for each use of a sweep bit, and the bit of each."""
    items: list[Instruction | Repeat] = []
    bits: list[int] = []
    for item in circuit:
        if isinstance(item, Repeat):
            body, own = _with_sweeps_as_faults(item.body)
            items.append(replace(item, body=body))
            bits += own * item.count
        elif Sweep not in map(type, item.targets):
            items.append(item)
        else:
            for pair in item.groups():
                place = next((at for at, it in enumerate(pair) if isinstance(it, Sweep)), 0)
                control, other = pair[place], pair[1 - place]
                if isinstance(control, Sweep) and not isinstance(other, Sweep | Record):
                    error = f"{FEEDBACK[item.name][place]}_ERROR"
                    items.append(Instruction(error, (other,), (0.25,)))
                    bits.append(control.bit)
                else:
                    items.append(replace(item, targets=pair))
    return Circuit(items), bits


def _sweep_effects(circuit: Circuit) -> SparseRows:
    """For each detector and observable, the sweep bits that flip it."""
    shape = circuit.num_detectors + circuit.num_observables, count_sweep_bits(circuit)
    if not shape[1]:
        return SparseRows.empty(*shape)
    faulty, bits = _with_sweeps_as_faults(circuit.without_noise())
    model = FaultModel.from_circuit(faulty)
    flipped = model.symptoms.take_rows(model.outcome_symptoms)
    owners = np.array(bits, np.int64)[flipped.owners]
    return SparseRows.from_coordinates(flipped.indices, owners, shape)


@kernel
def _add_rows(chosen: SparseRows, rows: Array, sums: Array) -> None:
    """Add to each row of `sums` those of `rows` that its row of `chosen` lists."""
    for row in range(len(sums)):
        for entry in range(chosen.starts[row], chosen.starts[row + 1]):
            gf2.add_row(sums[row], rows[chosen.indices[entry]])


def _add_columns(chosen: SparseRows, shots: Array, sums: Array) -> None:
    _add_rows(chosen, transpose_dense(gf2.from_bytes(shots), chosen.width), sums)


class Converter(NamedTuple):
    """Each row is a detector, or after those an observable. `reference` is its noiseless value."""

    results: SparseRows
    sweep_bits: SparseRows
    reference: Array
    num_detectors: int

    @staticmethod
    def of(circuit: Circuit) -> Converter:
        """For results in the order that they are measured."""
        run = run_shots(circuit, np.uint64(0), range(1), noisy=False)
        reference = np.append(run.detectors, run.observables).astype(bool)
        return Converter(
            _parities(circuit), _sweep_effects(circuit), reference, circuit.num_detectors
        )

    def reading(self, columns: list[int], width: int) -> Converter:
        """The same for shots of this width, which have result i in columns[i]."""
        moved = np.array(columns, np.int64)[self.results.indices]
        shape = self.results.height, width
        return self._replace(results=SparseRows.from_coordinates(self.results.owners, moved, shape))

    def convert(self, results: Array, sweep: Array | None = None) -> Shots:
        """Both have a packed row for each shot. Sweep bits that are not given are 0."""
        sizes = self.num_detectors, len(self.reference) - self.num_detectors
        shots = Shots(*(np.empty((len(results), byte_count(it)), np.uint8) for it in sizes))
        step = _FEWEST_STEP_SHOTS * (
            1 + _STEP_BITS // _FEWEST_STEP_SHOTS // (self.results.width + 64)
        )
        for first in range(0, len(results), step):
            own = results[first : first + step]
            sums = gf2.zeros(len(self.reference), len(own))
            sums[self.reference] = ~np.uint64(0)
            _add_columns(self.results, own, sums)
            if sweep is not None:
                _add_columns(self.sweep_bits, sweep[first : first + step], sums)
            for rows, packed in zip(np.split(sums, sizes[:1]), shots, strict=True):
                words = transpose_dense(rows, len(own))
                packed[first : first + step] = words.view(np.uint8)[:, : packed.shape[1]]
        return shots
