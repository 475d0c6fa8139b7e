"""Logical gates that need no measurement: transversal ones, and those that permute the qubits."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qeckit.algebra.clifford import Clifford, images_of
from qeckit.algebra.gates import basis_paulis
from qeckit.algebra.isomorphism import Group
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.stabilizer_chain import StabilizerChain
from qeckit.algebra.synthesis import Step
from qeckit.analysis.automorphisms import logical_chain, symplectic_rows
from qeckit.analysis.classification import NotPreservedError, action_on
from qeckit.analysis.enumerators import stabilizer_weights
from qeckit.analysis.equivalence import (
    circuit_of_map,
    code_graph,
    given_words,
    invariant_words,
    local_steps,
    maps_onto,
    sign_mending,
    swaps,
)
from qeckit.circuits.circuit import Circuit, circuit_of_steps, conjugated
from qeckit.codes.constructions import direct_sum
from qeckit.codes.stabilizer_code import StabilizerCode, encoded
from qeckit.gadgets.product_bases import css_frame
from qeckit.support.budget import Budget
from qeckit.support.compilation import Array

# Up to this rank, going through all stabilizers takes well under a second.
_MOST_RANK_TO_LIST = 26
# The search for automorphisms is given up after this many qubits, summed over its refinements.
_MOST_REFINED_QUBITS, _QUBITS_PER_REFINEMENT = 3_000_000, 100


@dataclass(frozen=True, eq=False)
class PhysicalGate:
    """On one block or two: a Pauli that mends the signs, a `layer` of gates, and a permutation.

    Generator i is then what the product of the generators in sources[i] was. The logical operator
    j, in the order X0, Z0, X1 and so on, is what the logical Pauli preimages[j] was, times the
    generators in remainders[j].
    """

    mending: Pauli
    layer: Circuit
    permutation: tuple[int, ...] | None
    action: Clifford
    sources: list[list[int]]
    preimages: tuple[Pauli, ...]
    remainders: list[list[int]]

    @property
    def method(self) -> str:
        """What a list of steps calls it."""
        return "transversal" if self.permutation is None else "automorphism"


class GeneratorProducts:
    """Writes stabilizers of some blocks of a code as products of few generators."""

    def __init__(self, code: StabilizerCode) -> None:
        self._code, self._known = code, {(0, 0): list[int]()}
        alike = defaultdict[int, list[int]](list)
        for index, generator in enumerate(code.generators):
            self._known.setdefault((generator.x, generator.z), [index])
            alike[generator.x | generator.z].append(index)
        for first, second, *_ in (it for it in alike.values() if len(it) > 1):
            product = code.generators[first] * code.generators[second]
            self._known.setdefault((product.x, product.z), [first, second])

    def __call__(self, stabilizer: Pauli) -> list[int]:
        code, factors = self._code, list[int]()
        for block in range(stabilizer.n // code.n):
            x, z = ((it >> block * code.n) % (1 << code.n) for it in (stabilizer.x, stabilizer.z))
            if (own := self._known.get((x, z))) is None:
                pairs = zip(code.independent_generators, code.destabilizers, strict=True)
                part = Pauli.from_bits(code.n, x, z)
                own = [index for index, flip in pairs if not part.commutes(flip)]
            factors += [block * len(code.generators) + index for index in own]
        return factors


def _physical_gate(
    code: StabilizerCode, blocks: int, steps: list[Step], permutation: tuple[int, ...] | None
) -> PhysicalGate:
    """It raises NotPreservedError if the gates take states out of the code."""
    whole = code if blocks == 1 else direct_sum([code] * blocks)
    moved = [*steps, *swaps(permutation or ())]
    mending = sign_mending(whole, whole, moved)
    paulis: list[Step] = [(letter, (qubit,)) for qubit, letter in mending.terms]
    circuit = circuit_of_steps([*paulis, *moved], whole.n)
    action, factors = action_on(whole, circuit), GeneratorProducts(code)
    preimages = images_of(action.inverse())
    logicals = [encoded(whole, it) for it in basis_paulis(whole.k)]
    before = conjugated(circuit.inverse(), [*logicals, *whole.generators], whole.n)
    remainders = [it * encoded(whole, own) for it, own in zip(before, preimages, strict=False)]
    layer = circuit_of_steps(steps, whole.n).instructions()
    return PhysicalGate(
        mending,
        Circuit(item for item in layer if item.name != "I"),
        permutation,
        action,
        list(map(factors, before[len(logicals) :])),
        preimages,
        list(map(factors, remainders)),
    )


class _TooMuchWorkError(Exception):
    pass


class UnitaryGates:
    """Those of one code, each of which is looked for when it is first wanted."""

    def __init__(self, code: StabilizerCode) -> None:
        self.code = code
        self._chains: dict[tuple[bool, tuple[int, ...]], StabilizerChain] = {}
        self._groups: dict[bool, tuple[Group, list[Clifford]]] = {}
        self._gates: dict[bytes, PhysicalGate] = {}

    def _group(self, fixes_qubits: bool, budget: Budget) -> Group:
        code, refined = self.code, [0]
        words, accepts = given_words(code), None
        if code.rank <= _MOST_RANK_TO_LIST:
            words = invariant_words(code, stabilizer_weights(code, budget), budget)
            accepts = maps_onto(code, code)

        def count_work() -> None:
            budget.check()
            refined[0] += code.n + _QUBITS_PER_REFINEMENT
            if refined[0] > _MOST_REFINED_QUBITS:
                raise _TooMuchWorkError

        try:
            return code_graph(words, count_work, accepts, fixes_qubits).automorphisms()
        except _TooMuchWorkError:
            return Group([], 1)

    def _chain(self, fixes_qubits: bool, rows: tuple[int, ...]) -> StabilizerChain:
        code, key = self.code, (fixes_qubits, rows)
        if key not in self._chains:
            with Budget("Automorphisms", None) as budget:
                if fixes_qubits not in self._groups:
                    group = self._group(fixes_qubits, budget)
                    circuits = (circuit_of_map(code, code, it) for it in group.generators)
                    self._groups[fixes_qubits] = group, [action_on(code, it) for it in circuits]
                self._chains[key] = logical_chain(
                    code, *self._groups[fixes_qubits], rows, budget.check
                )
            if budget.interrupted:
                raise KeyboardInterrupt
        return self._chains[key]

    def _of_map(self, mapping: Array) -> PhysicalGate:
        if (key := mapping.tobytes()) not in self._gates:
            places = mapping[::3] // 3
            permutation = tuple(places.tolist()) if np.any(np.diff(places) != 1) else None
            self._gates[key] = _physical_gate(self.code, 1, local_steps(mapping), permutation)
        return self._gates[key]

    def _pairwise(self, names: Sequence[str]) -> PhysicalGate | None:
        n = self.code.n
        steps: list[Step] = sorted((name, (qubit, n + qubit)) for qubit, name in enumerate(names))
        try:
            return _physical_gate(self.code, 2, steps, None)
        except NotPreservedError:
            return None

    def _controlled(self, first: Pauli, second: Pauli) -> PhysicalGate | None:
        pairs = zip(first.letters, second.letters, strict=True)
        return self._pairwise([f"{a}C{b}".removeprefix("Z") for a, b in pairs])

    @cached_property
    def cx(self) -> PhysicalGate | None:
        """CX from each qubit of one block to its like in another, in the code's CSS frame."""
        frame = css_frame(self.code)
        return frame and self._controlled(frame.z, frame.x)

    def _between_blocks(self) -> Iterator[PhysicalGate | None]:
        yield self.cx
        yield from self._other_pairwise

    @cached_property
    def _other_pairwise(self) -> list[PhysicalGate | None]:
        gates = [self._pairwise(["SWAP"] * self.code.n)]
        if frame := css_frame(self.code):
            gates += [self._controlled(*it) for it in [(frame.x, frame.z), (frame.z, frame.z)]]
        return gates

    def with_images(self, images: dict[int, Pauli]) -> PhysicalGate | None:
        """A gate that takes each logical operator j to images[j] up to a sign, if one is found.

        The images are on the logical qubits of one block or of two.
        """
        k, rows = self.code.k, tuple(images)
        if images[rows[0]].n > k:
            for gate in filter(None, self._between_blocks()):
                own = images_of(gate.action)
                if all(own[row].unsigned() == it.unsigned() for row, it in images.items()):
                    return gate
            return None
        wanted = symplectic_rows(list(images.values()), k)
        # A permutation goes through ancillas, and a code with no generators has none.
        for fixes_qubits in (True, False) if self.code.rank else (True,):
            if (found := self._chain(fixes_qubits, rows).with_images(wanted)) is not None:
                return self._of_map(found.points)
        return None


@functools.lru_cache(maxsize=8)
def unitary_gates(code: StabilizerCode) -> UnitaryGates:
    """What was found for a code is kept."""
    return UnitaryGates(code)


def moving_layers(permutation: Sequence[int], spares: Sequence[int]) -> list[Circuit]:
    """Swaps that take each qubit q to permutation[q], and leave the spare qubits reset.

    One fault in a swap of two data qubits would harm both. So a qubit only ever moves to a place
    that is empty, and waits on a spare while its own is not.
    """
    bound_for = {qubit: goal for qubit, goal in enumerate(permutation) if qubit != goal}
    layers, used = [], set[int]()
    while bound_for:
        moves = {place: goal for place, goal in bound_for.items() if goal not in bound_for}
        goals = set(bound_for.values())
        stuck = [it for it in bound_for if it not in moves and it in goals]
        free = [spare for spare in spares if spare not in bound_for]
        parked = dict(zip(stuck, free, strict=False))
        used.update(parked.values())
        layers.append(
            Circuit().append("SWAP", [it for pair in (moves | parked).items() for it in pair])
        )
        bound_for = {parked.get(it, it): goal for it, goal in bound_for.items() if it not in moves}
    return [*layers, Circuit().append("R", sorted(used))]
