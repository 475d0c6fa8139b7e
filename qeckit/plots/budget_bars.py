"""The error budget as bars."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from qeckit.plots.curve_labels import GivenLabels, given_labels
from qeckit.plots.legends import add_legend
from qeckit.plots.style import (
    COLOURS,
    axes_or_new,
    curve_style,
    ink,
    is_compact,
    label_axes,
    line_width,
    plain,
    preferred,
)
from qeckit.results.curves import varied_options
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_KINDS = 20
_SETTINGS = (
    "noise",
    "bias",
    "erasure_fraction",
    "basis",
    "extraction",
    "schedule",
    "program",
    "decoder",
    "rounds",
)
# The share of the room between two kinds that their bars fill.
_FILLED = 0.8


def _labels(results: list[Result]) -> list[str]:
    """The code and p, and whatever else tells the results apart."""
    varied = [name for name in _SETTINGS if len({getattr(item, name) for item in results}) > 1]
    labels = []
    for item, options in zip(results, varied_options(results), strict=True):
        parts = [shorten(item.code, 24)]
        for name in varied:
            if (value := getattr(item, name)) is not None:
                parts.append(f"{name.replace('_', ' ')} {value}")
        parts += filter(None, options)
        if item.p is not None:
            parts.append(f"p = {item.p:g}")
        if item.converged is False:
            parts.append("not converged")
        labels.append(plain(", ".join(parts)))
    return labels


def plot_error_budget(
    results: Result | Iterable[Result],
    ax: Axes | None = None,
    *,
    labels: GivenLabels | None = None,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
) -> Axes:
    """Draw how much the rate owes to each kind of fault, with 95% intervals.

    Of more than seven results, seven are drawn that spread evenly over the list. Of more than
    twenty kinds, the largest are. The keywords are as in `plot_error_rates`.

    >>> import qeckit as qk
    >>> results = qk.simulate("steane", noise="phenomenological", p=0.01, rounds=1, budget=True)
    >>> [label.get_text() for label in plot_error_budget(results).get_yticklabels()][-1]
    'readout'
    """
    given = [results] if isinstance(results, Result) else list(results)
    known = [item for item in given if isinstance(item, Result) and item.error_budget]
    if not known:
        raise QecKitError(
            "No result has an error budget. Simulate with `budget`, until enough shots have failed."
        )
    chosen = np.unique(np.linspace(0, len(known) - 1, len(COLOURS)).round().astype(int))
    shown = [known[index] for index in chosen]
    budgets = [item.error_budget or {} for item in shown]
    largest: dict[str, float] = {}
    for budget in budgets:
        for name, entry in budget.items():
            largest[name] = max(largest.get(name, 0.0), abs(entry["value"]))
    names = sorted(largest, key=lambda name: -largest[name])[:_MOST_KINDS]
    texts = _labels(shown)
    if labels is not None:
        texts = given_labels(labels, [[item] for item in shown], texts)
    ax, height = axes_or_new(ax), _FILLED / len(shown)
    whiskers = {
        "ecolor": ink(ax, 1),  # a grey is lost against a dark bar
        "elinewidth": 0.7 * line_width(ax),
        "capsize": preferred("errorbar.capsize", 2),
    }
    for index, (budget, label) in enumerate(zip(budgets, texts, strict=True)):
        rows = np.array([row for row, name in enumerate(names) if name in budget])
        value, low, high = (
            np.array([budget[names[row]][key] for row in rows]) for key in ("value", "low", "high")
        )
        ax.barh(
            rows + (index + 0.5) * height - _FILLED / 2,
            value,
            height,
            xerr=[value - low, high - value] if (low < high).any() else None,
            color=curve_style(index)["color"],
            error_kw=dict(whiskers),
            label=label,
        )
    ax.set_yticks(range(len(names)), [plain(shorten(name, 28)) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.axvline(0, color=ink(ax, 0.7), linewidth=0.8, marker="")
    slope = r"$\partial \ln(\mathrm{rate\ per\ shot}) \,/\, \partial \ln p$"
    if not is_compact(ax):
        slope += " of each kind of fault"
    label_axes(ax, ("Error budget", slope, ""), (title, xlabel, ylabel))
    ax.grid(axis="y", visible=False)
    add_legend(ax)
    return ax
