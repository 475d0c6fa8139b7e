"""Steane's and Knill's rounds, which couple the data to whole blocks of verified logical states.

Steane (quant-ph/9611027) copies the X errors to a block in |+>, and the Z errors to one in |0>.
Knill (quant-ph/0410199) makes a Bell pair of the two blocks, and teleports the data through it.
Either way, every gate on the data is transversal, and a check is a parity of transversal results.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import Pauli, set_bits
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Inverted
from qeckit.codes.code import CodeBlock
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.extraction.checks import Checks
from qeckit.extraction.strategy import AncillaBlock, Extraction, Round, Teleportation
from qeckit.gadgets.verified.states import VerifiedState
from qeckit.gadgets.verified.weights import packed

# A result is known by its layer and its qubit, until all layers are there to be counted.
_Reading = tuple[int, int]


def unsigned_code(checks: Checks) -> StabilizerCode:
    """The code of the ancilla blocks. A minus sign of theirs would be copied to the data."""
    halves = [Pauli.from_bits(checks.n, it.x, 0) for it in checks.paulis if it.x]
    halves += [Pauli.from_bits(checks.n, 0, it.z) for it in checks.paulis if it.z]
    return StabilizerCode(list(dict.fromkeys(halves)) or [Pauli.from_bits(checks.n)])


def _inverted_results(checks: Checks) -> tuple[set[int], set[int]]:
    """The X results and the Z results to invert, so that checks with a minus sign give 0 too."""
    n, paulis = checks.n, checks.paulis
    # Two Ys are minus the product of their X and Z halves.
    signs = [(it.phase + (it.x & it.z).bit_count()) // 2 % 2 for it in paulis]
    if not any(signs):
        return set(), set()
    columns = gf2.transpose(packed([it.x | it.z << n for it in paulis], 2 * n), 2 * n)
    solution = gf2.solve(columns, len(paulis), gf2.pack(np.array([signs], bool)))
    assert solution is not None
    flips = gf2.to_integers(solution)[0]
    return set(set_bits(flips % 2**n)), set(set_bits(flips >> n))


class _Timeline:
    """The layers of a round, filled in any order."""

    def __init__(self) -> None:
        self._layers = defaultdict[int, Circuit](Circuit)
        self._states: list[tuple[VerifiedState, list[_Reading]]] = []

    def prepare(self, state: VerifiedState, ready: int) -> None:
        """The state's last layer comes just before `ready`, so that it does not wait."""
        readings = []
        for time, layer in enumerate(state.layers, ready - len(state.layers)):
            self._layers[time] += layer
            readings += [(time, qubit) for qubit in _read_qubits(layer)]
        self._states.append((state, readings))

    def apply(self, time: int, name: str, qubits: Sequence[int]) -> None:
        if qubits:
            self._layers[time].append(name, qubits)

    def couple(self, time: int, controls: CodeBlock, targets: CodeBlock) -> None:
        pairs = zip(controls.qubits, targets.qubits, strict=True)
        self.apply(time, "CX", [qubit for pair in pairs for qubit in pair])

    def read(self, time: int, name: str, block: CodeBlock, inverted: set[int]) -> list[_Reading]:
        qubits = enumerate(block.qubits)
        self._layers[time].append(name, [Inverted(it) if i in inverted else it for i, it in qubits])
        return [(time, qubit) for qubit in block.qubits]

    def results(self, readings: Iterable[_Reading]) -> list[int]:
        """Their numbers among the round's results."""
        times = sorted(self._layers)
        every = [(time, qubit) for time in times for qubit in _read_qubits(self._layers[time])]
        numbers = {reading: number for number, reading in enumerate(every)}
        return [numbers[reading] for reading in readings]

    @property
    def layers(self) -> list[Circuit]:
        return [self._layers[time] for time in sorted(self._layers)]

    @property
    def blocks(self) -> list[AncillaBlock]:
        return [
            AncillaBlock(it.state, it.block.qubits, it.ancillas, self.results(readings))
            for it, readings in self._states
        ]


def _read_qubits(layer: Circuit) -> list[int]:
    return [qubit for it in layer.instructions() if it.num_measurements for qubit in it.qubits]


