"""How one curve of error rates is drawn: its line, bars and markers, and the key to those."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qeckit.plots.legends import add_key
from qeckit.plots.style import (
    THIN,
    Look,
    curve_style,
    cycled,
    ink,
    is_compact,
    line_width,
    marker_size,
    paper,
    preferred,
)
from qeckit.results.rate_units import RateUnit
from qeckit.results.result import Result
from qeckit.results.unencoded import Unencoded
from qeckit.support.compilation import Array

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
    ax: Axes, places: list[float], points: list[Result], unit: RateUnit, look: Look, label: str
) -> None:
    """The line carries the label. Its markers are drawn apart, since their fills differ."""
    colour, x = look["color"], np.array(places, float)
    rate, low, high = np.array([unit.of(item) for item in points]).T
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
    # An arrow would otherwise scale the axes to its one point, and matplotlib would warn of that.
    ax.update_datalim(np.column_stack([x[~seen], high[~seen]]))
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


def draw_ring(ax: Axes, p: float, item: Result, unit: RateUnit, look: Look) -> None:
    """The crossing of a result's curve with its unencoded line."""
    line = Unencoded.beside(item)
    assert line is not None
    ring = _mark(ax, "o", _RING) | {"color": look["color"]}
    ax.plot(p, unit.of_unencoded(line, p), linestyle="", zorder=4, **ring)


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
