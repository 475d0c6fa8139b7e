"""Hook errors: what one fault on an ancilla leaves on the data, given the order of its gates.

Whatever happens in the rounds, a logical failure leaves a logical operator on the data. So the
distance of the code with each hook added as one more fault is a lower bound on the circuit
distance, and it depends only on the order within each check.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qeckit.algebra.pauli import LETTERS
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.search.problem import Problem
from qeckit.support.compilation import Array

Orders = list[tuple[int, ...]]


class Hook(NamedTuple):
    """It exists if a generator's ancilla meets `first`, then `pivot` if any, and then the others.

    The reverse order gives the same error, up to the generator. A fault at the pivot's gate may
    leave any letter on that qubit.
    """

    generator: int
    first: frozenset[int]
    pivot: int | None = None


class HookSector(NamedTuple):
    """Errors that can be searched alone: (qubit, letter) pairs, and some generators' hooks."""

    letters: list[tuple[int, str]]
    generators: list[int]


class HookProblem(NamedTuple):
    """The hook behind each fault, if any, and a label that is equal for symmetric faults."""

    problem: Problem
    hooks: list[Hook | None]
    orbits: Array


def _two_colouring(terms: list[dict[int, str]], n: int) -> list[int] | None:
    """Colours that are equal just where generators share a letter, as X and Z types are."""
    visitors: list[list[int]] = [[] for _ in range(n)]
    for index, letters in enumerate(terms):
        for qubit in letters:
            visitors[qubit].append(index)
    colours = [-1] * len(terms)
    for start in (index for index in range(len(terms)) if colours[index] < 0):
        colours[start], pending = int("X" not in terms[start].values()), [start]
        while pending:
            index = pending.pop()
            for qubit, letter in terms[index].items():
                for other in visitors[qubit]:
                    colour = colours[index] ^ (terms[other][qubit] != letter)
                    if colours[other] < 0:
                        colours[other] = colour
                        pending.append(other)
                    elif colours[other] != colour:
                        return None
    return colours


class HookModel:
    """A code that is CSS, up to one-qubit Cliffords, has two sectors, and any other code one."""

    def __init__(self, code: StabilizerCode, flags: bool) -> None:
        self.n, self.terms = code.n, [dict(generator.terms) for generator in code.generators]
        self._syndromes = rows_of(code).single_error_syndromes()
        logicals = PauliRows.from_paulis(code.logical_x + code.logical_z, code.n)
        self._effects = logicals.single_error_syndromes()
        colours = _two_colouring(self.terms, code.n)
        if colours is None:
            every = [(qubit, letter) for qubit in range(code.n) for letter in "XZY"]
            self.sectors = [HookSector(every, list(range(len(self.terms))))]
        else:
            self.sectors = self._two_sectors(colours)
        # Lighter checks have no hook that is worse than an error on one qubit.
        least = 3 if colours is None else 4
        self.flagged = [flags and len(letters) >= least for letters in self.terms]
        self.qubit_orbits, self.generator_orbits = list(range(code.n)), list(range(len(self.terms)))

    def _two_sectors(self, colours: list[int]) -> list[HookSector]:
        bases: list[dict[int, str]] = [{}, {}]
        for colour, letters in zip(colours, self.terms, strict=True):
            bases[colour].update(letters)
        for qubit in range(self.n):
            for colour, choices in enumerate(("XZ", "ZX")):
                bases[colour].setdefault(qubit, choices[bases[1 - colour].get(qubit) == choices[0]])
        members = [
            [index for index, own in enumerate(colours) if own == colour] for colour in (0, 1)
        ]
        return [HookSector(sorted(bases[colour].items()), members[colour]) for colour in (0, 1)]

    def _numbers(self, letters: Sequence[tuple[int, str]]) -> list[int]:
        return [3 * qubit + LETTERS.index(letter) - 1 for qubit, letter in letters]

    def detections(self, errors: Sequence[Sequence[tuple[int, str]]]) -> Array:
        """The number of generators that each error flips."""
        selection = SparseRows.from_lists([self._numbers(error) for error in errors], 3 * self.n)
        return selection.times(self._syndromes).weights

    def is_graphlike(self) -> bool:
        """Whether no error on one qubit flips over two generators of its sector."""
        letters = [[term] for sector in self.sectors for term in sector.letters]
        return bool(self.detections(letters).max() <= 2)

    def _hooks(
        self, index: int, order: Sequence[int]
    ) -> Iterator[tuple[Hook | None, list[tuple[int, str]]]]:
        """Each hook with its error. If the check has a flag, all of them raise it."""
        letters = [(qubit, self.terms[index][qubit]) for qubit in order]
        margin = 1 if self.flagged[index] else 2
        if self.flagged[index]:
            yield None, []
        for cut in range(margin, len(order) + 1 - margin):
            yield Hook(index, frozenset(order[:cut])), letters[:cut]
        for cut in range(1, len(order) - 1) if len(self.sectors) == 1 else ():
            qubit, own = letters[cut]
            for letter in "XYZ".replace(own, ""):
                yield Hook(index, frozenset(order[:cut]), qubit), [*letters[:cut], (qubit, letter)]

    def problem(self, sector: HookSector, orders: Orders | None) -> HookProblem:
        """The sector's errors on one qubit, and the hooks of these orders."""
        errors = [[term] for term in sector.letters]
        hooks: list[Hook | None] = [None] * len(errors)
        labels: list[object] = [
            (self.qubit_orbits[qubit], letter) for qubit, letter in sector.letters
        ]
        flags: list[list[int]] = [[] for _ in errors]
        for index in sector.generators if orders else ():
            for place, (hook, error) in enumerate(self._hooks(index, (orders or [])[index])):
                errors.append(error)
                hooks.append(hook)
                labels.append((self.generator_orbits[index], place))
                flags.append([index] * self.flagged[index])
        selection = SparseRows.from_lists([self._numbers(error) for error in errors], 3 * self.n)
        syndromes = selection.times(self._syndromes).beside(
            SparseRows.from_lists(flags, len(self.terms))
        )
        firsts: dict[object, int] = {}
        orbits = np.array([firsts.setdefault(label, fault) for fault, label in enumerate(labels)])
        used = np.unique(syndromes.indices)
        return HookProblem(
            Problem(syndromes.take_columns(used), selection.times(self._effects)), hooks, orbits
        )
