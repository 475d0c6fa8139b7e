"""Logical against physical error rate."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from qeckit.estimation.rates import Estimate
from qeckit.plots.curve_labels import (
    curves_by_keys,
    curves_by_rate,
    describe_curves,
    describe_rates,
    distances_of,
)
from qeckit.plots.given_labels import GivenLabels, given_labels
from qeckit.plots.legends import add_legend
from qeckit.plots.rate_marks import (
    curve_looks,
    draw_curve,
    draw_ring,
    explain_marks,
)
from qeckit.plots.style import axes_or_new, has_own_style, is_compact, label_axes
from qeckit.plots.unencoded_lines import draw_unencoded
from qeckit.results.choosing import Keys, Where, parse_keys, select_results
from qeckit.results.curves import curves
from qeckit.results.pseudo_threshold import pseudo_threshold, rounded_outwards
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice
from qeckit.support.ignored_arguments import report_ignored

if TYPE_CHECKING:
    from matplotlib.axes import Axes


SCALES = ("log", "linear")
# A legend gives a pseudo-threshold's interval, not its value, if the ends are this far apart.
_WIDE_RATIO = 1.25
_HIGHEST_RATE_SHOWN = 1.5
_UNPROTECTED = "\n(unprotected against part of this noise)"


def plot_error_rates(
    results: Iterable[Result],
    ax: Axes | None = None,
    *,
    against: str = "p",
    per_round: bool = False,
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
    """Draw one curve per code and decoder against "p", or one per p against "distance".

    Bars are 95% intervals, and a point with no failures is an arrow down from its upper bound. A
    marker's fill shows the method. A ring marks a crossing with the unencoded line, which is the
    rate of k bare qubits in the curve's experiment. Returns the axes.

    Args:
        results: What `simulate` or `load_results` returns.
        ax: The matplotlib axes to draw on. The default is a new figure.
        against: The horizontal axis, "p" or "distance". The distance is that against the noise
            if it is proven for all of a family's sizes, and else the code's.
        per_round: Draw rates per round, not per shot. Saturated points are then left out.
        where: Draw only the results that meet these conditions, as `select_results` takes them.
        group_by: Keys such as "decoder,d". The points that agree in them make one curve.
        labels: One for each curve, or one with keys for all, such as "{decoder}, $d$ = {d}".
        title: In place of what the curves share. "" leaves it out.
        xlabel: The label of the horizontal axis.
        ylabel: The label of the vertical axis.
        xscale: "log" or "linear". The default is "log" for p, and "linear" for the distance.
        yscale: "log", which is the default, or "linear".
        unencoded: Draw the rate of bare qubits, and the crossings with it.

    >>> import qeckit as qk
    >>> plot_error_rates(qk.simulate("steane", p=[0.01, 0.1])).get_xscale()
    'log'
    """
    by_p = check_choice("horizontal axis", against, ("p", "distance")) == "p"
    xscale = check_choice("scale", xscale or ("log" if by_p else "linear"), SCALES)
    yscale = check_choice("scale", yscale or "log", SCALES)
    keys = parse_keys(group_by)
    if group_by and not keys:
        report_ignored("group_by", "it names no key")
    if not unencoded and not by_p:
        reason = "a plot against the distance has no unencoded line"
        report_ignored("unencoded", reason, "--no-unencoded")
    named = [item for points in curves(select_results(results, where)) for item in points]
    distances = {} if by_p else distances_of(named)
    shown = [item for item in named if item.high > 0 or yscale == "linear"]
    shown = [item for item in shown if item.p != 0 or (by_p and xscale == "linear")]
    shown = _drawable(shown, by_p, per_round, distances)
    places: dict[Result, float] = {item: item.p or 0 if by_p else distances[item] for item in shown}
    if keys:
        groups, shared, ours = curves_by_keys(places, keys)
    elif by_p:
        groups = _in_order(curves(shown))
        shared, ours = describe_curves(groups)
    else:
        groups = curves_by_rate({item: distances[item] for item in shown})
        shared, ours = describe_rates(groups)
    given = None if labels is None else given_labels(labels, groups, ours)
    ax = axes_or_new(ax)
    ax.set(xscale=xscale, yscale=yscale)
    if not by_p:
        ticks = sorted(set(places.values()))
        ax.set_xticks(ticks, list(map(str, ticks)))
        ax.set_xticks([], minor=True)
    elif xscale == "log":
        _label_narrow_range(ax, list(places.values()))
    rings, looks = list[float](), curve_looks(ax, groups)
    for index, (points, look) in enumerate(zip(groups, looks, strict=True)):
        crossing = _crossing(points) if by_p and unencoded else None
        label = ours[index] + _remarks(ax, points, crossing) if given is None else given[index]
        draw_curve(ax, [places[item] for item in points], points, per_round, look, label)
        if crossing:
            rings.append(crossing.value)
            draw_ring(ax, crossing.value, points[0], per_round, look)
    if by_p and unencoded:
        draw_unencoded(ax, groups, per_round, looks, rings)
    if yscale == "log" and ax.get_ylim()[1] > _HIGHEST_RATE_SHOWN:
        ax.set_ylim(top=_HIGHEST_RATE_SHOWN)
    if yscale == "log" and is_compact(ax):
        _thin_minor_labels(ax)
    explain_marks(ax, shown, has_ring=bool(rings))
    horizontal = "Physical error rate $p$" if by_p else "Distance"
    vertical = f"Logical error rate per {'round' if per_round else 'shot'}"
    label_axes(ax, (shared, horizontal, vertical), (title, xlabel, ylabel))
    add_legend(ax)
    return ax


def _in_order(groups: list[list[Result]]) -> list[list[Result]]:
    """sinter writes its rows as they finish, so their order means nothing."""
    if not all(points[0].metadata for points in groups):
        return groups
    return sorted(
        groups, key=lambda it: (it[0].d or 0, it[0].n or 0, it[0].decoder or "", it[0].code)
    )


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


def _drawable(
    with_rate: list[Result], by_p: bool, per_round: bool, distances: dict[Result, int]
) -> list[Result]:
    """Leaving out a point that has a rate is never done silently."""
    if by_p:
        kept, reason = [item for item in with_rate if item.p is not None], "no p"
    else:
        kept = [item for item in with_rate if item in distances]
        reason = "no known distance of the kind that its family is drawn by"
    if per_round:
        kept = [item for item in kept if not item.saturated]
        reason += ", or a saturated rate"
    if not kept:
        raise QecKitError(
            f"There is nothing to draw on logarithmic axes: every result has {reason}, p = 0 or a "
            f"rate of exactly 0. Simulate with -p above 0, or plot against the other axis."
        )
    if left := len(with_rate) - len(kept):
        warnings.warn(
            f"Left {left} point(s) out of the plot: {reason}.", QecKitWarning, stacklevel=3
        )
    return kept


def _thin_minor_labels(ax: Axes) -> None:
    """Around one power of ten, matplotlib labels 2, 3, 4 and 6, which a small figure cannot fit."""
    from matplotlib.ticker import LogLocator

    low, high = ax.get_ylim()
    if 6 < high / low < 100 and math.floor(math.log10(high)) <= math.ceil(math.log10(low)):
        ax.yaxis.set_minor_locator(LogLocator(subs=(2, 4)))


def _label_narrow_range(ax: Axes, rates: list[float]) -> None:
    """Within a decade, powers of ten make poor labels."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

    if min(rates) == max(rates):  # matplotlib would warn of an empty range
        ax.set_xlim(rates[0] / 1.6, rates[0] * 1.6)
    elif max(rates) / min(rates) < 6:
        # Even steps crowd together at the upper end of a wide range.
        is_crowded = is_compact(ax) and max(rates) / min(rates) > 3
        even = MaxNLocator(4 if is_compact(ax) else 6, steps=[1, 2, 5, 10])
        ax.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 3, 5)) if is_crowded else even,
            major_formatter=StrMethodFormatter("{x:.4g}"),
            minor_locator=NullLocator(),
        )
