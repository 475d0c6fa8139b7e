"""Logical against physical error rate."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qeckit.estimation.rates import Estimate
from qeckit.plots.curve_labels import (
    GivenLabels,
    curves_by_keys,
    curves_by_length,
    curves_by_rate,
    describe_curves,
    describe_rates,
    distances_of,
    given_labels,
)
from qeckit.plots.legends import add_key, add_legend
from qeckit.plots.style import (
    THIN,
    Look,
    axes_or_new,
    curve_style,
    cycled,
    has_own_style,
    ink,
    is_compact,
    label_axes,
    line_width,
    marker_size,
    paper,
    preferred,
)
from qeckit.plots.unencoded_lines import draw_unencoded
from qeckit.results.choosing import Keys, Where, parse_keys, select_results
from qeckit.results.curves import curves
from qeckit.results.fits.pseudo_threshold import pseudo_threshold, rounded_outwards
from qeckit.results.fits.sized_curves import shown_rate
from qeckit.results.result import Result
from qeckit.results.unencoded import Unencoded
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice, report_ignored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FILLS = {
    **{"exact": "full", "sample": "left", "tableau": "left", "recorded": "right"},
    **{"rare": "none", "spectrum": "none"},
}
_METHOD_NAMES = {
    "full": "exact",
    "left": "sampled",
    "right": "recorded",
    "none": "rare-event estimate",
}
# Plain dashes are the unencoded line's.
_DECODER_LINES = ("-", ":", "-.", (0, (7, 1.5)))
_DOTS, _BAND_OPACITY = (0, (1, 2)), 0.15
# In sizes of a curve's markers.
_RING, _CROSS = 2.2, 2.0
# Marks our curves, so that a later call on the same axes goes on with other colours.
_CURVE_ID = "qeckit-curve-"


def _curves_drawn(ax: Axes) -> int:
    return sum((line.get_gid() or "").startswith(_CURVE_ID) for line in ax.lines)


def curve_looks(ax: Axes, groups: list[list[Result]]) -> list[Look]:
    """Where each code has each decoder, the colour shows the code and the line the decoder."""
    first = _curves_drawn(ax)
    pairs = [((it[0].code, it[0].n, it[0].d), it[0].decoder) for it in groups]
    codes, decoders = (list(dict.fromkeys(column)) for column in zip(*pairs, strict=True))
    is_grid = len(set(pairs)) == len(pairs) == len(codes) * len(decoders)
    is_grid = is_grid and len(codes) > 1 and 1 < len(decoders) <= len(_DECODER_LINES)
    looks = []
    for index, (code, decoder) in enumerate(pairs, first):
        if is_grid and set(cycled(index)) <= {"color"}:
            colour, place = curve_style(first + codes.index(code))["color"], decoders.index(decoder)
            look = curve_style(place) | {"color": colour, "linestyle": _DECODER_LINES[place]}
        else:
            dashes = cycled(index).get("linestyle", preferred("lines.linestyle", "-"))
            look = curve_style(index) | {"linestyle": dashes}
        looks.append(look | {"linewidth": line_width(ax), "markersize": marker_size(ax)})
    return looks


def _draw_extrapolation(ax: Axes, x: Array, estimates: Array, is_fitted: Array, look: Look) -> None:
    """A dotted line in a band, as far as the measured points on either side."""
    is_joined = np.convolve(is_fitted, [1, 1, 1])[1:-1] > 0
    rate, low, high = np.where(is_joined, estimates, np.nan)
    dotted: Look = {"linestyle": _DOTS, "marker": ""}
    ax.plot(x, rate, **(look | dotted))
    ax.fill_between(x, low, high, color=look["color"], alpha=_BAND_OPACITY, linewidth=0)


def draw_curve(
    ax: Axes, places: list[float], points: list[Result], per_round: bool, look: Look, label: str
) -> None:
    """The line carries the label. Its markers are drawn apart, since their fills differ."""
    colour, x = look["color"], np.array(places, float)
    rate, low, high = np.array([shown_rate(item, per_round) for item in points]).T
    seen = (rate > 0) | (high == 0)
    # matplotlib hides a label that starts with an underscore.
    label = f" {label}" if label.startswith("_") else label
    identity = f"{_CURVE_ID}{_curves_drawn(ax)}"
    is_fitted = np.array([item.extrapolated for item in points])[seen]
    measured = np.where(is_fitted, np.nan, rate[seen])
    ax.plot(x[seen], measured, markevery=[], label=label, gid=identity, **look)
    if is_fitted.any():
        _draw_extrapolation(ax, x[seen], np.array([rate, low, high])[:, seen], is_fitted, look)
    thin: Look = {"ecolor": colour, "elinewidth": THIN * look["linewidth"]}
    if (wide := seen & (high > low)).any():
        bars = np.maximum(0, [(rate - low)[wide], (high - rate)[wide]])
        caps = preferred("errorbar.capsize", 0.4 * look["markersize"])
        ax.errorbar(x[wide], rate[wide], bars, fmt="none", capsize=caps, **thin)
    fills = np.array([_FILLS.get(item.method, "full") for item in points])
    for fill in sorted(set(fills[seen])):
        own = seen & (fills == fill)
        filled = {
            "linestyle": "",
            "fillstyle": fill.replace("none", "full"),
            "markerfacecolor": paper(ax) if fill == "none" else colour,
            "markerfacecoloralt": paper(ax),
            "markeredgecolor": colour,
            "markeredgewidth": preferred("lines.markeredgewidth", 0) or look["markersize"] / 5,
        }
        ax.plot(x[own], rate[own], zorder=3, **(look | filled))
    for place, bound in zip(x[~seen], high[~seen], strict=True):
        ax.errorbar(place, bound, 0.5 * bound, uplims=True, marker="_", color=colour, **thin)
    if (doubtful := seen & np.array([item.converged is False for item in points])).any():
        ax.plot(x[doubtful], rate[doubtful], linestyle="", zorder=4, **_mark(ax, "x", _CROSS, 1))


def _mark(ax: Axes, marker: str, size: float, strength: float = 0.65) -> Look:
    return {
        "marker": marker,
        "markersize": size * marker_size(ax),
        "markeredgewidth": marker_size(ax) / 5,
        "color": ink(ax, strength),
        "fillstyle": "none",
    }


def draw_ring(ax: Axes, p: float, item: Result, per_round: bool, look: Look) -> None:
    """The crossing of a result's curve with its unencoded line."""
    line = Unencoded.beside(item)
    assert line is not None
    ring = _mark(ax, "o", _RING) | {"color": look["color"]}
    ax.plot(p, line.rate(p, per_round), linestyle="", zorder=4, **ring)


