"""Logical against physical error rate."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.errors import QecKitError
from qeckit.estimation.pseudo_threshold import pseudo_threshold
from qeckit.estimation.rates import any_of
from qeckit.estimation.result import Result, curves, name_with_parameters, settings_of
from qeckit.plots.style import COLOURS, MARKERS, axes_or_new, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_error_rates(results: Iterable[Result], ax: Axes | None = None) -> Axes:
    """Draw one curve a code on logarithmic axes, and return the axes.

    Bars are 95% intervals, and a point with no failures is an arrow down from its upper bound.
    A ring marks each pseudo-threshold, where a curve crosses the unencoded line.

    >>> import qeckit as qk
    >>> plot_error_rates(qk.simulate("steane", p=[0.01, 0.1])).get_xscale()
    'log'
    """
    groups = curves(item for item in results if item.p and item.high > 0)
    if not groups:
        raise QecKitError(
            "There is nothing to draw on logarithmic axes: every result has no p, p = 0 or a rate "
            "of exactly 0. Give -p values above 0."
        )
    ax = axes_or_new(ax)
    ax.set(xscale="log", yscale="log", xlabel="Physical error rate $p$")
    ax.set_ylabel("Logical error rate per shot")
    title, labels = describe_curves(groups)
    entries = []
    for index, (points, label) in enumerate(zip(groups, labels, strict=True)):
        style: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
        }
        handle = _draw_curve(ax, points, style)
        if crossing := pseudo_threshold(points):
            label += f",  $p^*$ ≈ {crossing.value:#.2g}"
            height = any_of(crossing.value, points[0].k or 1)
            ring: dict[str, Any] = {
                "marker": "o",
                "markersize": 10,
                "markerfacecolor": "none",
                "zorder": 4,
            }
            ax.plot(crossing.value, height, **(style | ring))
        entries.append((handle, label))
    entries += _draw_unencoded(ax, groups)
    entries += _explain_marks(groups)
    ax.set_title(title, fontsize="medium")
    ax.grid(which="major", color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.set_ylim(top=min(ax.get_ylim()[1], 1.5))
    ax.legend(*zip(*entries, strict=True), fontsize="small", framealpha=0.9, edgecolor="0.85")
    return ax


def _draw_curve(ax: Axes, points: list[Result], style: dict[str, Any]) -> Any:
    seen = [item for item in points if item.rate > 0]
    p, rate, low, high = (
        np.array([getattr(item, name) for item in seen]) for name in ("p", "rate", "low", "high")
    )
    (line,) = ax.plot(p, rate, markersize=4, linewidth=1.3, **style)
    if (wide := high > low).any():
        bars = [(rate - low)[wide], (high - rate)[wide]]
        ax.errorbar(p[wide], rate[wide], bars, fmt="none", ecolor=style["color"], capsize=2)
    for item in points:
        if item.rate == 0 and item.p:
            ax.errorbar(
                item.p, item.high, 0.5 * item.high, uplims=True, marker="_", color=style["color"]
            )
    return line


def _draw_unencoded(ax: Axes, groups: list[list[Result]]) -> list[tuple[Any, str]]:
    sizes = sorted({points[0].k for points in groups if points[0].k})
    rates = [item.p for points in groups for item in points if item.p]
    low, high = min(rates), max(rates)
    p = (
        np.geomspace(low / 1.5, min(1, high * 1.5), 100)
        if low == high
        else np.geomspace(low, high, 100)
    )
    entries = []
    for index, k in enumerate(sizes):
        dashes = (0, (4, 2, *(1, 2) * index))
        (line,) = ax.plot(p, [any_of(x, k) for x in p], color="0.35", linestyle=dashes, linewidth=1)
        entries.append((line, "unencoded" + (f", $k$ = {k}" if sizes != [1] else "")))
    return entries


def _explain_marks(groups: list[list[Result]]) -> list[tuple[Any, str]]:
    from matplotlib.lines import Line2D

    def mark(marker: str, size: float) -> Any:
        return Line2D(
            [], [], color="0.35", linestyle="", marker=marker, markersize=size, fillstyle="none"
        )

    entries = []
    if any(map(pseudo_threshold, groups)):
        entries.append((mark("o", 9), "pseudo-threshold $p^*$"))
    if any(item.rate == 0 for points in groups for item in points):
        entries.append((mark(r"$\downarrow$", 9), "no failures: upper bound"))
    return entries


def describe_curves(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """A title with what the curves share, and for each a label with the rest."""
    firsts = [points[0] for points in groups]
    settings = [settings_of(item) for item in firsts]
    shared = [len(set(column)) == 1 for column in zip(*settings, strict=True)]
    names = [PurePath(item.code).name for item in firsts]
    if len(set(names)) < len({item.code for item in firsts}):
        names = [item.code for item in firsts]
    labels = []
    for item, name, own in zip(firsts, names, settings, strict=True):
        extra = [text for text, same in zip(own, shared, strict=True) if text and not same]
        labels.append(plain(", ".join([name_with_parameters(item, name), *extra])))
    title = ", ".join(text for text, same in zip(settings[0], shared, strict=True) if text and same)
    return plain(title[:1].upper() + title[1:]), labels
