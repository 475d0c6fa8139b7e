"""Which results lie on one curve."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from qeckit.decoders.protocol import LISTED_FAULTS
from qeckit.results.result import Result
from qeckit.results.unencoded import noise_identity
from qeckit.support.errors import QecKitError, shorten

_SIZED_OPTIONS = ("solutions",)


def as_results(results: Iterable[Result] | Result) -> list[Result]:
    """A list of the results that a user gave."""
    is_text = isinstance(results, str)
    listed: list[Any] = [*results] if isinstance(results, Iterable) and not is_text else [results]
    for item in listed:
        if not isinstance(item, Result):
            raise QecKitError(
                f"{shorten(repr(item))} is not a result. Give what simulate or load_results "
                "returns."
            )
    return listed


def curve_options(item: Result) -> dict[str, Any]:
    """The decoder's options without the one that `auto` changes with p."""
    return {key: value for key, value in item.decoder_options.items() if key != LISTED_FAULTS}


def varied_options(items: list[Result]) -> list[list[str | None]]:
    """For each result, the decoder's options that have several values for one decoder."""
    rows: list[list[str | None]] = [[] for _ in items]
    for key in sorted({key for item in items for key in curve_options(item)}):
        column = [
            f"{key}={item.decoder_options[key]}" if key in item.decoder_options else None
            for item in items
        ]
        # A default that goes by the size of the code is worth naming only within one code.
        owners = [(it.decoder, it.code if key in _SIZED_OPTIONS else None) for it in items]
        used = {(owner, word) for owner, word in zip(owners, column, strict=True) if word}
        if len(used) > len({owner for owner, _ in used}):
            for row, word in zip(rows, column, strict=True):
                row.append(word)
    return rows


def _content(item: Result) -> object:
    """What was simulated. Without a hash of that, the name and the parameters stand for it."""
    # Circuits with noise of their own differ along a curve, and have a p only if the user set it.
    is_labelled_by_hand = item.noise is None and item.p is not None
    if item.subject is None or is_labelled_by_hand:
        return item.code, item.n, item.k, item.d
    return item.subject


def curves(results: Iterable[Result]) -> list[list[Result]]:
    """The results grouped by everything but p, each group in order of p and under one name."""
    groups: dict[object, list[Result]] = {}
    for item in as_results(results):
        key = (
            _content(item),
            noise_identity(item),
            item.rounds,
            item.basis,
            item.extraction,
            item.decoder,
            str(sorted(curve_options(item).items())),
            item.postselect,
        )
        groups.setdefault(key, []).append(item)
    apart = list(groups.values())
    for feature in (_given_noise, _given_name, _revisions, _qubits):
        apart = [curve for points in apart for curve in _split_at_clashes(points, feature)]
    names: dict[str, object] = {}
    return [sorted(_named(points, names), key=lambda item: item.p or 0.0) for points in apart]


def _given_noise(item: Result) -> object:
    return item.noise, item.bias, item.erasure_fraction, item.calibration


def _given_name(item: Result) -> str:
    return re.sub(r" \(\d+\)$", "", item.code)


def _revisions(item: Result) -> object:
    return item.decoder_revision, item.sampler_revision, item.decoder_options.get(LISTED_FAULTS)


def _qubits(item: Result) -> object:
    """Older files lack them, so they only part gadgets that have no other label."""
    return item.qubits


def _split_at_clashes(
    points: list[Result], feature: Callable[[Result], object]
) -> list[list[Result]]:
    """A name or a revision may change along a curve, but two of them at one p are two curves."""
    groups: dict[object, list[Result]] = {}
    for item in points:
        groups.setdefault(feature(item), []).append(item)
    rates = [p for group in groups.values() for p in {item.p for item in group}]
    return [points] if len(set(rates)) == len(rates) else list(groups.values())


def _named(points: list[Result], taken: dict[str, object]) -> list[Result]:
    first = points[0]
    if _content(first) != first.subject:  # its name or its parameters already set it apart
        return points
    name = unique_name(first.code, without_budget(str(first.subject)), taken)
    return [item if item.code == name else replace(item, code=name) for item in points]


def without_budget(subject: str) -> str:
    """What a name stands for, since a code keeps its name under every qubit budget."""
    return subject.partition("/")[0]


def unique_name(base: str, subject: object, taken: dict[str, object]) -> str:
    """Different codes and circuits get different names, so that a reader can tell them apart."""
    name, count = base, 1
    while (owner := taken.setdefault(name, subject)) is not subject and owner != subject:
        count += 1
        name = f"{base} ({count})"
    return name
