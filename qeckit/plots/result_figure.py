"""The figure that `qeckit simulate --plot` writes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qeckit.plots.budget_bars import plot_error_budget
from qeckit.plots.error_rates import plot_error_rates
from qeckit.plots.style import FIGURE_SIZE, offscreen_axes
from qeckit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_results(results: list[Result]) -> Axes:
    """The curves, with any error budgets beside them. Those of a single point stand alone."""
    from matplotlib.figure import Figure

    # Circuits with noise of their own have no p.
    against = "distance" if all(result.p is None for result in results) else "p"
    if not any(result.error_budget for result in results):
        return plot_error_rates(results, offscreen_axes(), against=against)
    if len(results) == 1:
        return plot_error_budget(results, offscreen_axes())
    width, height = FIGURE_SIZE
    curves, bars = Figure(figsize=(2 * width, height), layout="constrained").subplots(1, 2)
    plot_error_rates(results, curves, against=against)
    return plot_error_budget(results, bars)
