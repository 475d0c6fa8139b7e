"""Qubit states on the Bloch sphere."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.plots.style import axes_or_new, curve_style, plain
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AZIMUTH, _ELEVATION = np.radians([28, 18])
_RIGHT = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0])
_TOWARDS = np.array([np.cos(_AZIMUTH), np.sin(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
_UP = np.cross(_TOWARDS, _RIGHT)
_POLES = (("|+⟩", "|−⟩"), ("|+i⟩", "|−i⟩"), ("|0⟩", "|1⟩"))


def _checked(vectors: Any) -> Array:
    try:
        rows = np.atleast_2d(np.asarray(vectors).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        rows = np.zeros((0, 0))
    if rows.shape[1:] != (3,) or not (np.linalg.norm(rows, axis=1) <= 1 + 1e-3).all():
        raise QecKitError(
            f"{shorten(repr(vectors))} is no Bloch vector. Give (x, y, z) of length at most 1, "
            "as StateVectorSimulator.bloch_vector returns it, or a list or dictionary of those."
        )
    return rows


def _seen(ax: Axes, points: Any) -> Any:
    """The coordinates to plot. Axes in three dimensions do their own projecting."""
    return np.transpose(points) if ax.name == "3d" else (points @ _RIGHT, points @ _UP)


def _draw_sphere(ax: Axes) -> None:
    angles = np.linspace(0, 2 * np.pi, 181)[:, None]
    x, y, z = np.eye(3)
    ax.plot(*_seen(ax, np.cos(angles) * _RIGHT + np.sin(angles) * _UP), color="0.3", linewidth=1)
    for first, second in ((x, y), (x, z), (y, z)):
        circle = np.cos(angles) * first + np.sin(angles) * second
        front = np.where((circle @ _TOWARDS >= 0)[:, None], circle, np.nan)
        ax.plot(*_seen(ax, circle), color="0.8", linewidth=0.7, linestyle=":")
        ax.plot(*_seen(ax, front), color="0.65", linewidth=0.7)
    for axis, names in zip((x, y, z), _POLES, strict=True):
        ax.plot(*_seen(ax, np.array([axis, -axis])), color="0.65", linewidth=0.7)
        reach = 1 + 0.23 / np.hypot(axis @ _RIGHT, axis @ _UP)
        for sign, name in zip((1, -1), names, strict=True):
            label: list[Any] = [*_seen(ax, sign * reach * axis), name]
            ax.text(*label, ha="center", va="center")


def plot_bloch_sphere(vectors: Any, ax: Axes | None = None) -> Axes:
    """Draw a Bloch vector, a list of them, or a dictionary of them by label. Returns the axes.

    A dotted line drops from each tip to the equator's plane, to show its depth.

    >>> import qeckit as qk
    >>> vector = qk.StateVectorSimulator([0.6, 0.8j]).bloch_vector()
    >>> plot_bloch_sphere({"state": vector}).get_legend().get_texts()[0].get_text()
    'state'
    """
    labels = [plain(str(key)) for key in vectors] if isinstance(vectors, Mapping) else []
    rows = _checked(list(vectors.values()) if labels else vectors)
    ax = axes_or_new(ax, (4.2, 4.2))
    _draw_sphere(ax)
    handles = []
    for index, tip in enumerate(rows):
        style = curve_style(index)
        shadow = np.array([tip, tip * [1, 1, 0], [0, 0, 0]])
        ax.plot(*_seen(ax, shadow), color=style["color"], linewidth=0.8, linestyle=":")
        # The first marker is larger, so that it shows behind an equal state.
        size = 7 + 6 * max(0, min(len(rows), 2) - 1 - index)
        arm = _seen(ax, np.array([[0, 0, 0], tip]))
        handles += ax.plot(
            *arm, linewidth=1.8, markevery=[1], markersize=size, mec="white", **style
        )
    if labels:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "ncols": 2}
        ax.legend(handles, labels, fontsize="small", frameon=False, **place)
    if ax.name == "3d":
        ax.set(zlim=(-1, 1), xlim=(-1, 1), ylim=(-1, 1), box_aspect=(1, 1, 1))
        ax.view_init(*np.degrees([_ELEVATION, _AZIMUTH]))  # type: ignore[attr-defined]
    else:
        ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    return ax
