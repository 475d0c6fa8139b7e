"""Logical errors against the length of a run, and the error per round against the distance."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qeckit.estimation.rates import Estimate
from qeckit.plots.curve_marks import draw_curve
from qeckit.plots.legends import add_legend
from qeckit.plots.style import (
    Look,
    axes_or_new,
    curve_style,
    figure_size,
    ink,
    label_axes,
    line_width,
    marker_size,
    plain,
)
from qeckit.results.fits.decay import ErrorPerRound
from qeckit.results.rate_units import RateUnit
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_error_per_round(
    fits: Sequence[ErrorPerRound], ax: Axes | None = None, *, title: str | None = None
) -> Axes:
    """Draw each distance's rates against the rounds, with the curves that `error_per_round` fitted.

    >>> import qeckit as qk
    >>> memory = {"noise": "bit-flip", "p": 0.1, "basis": "z"}
    >>> runs = [qk.simulate("bit-flip", rounds=it, **memory)[0] for it in (1, 2, 3)]
    >>> plot_error_per_round(qk.error_per_round(runs)).get_xlabel()
    'Rounds'
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(fits, Sequence) or not all(isinstance(it, ErrorPerRound) for it in fits):
        raise QecKitError(f"{shorten(repr(fits))} is no fit. Give what error_per_round returns.")
    ax = axes_or_new(ax)
    for index, fit in enumerate(fits):
        look: Look = curve_style(index) | {
            "linewidth": line_width(ax),
            "markersize": marker_size(ax),
        }
        rounds = [float(item.rounds or 0) for item in fit.results]
        size = f"$d$ = {fit.distance}: " if fit.distance else ""
        value, low, high = fit.per_round
        label = f"{size}{value:.2e} per round" if low else f"{size}under {high:.2e} per round"
        draw_curve(ax, rounds, list(fit.results), RateUnit(), look | {"linestyle": ""}, "")
        lengths = np.linspace(min(rounds), max(rounds), 100)
        fitted = [fit.rate_after(it) or np.nan for it in lengths]
        ax.plot(lengths, fitted, label=label, markevery=[], **look)
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ours = "Runs, and the fitted error per round", "Rounds", "Logical error rate per shot"
    label_axes(ax, ours, (title, None, None))
    add_legend(ax)
    return ax


def _draw_factor(ax: Axes, fits: Sequence[ErrorPerRound], factor: Estimate) -> None:
    shown = [fit for fit in fits if fit.per_round.low > 0]
    distances = np.array([fit.distance for fit in shown], float)
    value, low, high = np.array([fit.per_round for fit in shown]).T
    for index, fit in enumerate(fits):
        if fit in shown:
            own = shown.index(fit)
            bars = [[value[own] - low[own]], [high[own] - value[own]]]
            ax.errorbar(distances[own], value[own], bars, capsize=2, **curve_style(index))
    slope, weights = -np.log(factor.value) / 2, np.maximum(np.log(high / low), 1e-4) ** -2.0
    level = np.average(np.log(value) - slope * distances, weights=weights)
    label = rf"fit: $\Lambda$ = {factor.value:.3g} ({factor.low:.3g} to {factor.high:.3g})"
    ax.plot(distances, np.exp(level + slope * distances), color=ink(ax), zorder=1, label=label)
    ax.set(yscale="log", xticks=distances)
    ours = "Suppression with distance", "Distance", "Logical error rate per round"
    label_axes(ax, ours, (None, None, None))
    add_legend(ax)


def draw_decays(
    studies: Mapping[str, tuple[Sequence[ErrorPerRound], Estimate | None]], title: str | None
) -> Axes:
    """A row for each named study, with its fits and its Λ, as `qeckit threshold --plot` writes."""
    from matplotlib.figure import Figure

    columns = 2 if any(factor for _, factor in studies.values()) else 1
    (width, height), rows = figure_size(), len(studies)
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    for row, (name, (fits, factor)) in enumerate(studies.items()):
        ax = plot_error_per_round(
            fits, figure.add_subplot(rows, columns, row * columns + 1), title=title
        )
        if name:
            heading = f"{plain(shorten(name, 60))}\n{ax.get_title()}".strip()
            ax.set_title(heading, fontsize=ax.title.get_fontsize())
        if factor is not None:
            _draw_factor(figure.add_subplot(rows, columns, row * columns + 2), fits, factor)
    return figure.axes[0]
