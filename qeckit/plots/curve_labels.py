"""Which points make a curve, and the words that tell curves apart."""

from __future__ import annotations

from pathlib import PurePath

from qeckit.plots.short_names import short_names
from qeckit.plots.style import plain
from qeckit.results.curves import curve_options, curves
from qeckit.results.distance_kinds import commonest_kind
from qeckit.results.result import Result, name_with_parameters, settings_of
from qeckit.results.sized_curves import family_of


def _study(item: Result) -> object:
    return family_of(item), item.noise, item.bias, item.basis, item.postselect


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
    options = iter(_varied_options([item for points in groups for item in points]))
    for points in groups:
        columns = zip(*([*settings_of(item), *next(options)] for item in points), strict=True)
        rate = None if points[0].p is None else f"p = {points[0].p:.3g}"
        rows.append([rate, *(column[0] if len(set(column)) == 1 else None for column in columns)])
    settings = [tuple(row) for row in rows]
    names = [family_of(points[0]) for points in groups]
    is_ambiguous = len(set(zip(names, settings, strict=True))) < len(groups)
    if is_ambiguous or any("=" in name for name in names):  # the numbers in metadata matter
        names = [points[0].code for points in groups]
    names = short_names(names, settings)
    title, labels = _shared_and_own(
        [[rate, name, *rest] for name, (rate, *rest) in zip(names, rows, strict=True)]
    )
    return title, [label or plain(name) for label, name in zip(labels, names, strict=True)]


def _varied_options(items: list[Result]) -> list[list[str | None]]:
    """For each result, the decoder's options that have several values among these."""
    rows: list[list[str | None]] = [[] for _ in items]
    for key in sorted({key for item in items for key in curve_options(item)}):
        column = [
            f"{key}={item.decoder_options[key]}" if key in item.decoder_options else None
            for item in items
        ]
        if len(set(column) - {None}) > 1:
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

    return joined(rows[0], True), [joined(row, False) for row in rows]


def describe_curves(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """A title with what the curves share, and for each a label with the rest."""
    firsts = [points[0] for points in groups]
    names = [item.code if "=" in item.code else PurePath(item.code).name for item in firsts]
    if len(set(names)) < len({item.code for item in firsts}):
        names = [item.code for item in firsts]
    rows = [
        [*settings_of(item), *own]
        for item, own in zip(firsts, _varied_options(firsts), strict=True)
    ]
    settings = [(item.n, item.k, item.d, *row) for item, row in zip(firsts, rows, strict=True)]
    short = short_names(names, settings)
    title, extras = _shared_and_own(rows)
    title = title[:1].upper() + title[1:]
    # Where room is short, parameters that all curves share go into the title.
    if short != names and len({(item.n, item.k, item.d) for item in firsts}) == 1:
        parameters = name_with_parameters(firsts[0], "").strip(", ")
        title = ", ".join(filter(None, [title, parameters]))
    else:
        short = [name_with_parameters(*pair) for pair in zip(firsts, short, strict=True)]
    pairs = zip(short, extras, strict=True)
    return title, [", ".join(filter(None, [plain(name), extra])) for name, extra in pairs]