def explain_marks(ax: Axes, results: list[Result], has_ring: bool) -> None:
    """A small figure names the methods only if they differ."""
    fills = {_FILLS.get(item.method) for item in results if item.rate > 0 and not item.extrapolated}
    if len(fills) > 1 or not is_compact(ax):
        for fill, name in _METHOD_NAMES.items():
            if fill in fills:
                add_key(ax, name, **(_mark(ax, "o", 1) | {"fillstyle": fill}))
    if any(item.extrapolated and item.rate > 0 for item in results):
        add_key(ax, "extrapolated (fit)", **(_mark(ax, "o", 1) | {"linestyle": _DOTS}))
    if has_ring:
        add_key(ax, "pseudo-threshold $p^*$", **_mark(ax, "o", _CROSS))
    if any(item.rate == 0 < item.high for item in results):
        add_key(ax, "no failures: upper bound", **_mark(ax, r"$\downarrow$", _CROSS))
    if any(item.converged is False and item.rate > 0 for item in results):
        add_key(ax, "not converged", **_mark(ax, "x", _CROSS))


_AXIS_LABELS = {"p": "Physical error rate $p$", "distance": "Distance", "rounds": "Rounds"}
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
    """Draw one curve per code and decoder against "p" or "rounds", or one per p against "distance".

    Bars are 95% intervals, and a point with no failures is an arrow down from its upper bound. A
    marker's fill shows the method, and extrapolated points lie on a dotted line in a band.
    A ring marks a crossing with the unencoded line, which is the
    rate of k bare qubits in the curve's experiment. Returns the axes.

    Args:
        results: What `simulate` or `load_results` returns.
        ax: The matplotlib axes to draw on. The default is a new figure.
        against: The horizontal axis, "p", "distance" or "rounds". The distance is that against
            the noise if it is proven for all of a family's sizes, and else the code's.
        per_round: Draw rates per round, not per shot. Saturated points are then left out.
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
    by_p = check_choice("horizontal axis", against, _AXIS_LABELS) == "p"
    xscale = check_choice("scale", xscale or ("log" if by_p else "linear"), SCALES)
    yscale = check_choice("scale", yscale or "log", SCALES)
    keys = parse_keys(group_by)
    if group_by and not keys:
        report_ignored("group_by", "it names no key")
    if not unencoded and not by_p:
        reason = f"a plot against the {against} has no unencoded line"
        report_ignored("unencoded", reason)
    named = [item for points in curves(select_results(results, where)) for item in points]
    places = _places(named, against)
    shown = [item for item in named if item.high > 0 or yscale == "linear"]
    shown = [item for item in shown if item.p != 0 or (by_p and xscale == "linear")]
    shown = _drawable(shown, against, per_round, places)
    places = {item: places[item] for item in shown}
    if keys:
        groups, shared, ours = curves_by_keys(places, keys)
    elif by_p:
        groups = _in_order(curves(shown))
        shared, ours = describe_curves(groups)
    elif against == "rounds":
        groups, shared, ours = curves_by_length(shown)
    else:
        groups = curves_by_rate({item: int(places[item]) for item in shown})
        shared, ours = describe_rates(groups)
    given = None if labels is None else given_labels(labels, groups, ours)
    ax = axes_or_new(ax)
    ax.set(xscale=xscale, yscale=yscale)
    if against == "distance":
        ticks = sorted(set(places.values()))
        ax.set_xticks(ticks, list(map(str, ticks)))
        ax.set_xticks([], minor=True)
    elif against == "rounds" and xscale == "linear":
        ax.locator_params("x", integer=True)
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
    vertical = f"Logical error rate per {'round' if per_round else 'shot'}"
    label_axes(ax, (shared, _AXIS_LABELS[against], vertical), (title, xlabel, ylabel))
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


def _places(results: list[Result], against: str) -> dict[Result, float]:
    """Where on the horizontal axis the results lie that have a place there."""
    if against == "distance":
        return dict(distances_of(results))
    values = {item: item.p if against == "p" else item.rounds for item in results}
    return {item: value for item, value in values.items() if value is not None}


def _drawable(
    with_rate: list[Result], against: str, per_round: bool, places: dict[Result, float]
) -> list[Result]:
    """Leaving out a point that has a rate is never done silently."""
    kept, reason = [item for item in with_rate if item in places], f"no {against}"
    if against == "distance":
        reason = "no known distance of the kind that its family is drawn by"
    if per_round:
        kept = [item for item in kept if not item.saturated]
        reason += ", or a saturated rate"
    if not kept:
        raise QecKitError(
            f"There is nothing to draw on logarithmic axes: every result has {reason}, p = 0 or a "
            f"rate of exactly 0. Simulate with `p` above 0, or plot against the other axis."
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
