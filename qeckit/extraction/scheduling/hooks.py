"""Hook errors: what one fault on an ancilla leaves on the data, given the order of its gates.

Whatever happens in the rounds, a logical failure leaves a logical operator on the data. So the
distance of the code with each hook added as one more fault is a lower bound on the circuit
distance, and it depends only on the order within each check.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.extraction.checks import Checks
from qeckit.min_weight.problem import ERRORS, Problem, error_numbers
from qeckit.min_weight.sectors import check_types
from qeckit.support.compilation import Array

Orders = list[tuple[int, ...]]


class Hook(NamedTuple):
    """It exists if a generator's ancilla meets `first`, then `pivot` if any, and then the others.

    The reverse order gives the same error, up to the generator. A fault at the pivot's gate may
    leave any Pauli on that qubit.
    """

    generator: int
    first: frozenset[int]
    pivot: int | None = None


class HookSector(NamedTuple):
    """Errors that can be searched alone: (qubit, Pauli) pairs, and some generators' hooks."""

    paulis: list[tuple[int, str]]
    generators: list[int]
    # The generators whose outcomes cannot be counted on to detect an error.
    blind: Sequence[int] = ()


class Measured(NamedTuple):
    """The generators of a merged code whose product is being measured, and what must survive that.

    Their values are unknown before the first round and after the last, so they detect nothing.
    """

    generators: Sequence[int]
    tracked: Sequence[Pauli]


class _HookProblem(NamedTuple):
    """The hook behind each fault, if any, and a label that is equal for symmetric faults."""

    problem: Problem
    hooks: list[Hook | None]
    orbits: Array


class HookModel:
    """A code that is CSS, up to one-qubit Cliffords, has two sectors, and any other code one.

    The ancillas measure the code's generators, or else `checks`, whose stabilizers detect errors.
    """

    def __init__(
        self,
        code: StabilizerCode,
        flags: bool,
        checks: Checks | None = None,
        measured: Measured | None = None,
    ) -> None:
        blind, tracked = measured or ((), code.logical_x + code.logical_z)
        self.paulis = code.generators if checks is None else checks.paulis
        self.n, self.terms = code.n, [dict(pauli.terms) for pauli in self.paulis]
        detecting = rows_of(code) if checks is None else checks.stabilizer_rows
        self._flipped = self._syndromes = detecting.single_error_syndromes()
        if blind:
            self._syndromes = self._flipped.take_columns(np.delete(range(detecting.height), blind))
        self._effects = PauliRows.from_paulis(tracked, code.n).single_error_syndromes()
        types = check_types(self.terms)
        if types is None:
            every = [(qubit, pauli) for qubit in range(code.n) for pauli in ERRORS]
            self.sectors = [HookSector(every, list(range(len(self.terms))))]
        else:
            self.sectors = self._two_sectors(types)
        self.sectors = [sector._replace(blind=blind) for sector in self.sectors]
        # Checks of lower weight have no hook that is worse than an error on one qubit.
        least = 3 if types is None else 4
        self.flagged = [flags and len(paulis) >= least for paulis in self.terms]
        self.qubit_orbits, self.generator_orbits = list(range(code.n)), list(range(len(self.terms)))

    def _two_sectors(self, types: list[int]) -> list[HookSector]:
        bases: list[dict[int, str]] = [{}, {}]
        for kind, paulis in zip(types, self.terms, strict=True):
            bases[kind].update(paulis)
        for qubit in range(self.n):
            # Where no check of a type meets the qubit, any Pauli but the other type's will do.
            for kind, (usual, spare) in enumerate([("X", "Z"), ("Z", "X")]):
                is_taken = bases[1 - kind].get(qubit) == usual
                bases[kind].setdefault(qubit, spare if is_taken else usual)
        members = [[index for index, own in enumerate(types) if own == kind] for kind in (0, 1)]
        return [HookSector(sorted(bases[kind].items()), members[kind]) for kind in (0, 1)]

    def detections(self, errors: Sequence[Sequence[tuple[int, str]]]) -> Array:
        """The number of generators that each error flips."""
        selection = SparseRows.from_lists([error_numbers(error) for error in errors], 3 * self.n)
        return selection.times(self._flipped).weights

    def is_graphlike(self) -> bool:
        """Whether no error on one qubit flips over two generators of its sector."""
        paulis = [[term] for sector in self.sectors for term in sector.paulis]
        return bool(self.detections(paulis).max() <= 2)

    def _hooks(
        self, index: int, order: Sequence[int]
    ) -> Iterator[tuple[Hook | None, list[tuple[int, str]]]]:
        """Each hook with its error. If the check has a flag, all of them raise it."""
        paulis = [(qubit, self.terms[index][qubit]) for qubit in order]
        margin = 1 if self.flagged[index] else 2
        if self.flagged[index]:
            yield None, []
        for cut in range(margin, len(order) + 1 - margin):
            yield Hook(index, frozenset(order[:cut])), paulis[:cut]
        if len(self.sectors) == 2:
            return
        for cut in range(1, len(order) - 1):
            qubit, own = paulis[cut]
            for pauli in "XYZ".replace(own, ""):
                yield Hook(index, frozenset(order[:cut]), qubit), [*paulis[:cut], (qubit, pauli)]

    def problem(self, sector: HookSector, orders: Orders) -> _HookProblem:
        """The sector's errors on one qubit, and the hooks of these orders."""
        errors = [[term] for term in sector.paulis]
        hooks: list[Hook | None] = [None] * len(errors)
        labels: list[object] = [(self.qubit_orbits[qubit], pauli) for qubit, pauli in sector.paulis]
        flags: list[list[int]] = [[] for _ in errors]
        for index in sector.generators:
            for place, (hook, error) in enumerate(self._hooks(index, orders[index])):
                errors.append(error)
                hooks.append(hook)
                labels.append((self.generator_orbits[index], place))
                flags.append([index] if self.flagged[index] else [])
        selection = SparseRows.from_lists([error_numbers(error) for error in errors], 3 * self.n)
        syndromes = selection.times(self._syndromes).beside(
            SparseRows.from_lists(flags, len(self.terms))
        )
        firsts: dict[object, int] = {}
        orbits = np.array([firsts.setdefault(label, fault) for fault, label in enumerate(labels)])
        used = np.unique(syndromes.indices)
        return _HookProblem(
            Problem(syndromes.take_columns(used), selection.times(self._effects)), hooks, orbits
        )
