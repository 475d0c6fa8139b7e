"""The figures that `--plot` writes for `qeckit simulate` and `qeckit threshold`."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

from qeckit.plots.budget_bars import plot_error_budget
from qeckit.plots.collapse import plot_collapse
from qeckit.plots.error_rates import plot_error_rates
from qeckit.plots.style import figure_size, offscreen_axes, plain
from qeckit.results.fits.threshold import Threshold
from qeckit.results.result import Result
from qeckit.support.errors import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_results(results: list[Result], per_logical_qubit: bool = False) -> Axes:
    """The curves, with any error budgets beside them. Those of a single point stand alone."""
    from matplotlib.figure import Figure

    # Circuits with noise of their own have no p.
    against = "distance" if all(result.p is None for result in results) else "p"
    draw = functools.partial(plot_error_rates, against=against, per_logical_qubit=per_logical_qubit)
    if not any(result.error_budget for result in results):
        return draw(results, offscreen_axes())
    if len(results) == 1:
        return plot_error_budget(results, offscreen_axes())
    width, height = figure_size()
    curves, bars = Figure(figsize=(2 * width, height), layout="constrained").subplots(1, 2)
    draw(results, curves)
    return plot_error_budget(results, bars)


def draw_collapses(fits: dict[str, Threshold], title: str | None) -> Axes:
    """One panel of the usual size for each fit, under the name of its group if it has one."""
    from matplotlib.figure import Figure

    columns = math.ceil(math.sqrt(len(fits)))
    rows, (width, height) = math.ceil(len(fits) / columns), figure_size()
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(fits))]
    for ax, (name, fit) in zip(panels, fits.items(), strict=True):
        plot_collapse(fit, ax, title=title)
        if name:
            heading = f"{plain(shorten(name, 60))}\n{ax.get_title()}".strip()
            ax.set_title(heading, fontsize=ax.title.get_fontsize())
    return panels[0]
