"""Sums of results that are built on one another, and are written out only once, at the end."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qeckit.algebra.pauli import set_bits


class Sums:
    """Names for sums of results, and of earlier sums. A result's name is 0 or more."""

    def __init__(self) -> None:
        self._terms: list[list[int]] = []

    def named(self, terms: Iterable[int]) -> int:
        """A new name for the sum of these."""
        self._terms.append(list(terms))
        return -len(self._terms)

    def expanded(self, sums: Sequence[Iterable[int]]) -> list[list[int]]:
        """The results in each. One pass from the last sum serves all, with a bit for each."""
        users: dict[int, int] = {}
        for index, terms in enumerate(sums):
            for term in terms:
                users[term] = users.get(term, 0) ^ 1 << index
        for name in range(-len(self._terms), 0):
            if own := users.pop(name, 0):
                for term in self._terms[~name]:
                    users[term] = users.get(term, 0) ^ own
        found: list[list[int]] = [[] for _ in sums]
        for result, own in users.items():
            for index in set_bits(own):
                found[index].append(result)
        return found
