"""Logical against physical error rate."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from qeckit.estimation.rates import Estimate
from qeckit.plots.curve_labels import GivenLabels, curves_by_keys, given_labels
from qeckit.plots.curve_marks import curve_looks, draw_curve, draw_ring, explain_marks
from qeckit.plots.horizontal_axes import AXES, Places, horizontal_axis
from qeckit.plots.legends import add_legend
from qeckit.plots.style import (
    axes_or_new,
    has_own_style,
    is_compact,
    label_axes,
)
from qeckit.plots.ticks import label_narrow_range, thin_vertical_labels
from qeckit.plots.unencoded_lines import draw_unencoded
from qeckit.results.choosing import Keys, Where, parse_keys, select_results
from qeckit.results.curves import curves
from qeckit.results.fits.pseudo_threshold import pseudo_threshold, rounded_outwards
from qeckit.results.rate_units import RateUnit
from qeckit.results.result import Result, name_with_parameters
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice, report_ignored, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCALES = ("log", "linear")
# A legend gives a pseudo-threshold's interval, not its value, if the ends are this far apart.
_WIDE_RATIO = 1.25
_HIGHEST_RATE_SHOWN = 1.5
_MOST_NAMED_POINTS = 12
_UNPROTECTED = "\n(unprotected against part of this noise)"


def plot_error_rates(
    results: Iterable[Result],
    ax: Axes | None = None,
    *,
    against: str = "p",
    per_round: bool = False,
    per_logical_qubit: bool = False,
    where: Where | None = None,
    group_by: Keys | None = None,
    labels: GivenLabels | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    unencoded: bool = True,
) -> Axes:
    """Draw logical error rates against p, the rounds, the distance or the number of qubits.

    Bars are 95% intervals, and a point with no failures is an arrow down from its upper bound. A
    marker's fill shows the method, and extrapolated points lie on a dotted line in a band. A ring
    marks a crossing with the unencoded line, which is the rate of k bare qubits in the curve's
    experiment. Returns the axes.

    Args:
        results: What `simulate` or `load_results` returns.
        ax: The matplotlib axes to draw on. The default is a new figure.
        against: The horizontal axis, "p", "rounds", "distance" or "qubits". The last two have a
            curve for each p and family. The distance is that against the noise if it is proven for
            all of a family's sizes, and else the code's. The qubits include the ancillas.
        per_round: Draw rates per round, not per shot. Saturated points are then left out.
        per_logical_qubit: Draw the rate of one of the k logical qubits, and not of the block.
            Against "qubits", those are divided by k too.
        where: Draw only the results that meet these conditions, as `select_results` takes them.
        group_by: Keys such as "decoder,d". The points that agree in them make one curve.
        labels: One for each curve, or one with keys for all, such as "{decoder}, $d$ = {d}".
        title: In place of what the curves share. "" leaves it out.
        xlabel: The label of the horizontal axis.
        ylabel: The label of the vertical axis.
        xscale: "log" or "linear". The default is "log" for p, and "linear" for the others.
        yscale: "log", which is the default, or "linear".
        unencoded: Draw the rate of bare qubits, and the crossings with it.

    >>> import qeckit as qk
    >>> plot_error_rates(qk.simulate("steane", p=[0.01, 0.1])).get_xscale()
    'log'
    """
    unit = RateUnit(per_round, per_logical_qubit)
    axis = horizontal_axis(check_choice("horizontal axis", against, AXES), unit)
    by_p = against == "p"
    xscale = check_choice("scale", xscale or ("log" if by_p else "linear"), SCALES)
    yscale = check_choice("scale", yscale or "log", SCALES)
    keys = parse_keys(group_by)
    if group_by and not keys:
        report_ignored("group_by", "it names no key")
    if not unencoded and not by_p:
        reason = f"a plot against the {against} has no unencoded line"
        report_ignored("unencoded", reason)
    named = [item for points in curves(select_results(results, where)) for item in points]
    shown = [item for item in named if item.high > 0 or yscale == "linear"]
    shown = [item for item in shown if item.p != 0 or (by_p and xscale == "linear")]
    places = _drawable(shown, axis.places(named), axis.lacks, unit)
    groups, shared, ours = curves_by_keys(places, keys) if keys else axis.curves(places)
    given = None if labels is None else given_labels(labels, groups, ours)
    ax = axes_or_new(ax)
    ax.set(xscale=xscale, yscale=yscale)
    _set_ticks(ax, against, list(places.values()))
    rings, looks = list[float](), curve_looks(ax, groups)
    for index, (points, look) in enumerate(zip(groups, looks, strict=True)):
        crossing = _crossing(points) if by_p and unencoded else None
        label = ours[index] + _remarks(ax, points, crossing) if given is None else given[index]
        draw_curve(ax, [places[item] for item in points], points, unit, look, label)
        if crossing:
            rings.append(crossing.value)
            draw_ring(ax, crossing.value, points[0], unit, look)
    if by_p and unencoded:
        draw_unencoded(ax, groups, unit, looks, rings)
    if against == "qubits":
        _name_points(ax, places, unit)
    if yscale == "log":
        if ax.get_ylim()[1] > _HIGHEST_RATE_SHOWN:
            ax.set_ylim(top=_HIGHEST_RATE_SHOWN)
        thin_vertical_labels(ax)
    explain_marks(ax, list(places), has_ring=bool(rings))
    label_axes(ax, (shared, axis.label, _vertical_label(places, unit)), (title, xlabel, ylabel))
    if xscale == "log" and against != "distance":
        label_narrow_range(ax)
    add_legend(ax)
    return ax


def _crossing(points: list[Result]) -> Estimate | None:
    """The pseudo-threshold, unless the user's keys joined different experiments in this curve."""
    points = [replace(item, code="") if item.metadata else item for item in points]
    return pseudo_threshold(points) if len(curves(points)) == 1 else None


