"""The best codes so far, and what a further one must reach to join them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from qeckit.analysis.distance import Distance
from qeckit.support.compilation import Array


class FoundCode(NamedTuple):
    """A code that `load_code(name)` gives again, with a proven bracket of its distance."""

    name: str
    n: int
    k: int
    distance: Distance

    @property
    def merit(self) -> float:
        """kd²/n, which is 1 for the surface code. An open distance counts by its lower end."""
        return self.k * self.distance.lower**2 / self.n

    def to_json(self) -> dict[str, Any]:
        """As plain values.

        >>> import qeckit as qk
        >>> qk.search_codes("cyclic", 5).codes[0].to_json()["distance"]["lower"]
        3
        """
        return self._asdict() | {"distance": self.distance.to_json()}


class Wanted(NamedTuple):
    """Just this k, if it is given, and at most so many `ties` with the same n, k and d."""

    k: int | None
    min_distance: int
    ties: int


def unbeaten(codes: Iterable[FoundCode], wanted: Wanted) -> list[FoundCode]:
    """Those that no other matches in n, k and d and beats in one, by falling kd²/n."""
    by_parameters: dict[tuple[int, int, int], list[FoundCode]] = {}
    for code in codes:
        if code.distance.lower >= wanted.min_distance:
            by_parameters.setdefault((-code.n, code.k, code.distance.lower), []).append(code)

    def is_beaten(own: tuple[int, ...]) -> bool:
        return any(it != own and all(np.greater_equal(it, own)) for it in by_parameters)

    kept = (own[: wanted.ties] for key, own in by_parameters.items() if not is_beaten(key))
    return sorted((it for own in kept for it in own), key=lambda it: (-it.merit, it.n, -it.k))


def needed_distances(n: int, known: Iterable[tuple[int, int]], wanted: Wanted) -> Array:
    """For each k up to n, the least distance that adds to codes with these (k, d).

    It is n + 1 where none does.
    """
    needed, counts = np.full(n + 1, wanted.min_distance), dict[tuple[int, int], int]()
    for k, distance in known:
        counts[k, distance] = counts.get((k, distance), 0) + 1
        needed[:k] = np.maximum(needed[:k], distance + 1)
        needed[k] = max(needed[k], distance + (counts[k, distance] >= wanted.ties))
    needed[0] = n + 1
    if wanted.k is not None:
        needed[np.arange(n + 1) != wanted.k] = n + 1
    return needed


class Standing(NamedTuple):
    """The search of one length, after so many `batches` with so many `candidates` and `proofs`.

    It `is_done` if there are no more. A distance that stays open is taken at its upper end, to
    reject others by. The search then `has_doubt`, since one of those may be better. The proof of
    each open distance has had `proof_seconds`.
    """

    codes: tuple[FoundCode, ...] = ()
    batches: int = 0
    candidates: int = 0
    proofs: int = 0
    is_done: bool = False
    proof_seconds: float = 0.0

    @property
    def has_doubt(self) -> bool:
        """Whether a distance is open."""
        return not all(code.distance.exact for code in self.codes)

    @property
    def known(self) -> list[tuple[int, int]]:
        """The k of each code, and the upper end of its distance."""
        return [(code.k, code.distance.upper) for code in self.codes]

    def with_code(self, found: FoundCode, wanted: Wanted) -> Standing:
        """After one more proof."""
        if found.distance.upper < needed_distances(found.n, self.known, wanted)[found.k]:
            return self._replace(proofs=self.proofs + 1)
        every = [*self.codes, found]
        best = unbeaten(every, wanted)
        return self._replace(
            codes=tuple(it for it in every if it in best or not it.distance.exact),
            proofs=self.proofs + 1,
        )

    def with_better_proof(self, found: FoundCode) -> Standing:
        """After a further proof of an open distance.

        If its upper end fell, candidates were rejected too readily, and are all screened again.
        """
        (earlier,) = (it.distance for it in self.codes if it.name == found.name)
        tighter = earlier if earlier.upper <= found.distance.upper else found.distance
        lower = max(earlier.lower, found.distance.lower)
        merged = found._replace(distance=Distance(lower, tighter.upper, tighter.witness))
        codes = tuple(merged if it.name == found.name else it for it in self.codes)
        standing = self._replace(codes=codes, proofs=self.proofs + 1)
        if found.distance.upper < earlier.upper:
            return standing._replace(batches=0, is_done=False)
        return standing
