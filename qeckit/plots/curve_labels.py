"""Which points make a curve, and the words that tell curves apart."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

from qeckit.plots.short_names import short_names, short_values
from qeckit.plots.style import plain
from qeckit.results.choosing import check_one_curve, group_name, grouped
from qeckit.results.curves import curve_options, curves
from qeckit.results.distance_kinds import commonest_kind
from qeckit.results.result import Result, name_with_parameters, settings_of
from qeckit.results.sized_curves import family_of
from qeckit.results.stated_noise import noise_identity
from qeckit.support.errors import shorten


def _study(item: Result) -> object:
    return family_of(item), noise_identity(item), item.basis, item.postselect


def distances_of(results: list[Result]) -> dict[Result, int]:
    """The results' distances, of one kind within each study. Those that lack it are left out."""
    studies: dict[object, list[list[Result]]] = {}
    for points in curves(results):
        studies.setdefault(_study(points[0]), []).append(points)
    distances: dict[Result, int] = {}
    for groups in studies.values():
        kind = commonest_kind(groups)
        for points in groups:
            if distance := kind.of_curve(points):
                distances |= dict.fromkeys(points, distance)
    return distances


def curves_by_rate(distances: dict[Result, int]) -> list[list[Result]]:
    """One curve for each p of each family, in order of distance."""
    by_study: dict[object, list[Result]] = {}
    for item in sorted(distances, key=lambda item: (item.p or 0, distances[item])):
        by_study.setdefault((item.p, _study(item)), []).append(item)
    groups = list(by_study.values())
    # Whatever was compared at one distance gets a curve each.
    for feature in ("decoder", "extraction", "decoder_options", "code"):
        apart: dict[object, list[Result]] = {}
        for index, points in enumerate(groups):
            is_curve = len({distances[item] for item in points}) == len(points)
            for item in points:
                value = None if is_curve else str(getattr(item, feature))
                apart.setdefault((index, value), []).append(item)
        groups = list(apart.values())
    return groups


def describe_rates(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """As `describe_curves`, for the curves of `curves_by_rate`."""
    rows = []
    options = iter(varied_options([item for points in groups for item in points]))
    for points in groups:
        columns = zip(*([*settings_of(item), *next(options)] for item in points), strict=True)
        rate = None if points[0].p is None else f"p = {points[0].p:.3g}"
        rows.append([rate, *(column[0] if len(set(column)) == 1 else None for column in columns)])
    settings = [tuple(row) for row in rows]
    names = [family_of(points[0]) for points in groups]
    is_ambiguous = len(set(zip(names, settings, strict=True))) < len(groups)
    if is_ambiguous or any("=" in name for name in names):  # the numbers in metadata matter
        names = [points[0].code for points in groups]
    names = short_names(names, settings, any(points[0].metadata for points in groups))
    title, labels = _shared_and_own(
        [[rate, name, *rest] for name, (rate, *rest) in zip(names, rows, strict=True)]
    )
    return title, [
        label or plain(name) or "all sizes" for label, name in zip(labels, names, strict=True)
    ]


def varied_options(items: list[Result]) -> list[list[str | None]]:
    """For each result, the decoder's options that have several values for one decoder."""
    rows: list[list[str | None]] = [[] for _ in items]
    for key in sorted({key for item in items for key in curve_options(item)}):
        column = [
            f"{key}={item.decoder_options[key]}" if key in item.decoder_options else None
            for item in items
        ]
        used = {(item.decoder, word) for item, word in zip(items, column, strict=True) if word}
        if len(used) > len({decoder for decoder, _ in used}):
            for row, word in zip(rows, column, strict=True):
                row.append(word)
    return rows


def _shared_and_own(rows: list[list[str | None]]) -> tuple[str, list[str]]:
    """A title with the columns that all rows share, and for each row the rest."""
    shared = [len(set(column)) == 1 for column in zip(*rows, strict=True)]

    def joined(row: list[str | None], wanted: bool) -> str:
        return plain(
            ", ".join(
                text for text, same in zip(row, shared, strict=True) if text and same == wanted
            )
        )

    # Beside each other, the decoders' names need no noun.
    labels = [re.sub(r" decoder(?=,|$)", "", joined(row, False)) for row in rows]
    return joined(rows[0], True), labels


def _settings(firsts: list[Result]) -> list[list[str | None]]:
    """In words, for each curve. Rounds that follow the distance are said once."""
    rounds = {item.rounds for item in firsts}
    if len(rounds) > 1 and all(item.rounds == item.d for item in firsts):
        rows = [[*settings_of(replace(item, rounds=None)), "d rounds"] for item in firsts]
    else:
        rows = [settings_of(item) for item in firsts]
    return [[*row, *own] for row, own in zip(rows, varied_options(firsts), strict=True)]


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


def _named(item: Result, name: str) -> str:
    return plain(name_with_parameters(item, name).strip(", "))


def _title(code: str, settings: str) -> str:
    """A code's name keeps its case."""
    if code or settings.startswith("d rounds"):
        return _joined(code, settings)
    return settings[:1].upper() + settings[1:]


def describe_curves(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """A title with what the curves share, and for each a label with the rest."""
    firsts = [points[0] for points in groups]
    names = [item.code if "=" in item.code else PurePath(item.code).name for item in firsts]
    if len(set(names)) < len({item.code for item in firsts}):
        names = [item.code for item in firsts]
    rows = _settings(firsts)
    settings = [(item.n, item.k, item.d, *row) for item, row in zip(firsts, rows, strict=True)]
    short = short_names(names, settings, any(item.metadata for item in firsts))
    shared, extras = _shared_and_own(rows)
    has_one_name = len(groups) > 1 and len(set(short)) == 1
    has_one_size = len(groups) > 1 and len({(item.n, item.k, item.d) for item in firsts}) == 1
    code = plain(short[0]) if has_one_name else ""
    if has_one_name:
        short = [""] * len(groups)
    if has_one_size and (has_one_name or firsts[0].metadata):
        code, own = _named(firsts[0], code), list(map(plain, short))
    else:
        own = [_named(item, name) for item, name in zip(firsts, short, strict=True)]
    labels = [_joined(name, extra) for name, extra in zip(own, extras, strict=True)]
    pairs = zip(labels, names, strict=True)
    return _title(code, shared), [label or plain(shorten(name)) for label, name in pairs]


def curves_by_keys(
    places: Mapping[Result, float], keys: list[str]
) -> tuple[list[list[Result]], str, list[str]]:
    """One curve for each value of the keys, with a title and labels that show those values."""
    groups = grouped(list(places), keys)
    for values, points in groups.items():
        check_one_curve(group_name(keys, values), points, places.__getitem__)
        points.sort(key=places.__getitem__)
    columns = []
    for key, column in zip(keys, zip(*groups, strict=True), strict=True):
        different = list(dict.fromkeys(column))
        short = dict(zip(different, short_values(different, key), strict=True))
        prefix = "" if key in ("code", "decoder", "noise") else f"{key}="
        columns.append([prefix + short[value] for value in column])
    labels = [plain(_joined(*words)) for words in zip(*columns, strict=True)]
    items = list(places)
    has_one_size = len({(item.n, item.k, item.d) for item in items}) == 1
    code = _named(items[0], "") if has_one_size else ""
    return list(groups.values()), _title(code, _shared_and_own(_settings(items))[0]), labels