def _remarks(ax: Axes, points: list[Result], crossing: Estimate | None) -> str:
    """What follows a curve's name in the legend."""
    if crossing is None:
        is_unprotected = all(item.effective_distance == 1 for item in points)
        return _UNPROTECTED if is_unprotected and not is_compact(ax) else ""
    about = r"$\approx$" if has_own_style() else "≈"  # other fonts may lack the sign
    if crossing.high > _WIDE_RATIO * crossing.low:
        return ",  $p^*$ {} {} to {}".format(about, *rounded_outwards(crossing))
    return f",  $p^*$ {about} {crossing.value:#.2g}"


def _drawable(with_rate: list[Result], places: Places, lack: str, unit: RateUnit) -> Places:
    """Leaving out a point that has a rate is never done silently."""
    kept = {it: places[it] for it in with_rate if it in places and not unit.is_meaningless_for(it)}
    reason = f"{lack}, or a saturated rate" if any(unit) else lack
    if not kept:
        raise QecKitError(
            f"There is nothing to draw on logarithmic axes: every result has {reason}, p = 0 or a "
            f"rate of exactly 0. Simulate with `p` above 0, or plot against another axis."
        )
    if left := len(with_rate) - len(kept):
        warnings.warn(
            f"Left {left} point(s) out of the plot: {reason}.", QecKitWarning, stacklevel=3
        )
    return kept


def _vertical_label(results: Iterable[Result], unit: RateUnit) -> str:
    """A block of many logical qubits has more ways to fail, which its reader must be told."""
    label, sizes = f"Logical error rate {unit}", sorted({it.k for it in results if it.k})
    if unit.per_logical_qubit:
        return label.replace(" per logical", "\nper logical")
    if len(sizes) < 2:
        return label
    listed = f"{', '.join(map(str, sizes[:-1]))} and {sizes[-1]}"
    warnings.warn(
        f"The codes in the plot have different k ({shorten(listed)}), and each rate is that of a "
        "whole block. `per_logical_qubit=True` compares them fairly.",
        QecKitWarning,
        stacklevel=3,
    )
    return f"{label}\n(whole blocks, k differs)"


def _set_ticks(ax: Axes, against: str, places: list[float]) -> None:
    if against == "distance":
        ticks = sorted(set(places))
        ax.set_xticks(ticks, list(map(str, ticks)))
        ax.set_xticks([], minor=True)
    elif ax.get_xscale() == "linear":
        ax.locator_params("x", integer=against != "p")
    elif min(places) == max(places):  # matplotlib would warn of an empty range
        ax.set_xlim(places[0] / 1.6, places[0] * 1.6)


def _name_points(ax: Axes, places: Places, unit: RateUnit) -> None:
    """The number of qubits does not say which code a point is. Its highest point gets its name."""
    highest = {(it.code, places[it]): it for it in sorted(places, key=lambda it: unit.of(it).high)}
    if len(highest) > _MOST_NAMED_POINTS:
        return
    ax.margins(0.14)
    for (_, place), item in highest.items():
        if item.n and item.k:
            text, top = name_with_parameters(item, "").strip(), (place, unit.of(item).high)
            size = "xx-small" if is_compact(ax) else "x-small"
            ax.annotate(text, top, (0, 4), textcoords="offset points", ha="center", fontsize=size)