class EncodedAncillas(Extraction):
    """A strategy on the two verified states of `unsigned_code`."""

    def __init__(self, checks: Checks, zero: VerifiedState, plus: VerifiedState) -> None:
        self.checks, self.zero, self.plus = checks, zero, plus
        self._inverted_x, self._inverted_z = _inverted_results(checks)

    def _placed(self, state: VerifiedState, first: int) -> VerifiedState:
        end = first + self.checks.n
        return state.placed_on(CodeBlock(state.block.code, tuple(range(first, end))), end)

    def _side_by_side(self, first: int) -> tuple[VerifiedState, VerifiedState]:
        plus = self._placed(self.plus, first)
        return self._placed(self.zero, plus.ancillas.stop), plus

    def _round(
        self,
        block: CodeBlock,
        timeline: _Timeline,
        x_readings: list[_Reading],
        z_readings: list[_Reading],
        output: CodeBlock | None = None,
    ) -> Round:
        x, z, blocks = timeline.results(x_readings), timeline.results(z_readings), timeline.blocks
        outcomes = [
            [x[qubit] for qubit in set_bits(it.x)] + [z[qubit] for qubit in set_bits(it.z)]
            for it in self.checks.paulis
        ]
        return Round(
            self.style,
            self.checks,
            block,
            sorted({qubit for it in blocks for qubit in it.qubits}),
            timeline.layers,
            outcomes,
            flags=[result for it in blocks for result in it.checks],
            ancilla_blocks=blocks,
            teleportation=None if output is None else Teleportation(output.qubits, z, x),
        )

    @property
    @abstractmethod
    def qubits(self) -> int:
        """All that a round takes, the data included."""

    @property
    def least_qubits(self) -> int:
        """The smallest budget that its style fits."""
        return self.qubits


class SteaneExtraction(EncodedAncillas):
    """With `reuses_ancillas`, the |0> block is prepared where the |+> block has been read."""

    style = "steane"

    def __init__(
        self,
        checks: Checks,
        zero: VerifiedState,
        plus: VerifiedState,
        reuses_ancillas: bool = False,
    ) -> None:
        super().__init__(checks, zero, plus)
        self.reuses_ancillas = reuses_ancillas

    @property
    def qubits(self) -> int:
        sizes = [self.checks.n + len(it.ancillas) for it in (self.zero, self.plus)]
        return self.checks.n + (max(sizes) if self.reuses_ancillas else sum(sizes))

    @property
    def least_qubits(self) -> int:
        return SteaneExtraction(self.checks, self.zero, self.plus, reuses_ancillas=True).qubits

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        (zero, plus), later = self._side_by_side(first_ancilla), 1
        if self.reuses_ancillas:
            zero, later = self._placed(self.zero, first_ancilla), 2 + len(self.zero.layers)
        timeline = _Timeline()
        timeline.prepare(plus, ready=0)
        timeline.couple(0, block, plus.block)
        z_readings = timeline.read(1, "M", plus.block, self._inverted_z)
        timeline.prepare(zero, ready=later)
        timeline.couple(later, zero.block, block)
        x_readings = timeline.read(later + 1, "MX", zero.block, self._inverted_x)
        return self._round(block, timeline, x_readings, z_readings)


class KnillExtraction(EncodedAncillas):
    """The data end on the block that was prepared in |0>."""

    style = "knill"

    @property
    def qubits(self) -> int:
        return 3 * self.checks.n + len(self.zero.ancillas) + len(self.plus.ancillas)

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        (zero, plus), timeline = self._side_by_side(first_ancilla), _Timeline()
        timeline.prepare(plus, ready=0)
        timeline.prepare(zero, ready=0)
        timeline.couple(0, plus.block, zero.block)
        timeline.couple(1, block, plus.block)
        x_readings = timeline.read(2, "MX", block, self._inverted_x)
        z_readings = timeline.read(2, "M", plus.block, self._inverted_z)
        # An inverted result asks for the wrong Pauli, which is undone beforehand.
        timeline.apply(2, "Z", [zero.block.qubits[it] for it in sorted(self._inverted_x)])
        timeline.apply(2, "X", [zero.block.qubits[it] for it in sorted(self._inverted_z)])
        return self._round(block, timeline, x_readings, z_readings, output=zero.block)
