"""The circuit of a memory experiment: preparation, rounds, readout, detectors and observables."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli, product_of, set_bits
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted, Record
from qeckit.codes.stabilizer_code import StabilizerCode, reduction_of
from qeckit.extraction.strategy import Round
from qeckit.faults.retry_tags import RETRY_TAG
from qeckit.gadgets.product_bases import css_frame, pure_combinations, sign_flips
from qeckit.noise.erasure import with_heralds
from qeckit.noise.insertion import noisy_layers
from qeckit.noise.rules import NoiseRule


class _Known(NamedTuple):
    """A product of stabilizers, and the results, by position in the whole record, that equal it."""

    stabilizers: list[int]
    results: list[int]


def lay_out_memory(
    code: StabilizerCode, round_: Round, noise: NoiseRule, rounds: int, basis: str
) -> Circuit:
    """The code gives the logical operators, and the round's checks give the detectors.

    A detector has the coordinates (stabilizer, round). Flags and then heralds count on from the
    stabilizers.
    """
    syndrome = round_.syndrome
    resets = Circuit() if round_.ancilla_blocks else Circuit().append("R", round_.ancillas)
    start = _ends(code, round_, basis)
    circuit, known = start.prepare(noise, resets)
    circuit.append("TICK")
    body = _noisy_round(round_, noise)
    size = body.num_measurements

    def compare(block: Circuit, known: Iterable[_Known], start: int, end: int) -> None:
        """Compare known values with the round whose results begin at `start`."""
        for stabilizers, results in known:
            measured = [start + item for index in stabilizers for item in syndrome[index]]
            block.append("DETECTOR", _records([*measured, *results], end), (stabilizers[0], 0))
        block.append("SHIFT_COORDS", (), (0, 1))

    circuit += body
    compare(circuit, known, circuit.num_measurements - size, circuit.num_measurements)
    previous = [_Known([index], results) for index, results in enumerate(syndrome)]
    compare(body, previous, size, 2 * size)
    ends = start
    if round_.teleportation is None:
        circuit.repeat(rounds - 1, body)
    else:  # The data go back and forth between two blocks.
        back = _noisy_round(round_.following, noise)
        compare(back, previous, size, 2 * size)
        circuit.repeat((rounds - 1) // 2, back + body)
        if rounds % 2 == 0:
            circuit += back
        else:
            ends = _ends(code, round_.following, basis)

    last_round = circuit.num_measurements - size
    final, observables = ends.read_out(circuit, noise)
    compare(circuit, final, last_round, circuit.num_measurements)
    for index, results in enumerate(observables):
        circuit.append("OBSERVABLE_INCLUDE", _records(results, circuit.num_measurements), index)
    return with_heralds(circuit, len(syndrome) + len(round_.flags))


def _ends(code: StabilizerCode, round_: Round, basis: str) -> _BellEnds | _TransversalEnds:
    return _BellEnds(code, round_) if basis == "both" else _TransversalEnds(code, round_, basis)


def _noisy_round(round_: Round, noise: NoiseRule) -> Circuit:
    """The round with a detector for each flag. Those that verify a block are tagged as such."""
    body = noise.before_round(round_.block.qubits)
    body += noisy_layers(round_.layers, noise, round_.qubits) + round_.feedback
    body.append("TICK")
    tags = {it: RETRY_TAG + block.state for block in round_.ancilla_blocks for it in block.checks}
    for index, result in enumerate(round_.flags, len(round_.checks.products)):
        records = _records([result], body.num_measurements)
        body.append("DETECTOR", records, (index, 0), tag=tags.get(result, ""))
    return body


def _records(positions: Iterable[int], end: int) -> list[Record]:
    return [Record(position - end) for position in positions]


class _BellEnds:
    """Perfect measurements of the stabilizers, and of each logical with a reference qubit.

    The first ones fix a Pauli frame in which the state is the encoded half of k Bell pairs.
    Observables 0 to k - 1 track the logical X operators, and the next k the logical Z.
    """

    def __init__(self, code: StabilizerCode, round_: Round) -> None:
        first_reference = max(round_.qubits) + 1
        size, block = first_reference + code.k, round_.block
        products = [block.placed(it, size) for it in round_.checks.stabilizers]
        self.count, self.tracked = len(products), 2 * code.k
        for letter, logicals in ("X", code.logical_x), ("Z", code.logical_z):
            for reference, logical in enumerate(logicals, first_reference):
                paired = block.placed(logical, size) * Pauli.from_terms(size, [(reference, letter)])
                products.append(paired.unsigned())
        self.measurement = Circuit().append("MPP", products)

    def _known(self, start: int) -> list[_Known]:
        return [_Known([index], [start + index]) for index in range(self.count)]

    def prepare(self, noise: NoiseRule, resets: Circuit) -> tuple[Circuit, list[_Known]]:
        return self.measurement + noisy_layers([resets], noise, ()), self._known(0)

    def read_out(self, circuit: Circuit, noise: NoiseRule) -> tuple[list[_Known], list[list[int]]]:
        start = circuit.num_measurements
        circuit += self.measurement
        logicals = range(self.count, self.count + self.tracked)
        return self._known(start), [[index, start + index] for index in logicals]


class _TransversalEnds:
    """Each data qubit is prepared and read in its basis, which fixes the checks of one type."""

    def __init__(self, code: StabilizerCode, round_: Round, basis: str) -> None:
        self.code, is_x, frame = code, basis == "x", css_frame(code)
        checks, self.data, self.qubits = round_.checks, round_.block.qubits, round_.qubits
        assert frame is not None
        self.qubits_by_basis: dict[str, list[int]] = {}
        for qubit, letter in (frame.x if is_x else frame.z).terms:
            self.qubits_by_basis.setdefault(letter, []).append(self.data[qubit])
        read = itertools.chain(*self.qubits_by_basis.values())
        self.places = {qubit: place for place, qubit in enumerate(read)}
        self.logicals = code.logical_x if is_x else code.logical_z
        if any(logical.z if is_x else logical.x for logical in map(frame.into, self.logicals)):
            pure_x, pure_z = reduction_of(frame.css_code(code)).logical_operators()
            self.logicals = tuple(map(frame.out_of, pure_x if is_x else pure_z))
        x, z, _ = PauliRows.from_paulis(list(map(frame.into, checks.stabilizers)), code.n)
        self.combinations = pure_combinations(x, z) if is_x else pure_combinations(z, x)
        self.products = [
            product_of((checks.stabilizers[index] for index in indices), code.n)
            for indices in self.combinations
        ]

    def _results(self, pauli: Pauli, start: int) -> list[int]:
        return [start + self.places[self.data[qubit]] for qubit in set_bits(pauli.x | pauli.z)]

    def prepare(self, noise: NoiseRule, resets: Circuit) -> tuple[Circuit, list[_Known]]:
        reset = Circuit()
        for letter, qubits in self.qubits_by_basis.items():
            reset.append("R" + letter, qubits)
        circuit = noisy_layers([reset + resets], noise, self.qubits)
        flips = set(self._sign_flips())
        for letter, qubits in self.qubits_by_basis.items():
            if flipped := sorted(flips.intersection(qubits)):
                circuit.append("Z" if letter == "X" else "X", flipped)
        return circuit, [_Known(indices, []) for indices in self.combinations]

    def _sign_flips(self) -> list[int]:
        return [self.data[it] for it in sign_flips([*self.products, *self.logicals], self.code.n)]

    def read_out(self, circuit: Circuit, noise: NoiseRule) -> tuple[list[_Known], list[list[int]]]:
        start = circuit.num_measurements
        flips = set(self._sign_flips())
        readout = Circuit()
        for letter, qubits in self.qubits_by_basis.items():
            readout.append("M" + letter, [Inverted(it) if it in flips else it for it in qubits])
        # Nothing follows the readout, so the layer that would turn the basis back is left out.
        noisy = list(noisy_layers([readout], noise, ()).instructions())
        last = max(place for place, item in enumerate(noisy) if item.num_measurements)
        circuit += Circuit(noisy[: last + 1])
        pairs = zip(self.combinations, self.products, strict=True)
        known = [_Known(indices, self._results(product, start)) for indices, product in pairs]
        return known, [self._results(logical, start) for logical in self.logicals]
