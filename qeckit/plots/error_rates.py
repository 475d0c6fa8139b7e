"""Logical against physical error rate."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qeckit.estimation.rates import any_of, rate_over_rounds
from qeckit.plots.curve_labels import curves_by_rate, describe_curves, describe_rates, distances_of
from qeckit.plots.style import axes_or_new, curve_style, finish
from qeckit.results.curves import as_results, curves
from qeckit.results.pseudo_threshold import pseudo_threshold, rounded_outwards
from qeckit.results.result import Result
from qeckit.results.sized_curves import shown_rate
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FILLS = {"exact": "full", "sample": "left", "tableau": "left", "rare": "none"}
_METHOD_NAMES = {"full": "exact", "left": "sampled", "none": "rare-event estimate"}
# A legend gives a pseudo-threshold's interval, not its value, if the ends are this far apart.
_WIDE_RATIO = 1.25
Entry = tuple[Any, str]


class _Unencoded(NamedTuple):
    """Bare qubits that wait for as many rounds as the rates of a curve are taken over."""

    k: int
    rounds: int
    tracked: int

    @staticmethod
    def beside(item: Result, per_round: bool) -> _Unencoded:
        if per_round or (item.rounds or 1) == 1:
            return _Unencoded(item.k or 0, 1, 1)
        return _Unencoded(item.k or 0, item.rounds or 1, item.tracked)

    def rate(self, p: float) -> float:
        return rate_over_rounds(any_of(p, self.k), self.rounds, self.tracked)


def plot_error_rates(
    results: Iterable[Result],
    ax: Axes | None = None,
    *,
    against: str = "p",
    per_round: bool = False,
) -> Axes:
    """Draw one curve per code against "p", or one per p against "distance". Returns the axes.

    Bars are 95% intervals, and a point with no failures is an arrow down from its upper bound. A
    marker's fill shows the method. A ring marks a crossing with the unencoded line, which is taken
    over as many rounds as the curve.

    Args:
        results: What `simulate` or `load_results` returns.
        ax: The matplotlib axes to draw on. The default is a new figure.
        against: The horizontal axis, "p" or "distance". The distance is that against the noise
            if it is proven for all of a family's sizes, and else the code's.
        per_round: Draw rates per round, not per shot. Saturated points are then left out.

    >>> import qeckit as qk
    >>> plot_error_rates(qk.simulate("steane", p=[0.01, 0.1])).get_xscale()
    'log'
    """
    by_p = check_choice("horizontal axis", against, ("p", "distance")) == "p"
    named = [item for points in curves(as_results(results)) for item in points]
    distances = {} if by_p else distances_of(named)
    results = _drawable(named, by_p, per_round, distances)
    distances = {item: distances[item] for item in results if item in distances}
    groups = curves(results) if by_p else curves_by_rate(distances)
    title, labels = describe_curves(groups) if by_p else describe_rates(groups)
    ax = axes_or_new(ax)
    ax.set(yscale="log", ylabel=f"Logical error rate per {'round' if per_round else 'shot'}")
    if by_p:
        ax.set(xscale="log", xlabel="Physical error rate $p$")
        _label_narrow_range(ax, [item.p or 0 for item in results])
    else:
        ax.set(xlabel="Distance", xticks=sorted(set(distances.values())))
    entries, has_ring = [], False
    for index, (points, label) in enumerate(zip(groups, labels, strict=True)):
        style = curve_style(index)
        places = [item.p if by_p else distances[item] for item in points]
        handle = _draw_curve(ax, places, points, per_round, style)
        if by_p and (crossing := pseudo_threshold(points)):
            has_ring = True
            if crossing.high > _WIDE_RATIO * crossing.low:
                label += ",  $p^*$ ≈ {} to {}".format(*rounded_outwards(crossing))
            else:
                label += f",  $p^*$ ≈ {crossing.value:#.2g}"
            ring: dict[str, Any] = {
                "marker": "o",
                "markersize": 11,
                "fillstyle": "none",
                "zorder": 4,
            }
            height = _Unencoded.beside(points[0], per_round).rate(crossing.value)
            ax.plot(crossing.value, height, **(style | ring))
        entries.append((handle, label))
    if by_p:
        entries += _draw_unencoded(ax, groups, per_round)
    ax.set_ylim(top=min(ax.get_ylim()[1], 1.5))
    finish(ax, title, entries + _explain_marks(results, has_ring))
    return ax


def _drawable(
    results: list[Result], by_p: bool, per_round: bool, distances: dict[Result, int]
) -> list[Result]:
    """Leaving out a point that has a rate is never done silently."""
    with_rate = [item for item in results if item.high > 0 and item.p != 0]
    if by_p:
        kept, reason = [item for item in with_rate if item.p], "no p"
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


def _label_narrow_range(ax: Axes, rates: list[float]) -> None:
    """Within a decade, powers of ten make poor labels."""
    from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter

    if min(rates) == max(rates):  # matplotlib would warn of an empty range
        ax.set_xlim(rates[0] / 1.6, rates[0] * 1.6)
    elif max(rates) / min(rates) < 6:
        ax.xaxis.set(
            major_locator=MaxNLocator(6, steps=[1, 2, 5, 10]),
            major_formatter=StrMethodFormatter("{x:.4g}"),
            minor_locator=NullLocator(),
        )


def _draw_curve(
    ax: Axes, places: list[Any], points: list[Result], per_round: bool, style: dict[str, Any]
) -> Any:
    from matplotlib.lines import Line2D

    colour, x = style["color"], np.array(places, float)
    rate, low, high = np.array([shown_rate(item, per_round) for item in points]).T
    seen = rate > 0
    ax.plot(x[seen], rate[seen], linewidth=1.3, color=colour)
    if (wide := seen & (high > low)).any():
        bars = np.maximum(0, [(rate - low)[wide], (high - rate)[wide]])
        ax.errorbar(x[wide], rate[wide], bars, fmt="none", ecolor=colour, capsize=2, elinewidth=1)
    fills = np.array([_FILLS.get(item.method, "full") for item in points])
    for fill in set(fills[seen]):
        own, face = seen & (fills == fill), "white" if fill == "none" else colour
        look = {
            "fillstyle": fill.replace("none", "full"),
            "markerfacecolor": face,
            "markerfacecoloralt": "white",
        }
        ax.plot(x[own], rate[own], linestyle="", markersize=5, zorder=3, **style, **look)
    for place, bound in zip(x[~seen], high[~seen], strict=True):
        ax.errorbar(place, bound, 0.5 * bound, uplims=True, marker="_", color=colour)
    if (doubtful := seen & np.array([item.converged is False for item in points])).any():
        ax.plot(x[doubtful], rate[doubtful], "x", color="black", markersize=10, zorder=4)
    return Line2D([], [], markersize=5, linewidth=1.3, **style)


def _draw_unencoded(ax: Axes, groups: list[list[Result]], per_round: bool) -> list[Entry]:
    owners = [_Unencoded.beside(points[0], per_round) for points in groups]
    lines = sorted({line for line in owners if line.k})
    rates = [item.p for points in groups for item in points if item.p]
    low, high = min(rates), max(rates)
    if low == high:  # a single p still gets a visible stretch of the line
        low, high = low / 1.5, min(1, high * 1.5)
    p = np.geomspace(low, high, 100)
    entries = []
    for index, line in enumerate(lines):
        words, colour = ["unencoded"], "0.35"
        if any(other.k > 1 for other in lines):
            words.append(f"$k$ = {line.k}")
        if line.rounds > 1:
            words.append(f"{line.rounds} rounds")
            if len(lines) > 1 and owners.count(line) == 1:
                colour = curve_style(owners.index(line))["color"]
        dashes = (0, (4, 2, *(1, 2) * index))
        (handle,) = ax.plot(p, list(map(line.rate, p)), color=colour, linestyle=dashes, linewidth=1)
        entries.append((handle, ", ".join(words)))
    return entries


def _explain_marks(results: list[Result], has_ring: bool) -> list[Entry]:
    from matplotlib.lines import Line2D

    def mark(marker: str, size: float, fill: Any = "none") -> Any:
        return Line2D(
            [], [], color="0.35", linestyle="", marker=marker, markersize=size, fillstyle=fill
        )

    fills = {_FILLS.get(item.method) for item in results if item.rate > 0}
    entries = [(mark("o", 5, fill), name) for fill, name in _METHOD_NAMES.items() if fill in fills]
    if has_ring:
        entries.append((mark("o", 10), "pseudo-threshold $p^*$"))
    if any(item.rate == 0 for item in results):
        entries.append((mark(r"$\downarrow$", 9), "no failures: upper bound"))
    if any(item.converged is False and item.rate > 0 for item in results):
        entries.append((mark("x", 9), "not converged"))
    return entries
