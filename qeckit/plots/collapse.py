"""The curves of a threshold fit, scaled onto one."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.plots.style import axes_or_new, curve_style, finish
from qeckit.results.sized_curves import NORMAL_QUANTILE
from qeckit.results.threshold import Threshold, scaled_distance
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_collapse(fit: Threshold, ax: Axes | None = None) -> Axes:
    """Draw the fitted points against the scaling variable. In a good fit they lie on one line.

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
    entries: list[tuple[Any, str]] = []
    for index, size in enumerate(np.unique(points.sizes)):
        own = points.sizes == size
        bars = rates[own] * np.abs(
            np.expm1(np.outer([-1, 1], NORMAL_QUANTILE * points.errors[own]))
        )
        handle = ax.errorbar(
            scale * x[own],
            rates[own],
            bars,
            linestyle="",
            markersize=4,
            capsize=2,
            **curve_style(index),
        )
        entries.append((handle, f"$L$ = {size:g}"))
    line = np.linspace(x.min(), x.max(), 100)
    (curve,) = ax.plot(
        scale * line, np.exp(np.polyval(fit.polynomial, line)), color="0.35", linewidth=1
    )
    entries.append((curve, "fit"))
    ax.axvline(0, color="0.6", linewidth=0.8, linestyle="--")
    variable = r"$\ln(p / p_\mathrm{th}) \, L^{1/\nu}$"
    ax.set_xlabel(rf"{variable}, with $\nu$ = {fit.exponent:.2f} and $L$ the code's size")
    ax.set_yscale("log" if rates.max() > 10 * rates.min() else "linear")
    ax.set_ylabel(f"Logical error rate per {'round' if fit.per_round else 'shot'}")
    finish(ax, str(fit).capitalize(), entries)
    return ax
