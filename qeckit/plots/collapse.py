"""The curves of a threshold fit, scaled onto one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.plots.legends import add_legend
from qeckit.plots.style import (
    axes_or_new,
    curve_style,
    ink,
    is_compact,
    label_axes,
    line_width,
    marker_size,
    plain,
    preferred,
)
from qeckit.results.fits.sized_curves import NORMAL_QUANTILE
from qeckit.results.fits.threshold import Threshold, scaled_distance
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_collapse(
    fit: Threshold,
    ax: Axes | None = None,
    *,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Axes:
    """Draw the fitted points against the scaling variable. In a good fit they lie on one line.

    `title`, `xlabel` and `ylabel` replace ours, and "" leaves one out.

    >>> import qeckit as qk
    >>> codes = ["repetition:9", "repetition:13", "repetition:17"]
    >>> results = qk.simulate(codes, noise="bit-flip", p="0.45:0.55:7", decoder="lookup")
    >>> plot_collapse(qk.threshold(results)).get_ylabel()
    'Logical error rate per shot'
    """
    if fit is None:
        raise QecKitError(
            "There is no threshold to draw, since the curves do not cross. Widen the range of p."
        )
    if not isinstance(fit, Threshold):
        raise QecKitError(f"{shorten(repr(fit))} is no fit. Give what threshold returns.")
    ax, points = axes_or_new(ax), fit.points
    x = scaled_distance(points, math.log(fit.threshold), 1 / fit.exponent)
    scale, rates = points.sizes.min() ** (1 / fit.exponent), np.exp(points.logarithms)
    width = 0.77 * line_width(ax)
    for index, size in enumerate(np.unique(points.sizes)):
        own = points.sizes == size
        bars = rates[own] * np.abs(
            np.expm1(np.outer([-1, 1], NORMAL_QUANTILE * points.errors[own]))
        )
        ax.errorbar(
            scale * x[own],
            rates[own],
            bars,
            linestyle="",
            markersize=preferred("lines.markersize", 0.8 * marker_size(ax)),
            capsize=preferred("errorbar.capsize", 2),
            elinewidth=width,
            label=f"$L$ = {size:g}",
            **curve_style(index),
        )
    line = np.linspace(x.min(), x.max(), 100)
    fitted = np.exp(np.polyval(fit.polynomial, line))
    look: dict[str, Any] = {"linewidth": width, "marker": ""}
    ax.plot(scale * line, fitted, color=ink(ax), linestyle="-", label="fit", **look)
    ax.axvline(0, color=ink(ax, 0.4), linestyle="--", **look)
    ax.set_yscale("log" if rates.max() > 10 * rates.min() else "linear")
    variable = rf"$\ln(p / p_\mathrm{{th}}) \, L^{{1/\nu}}$, with $\nu$ = {fit.exponent:.2f}"
    heading = plain(str(fit).capitalize())
    if is_compact(ax):
        heading = heading.replace(" (", "\n(")
    else:
        variable += " and $L$ the code's size"
    vertical = f"Logical error rate per {'round' if fit.per_round else 'shot'}"
    label_axes(ax, (heading, variable, vertical), (title, xlabel, ylabel))
    add_legend(ax)
    return ax
