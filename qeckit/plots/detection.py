"""What recorded shots say of a device: detection fractions, and correlations between detectors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qeckit.laboratory.fitting.noise_fit import NoiseFit
from qeckit.plots.legends import add_legend
from qeckit.plots.style import axes_or_new, curve_style, figure_size, ink, label_axes
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_TEXTS = None, None, None
_MOST_NAMED, _MOST_RINGS, _MOST_LARGE_MARKERS = 3, 50, 150
# The colours are linear up to this share of the largest correlation, and logarithmic above.
_LINEAR_SHARE = 0.05


def _checked(fit: NoiseFit) -> NoiseFit:
    if not isinstance(fit, NoiseFit):
        raise QecKitError(f"{shorten(repr(fit))} is no fit. Give what fit_noise returns.")
    return fit


def _round_means(fit: NoiseFit, fractions: Array) -> Array:
    return np.asarray(np.bincount(fit.rounds, fractions) / np.bincount(fit.rounds))


def _mark_noisy(ax: Axes, fit: NoiseFit) -> None:
    noisy, observed = fit.noisy_detectors, fit.detection_fractions
    if noisy:
        ax.plot(
            noisy, observed[noisy], "o", mfc="none", ms=8, color=ink(ax, 1), label="far too often"
        )
    for detector in noisy[:_MOST_NAMED]:
        place = detector, observed[detector]
        ax.annotate(f"D{detector}", place, (0, 6), textcoords="offset points", ha="center", size=7)


def plot_detection_fractions(
    fit: NoiseFit, ax: Axes | None = None, *, against: str = "detector"
) -> Axes:
    """Draw how often detectors fire against "detector" or "round", beside what the models expect.

    >>> import qeckit as qk
    >>> circuit = qk.memory_circuit("bit-flip", "circuit", 0.01, rounds=3, basis="z")
    >>> np.save("results.npy", qk.sample(circuit, 1000, seed=1))
    >>> fit = qk.fit_noise(circuit, measurements="results.npy")
    >>> plot_detection_fractions(fit, against="round").get_xlabel()
    'Round'
    """
    from matplotlib.ticker import MaxNLocator

    by_round = check_choice("horizontal axis", against, ("detector", "round")) == "round"
    series = [_checked(fit).detection_fractions, fit.expected_fractions, fit.fitted_fractions]
    if by_round:
        series = [_round_means(fit, it) for it in series]
    ax, size = axes_or_new(ax), 5 if len(series[0]) <= _MOST_LARGE_MARKERS else 2
    line = "-" if by_round else ""
    colours = [curve_style(index)["color"] for index in range(3)]
    ax.plot(series[0], "o", ms=size, color=colours[0], label="observed", zorder=3)
    ax.plot(
        series[1], f"_{line}", ms=1.6 * size, color=colours[1], label="expected by the given model"
    )
    ax.plot(
        series[2],
        f"x{line}",
        ms=1.6 * size,
        mew=0.6,
        lw=0.6,
        color=colours[2],
        label="fitted model",
    )
    if not by_round:
        _mark_noisy(ax, fit)
    ax.set_ylim(0, 1.45 * max(1e-6, *(it.max() for it in series)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    vertical = "Mean detection fraction" if by_round else "Detection fraction"
    label_axes(
        ax, (f"By {against}, in {fit.shots:,} shots", against.capitalize(), vertical), _NO_TEXTS
    )
    add_legend(ax)
    return ax


def plot_correlations(fit: NoiseFit, ax: Axes | None = None) -> Axes:
    """Draw the matrix of pair correlations, with a ring on the strongest that the model lacks.

    >>> import qeckit as qk
    >>> circuit = qk.memory_circuit("bit-flip", "circuit", 0.01, rounds=3, basis="z")
    >>> np.save("results.npy", qk.sample(circuit, 1000, seed=1))
    >>> plot_correlations(qk.fit_noise(circuit, measurements="results.npy")).get_xlabel()
    'Detector'
    """
    from matplotlib.colors import SymLogNorm
    from matplotlib.ticker import MaxNLocator

    matrix, ax = _checked(fit).correlations, axes_or_new(ax)
    largest = max(float(np.abs(matrix).max()), 1e-6)
    scale = SymLogNorm(_LINEAR_SHARE * largest, vmin=-largest, vmax=largest)
    image = ax.imshow(matrix, cmap="RdBu_r", norm=scale, origin="lower")
    ticks = [share * largest for share in (-1, -0.2, 0, 0.2, 1)]
    bar = ax.figure.colorbar(image, ax=ax, ticks=ticks, format="{x:.2g}")
    bar.set_label("Probability of an error on the pair")
    bar.minorticks_off()
    if lacking := [it for it in fit.missing_correlations if it.second < len(matrix)][:_MOST_RINGS]:
        first, second, _ = zip(*lacking, strict=True)
        ax.plot(first, second, "o", mfc="none", ms=7, color="black", label="not in the model")
        ax.legend(loc="lower right", fontsize="small")
    title = "Pair correlations"
    if len(matrix) < len(fit.rounds):
        title += f" of the first {len(matrix):,} detectors"
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, integer=True))
    label_axes(ax, (title, "Detector", "Detector"), _NO_TEXTS)
    ax.grid(False)
    return ax


def draw_noise_fit(fit: NoiseFit) -> Axes:
    """The figure that `qeckit fit-noise --plot` writes."""
    from matplotlib.figure import Figure

    width, height = figure_size()
    figure = Figure(figsize=(1.7 * width, 1.6 * height), layout="constrained")
    panels = figure.subplot_mosaic("AA;BC")
    plot_detection_fractions(fit, panels["A"])
    plot_detection_fractions(fit, panels["B"], against="round")
    return plot_correlations(fit, panels["C"])
