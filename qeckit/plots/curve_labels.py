"""Which points make a curve, and the words that tell curves apart."""

from __future__ import annotations

from pathlib import PurePath

from qeckit.plots.style import plain
from qeckit.results.curves import curve_options
from qeckit.results.result import Result, name_with_parameters, settings_of
from qeckit.results.sized_curves import distance_of, family_of


def curves_by_rate(results: list[Result]) -> list[list[Result]]:
    """One curve for each p of each family, in order of distance."""
    groups: dict[object, list[Result]] = {}
    for item in sorted(results, key=lambda item: (item.p or 0, distance_of(item))):
        groups.setdefault(
            (item.p, family_of(item), item.noise, item.bias, item.basis, item.postselect), []
        ).append(item)
    curves = []
    for points in groups.values():
        if len({distance_of(item) for item in points}) == len(points):
            curves.append(points)
            continue
        # Decoders that were compared at one distance get a curve each.
        for decoder in dict.fromkeys(item.decoder for item in points):
            curves.append([item for item in points if item.decoder == decoder])
    return curves


def describe_rates(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """As `describe_curves`, for the curves of `curves_by_rate`."""
    rows = []
    for points in groups:
        columns = zip(*([family_of(item), *settings_of(item)] for item in points), strict=True)
        rate = None if points[0].p is None else f"p = {points[0].p:.3g}"
        rows.append([rate, *(column[0] if len(set(column)) == 1 else None for column in columns)])
    title, labels = _shared_and_own(rows)
    return title, [
        label or plain(family_of(points[0])) for label, points in zip(labels, groups, strict=True)
    ]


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
    names = [PurePath(item.code).name for item in firsts]
    if len(set(names)) < len({item.code for item in firsts}):
        names = [item.code for item in firsts]
    options = [
        [
            f"{key}={item.decoder_options[key]}" if key in item.decoder_options else None
            for item in firsts
        ]
        for key in sorted({key for item in firsts for key in curve_options(item)})
    ]
    varied = [column for column in options if len(set(column) - {None}) > 1]
    title, extras = _shared_and_own(
        [[*settings_of(item), *own] for item, *own in zip(firsts, *varied, strict=True)]
    )
    labels = [
        ", ".join(filter(None, [plain(name_with_parameters(item, name)), extra]))
        for item, name, extra in zip(firsts, names, extras, strict=True)
    ]
    return title[:1].upper() + title[1:], labels
