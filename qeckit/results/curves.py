"""Which results lie on one curve."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qeckit.decoders.protocol import LISTED_FAULTS
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError, shorten


def as_results(results: Iterable[Result] | Result) -> list[Result]:
    """A list of the results that a user gave."""
    is_text = isinstance(results, str)
    listed: list[Any] = [*results] if isinstance(results, Iterable) and not is_text else [results]
    for item in listed:
        if not isinstance(item, Result):
            raise QecKitError(
                f"{shorten(repr(item))} is no result. Give what simulate or load_results returns."
            )
    return listed


def curve_options(item: Result) -> dict[str, Any]:
    """The decoder's options without the one that `auto` changes with p."""
    return {key: value for key, value in item.decoder_options.items() if key != LISTED_FAULTS}


def curves(results: Iterable[Result]) -> list[list[Result]]:
    """The results grouped by everything but p, each group in order of p."""
    groups: dict[object, list[Result]] = {}
    for item in as_results(results):
        key = (
            item.code,
            item.n,
            item.k,
            item.d,
            item.noise,
            item.bias,
            item.rounds,
            item.basis,
            item.extraction,
            item.decoder,
            str(sorted(curve_options(item).items())),
            item.postselect,
        )
        groups.setdefault(key, []).append(item)
    apart = [curve for group in groups.values() for curve in _by_revision(group)]
    return [sorted(curve, key=lambda item: item.p or 0.0) for curve in apart]


def _by_revision(points: list[Result]) -> list[list[Result]]:
    """Revisions may differ along a curve, but two of them at one p are two curves."""
    groups: dict[object, list[Result]] = {}
    for item in points:
        revision = item.decoder_revision, item.sampler_revision
        groups.setdefault((revision, item.decoder_options.get(LISTED_FAULTS)), []).append(item)
    rates = [p for group in groups.values() for p in {item.p for item in group}]
    return [points] if len(set(rates)) == len(rates) else list(groups.values())


def unique_name(base: str, subject: object, taken: dict[str, object]) -> str:
    """Different codes and circuits get different names, or their curves would merge."""
    name, count = base, 1
    while (owner := taken.setdefault(name, subject)) is not subject and owner != subject:
        count += 1
        name = f"{base} ({count})"
    return name
