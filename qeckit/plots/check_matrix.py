"""The check matrix as a grid of its ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qeckit.algebra.pauli import qubit_number
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of
from qeckit.plots.style import PAULI_COLOURS, axes_or_new, code_title
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_ONES = 200_000
_MOST_LABELLED = 16
_MOST_RULED = 50
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


def check_matrix_size(code: StabilizerCode) -> tuple[float, float]:
    """The inches of a figure that suits the matrix."""
    width = min(9.0, 2.2 + 0.6 * code.n)
    return width, min(8.0, 1.3 + (width - 1.5) * rows_of(code).height / (2 * code.n + 1))


def plot_check_matrix(
    code: StabilizerCode,
    ax: Axes | None = None,
) -> Axes:
    """Draw [X|Z], with one row per generator and a filled cell for each 1. Returns the axes."""
    from matplotlib.collections import PolyCollection

    rows, n = rows_of(code), code.n
    if (ones := len(rows.x.indices) + len(rows.z.indices)) > MAX_DRAWN_ONES:
        raise QecKitError(
            f"The check matrix has {ones:,} ones, and at most {MAX_DRAWN_ONES:,} can be drawn. "
            "Draw a smaller member of the family."
        )
    ax, height = axes_or_new(ax, check_matrix_size(code)), max(1, rows.height)
    is_ruled = max(n, height) <= _MOST_RULED
    for pauli, half, offset in (("X", rows.x, 0), ("Z", rows.z, n)):
        centres = np.column_stack([half.indices + offset, half.owners])
        # An outline keeps a cell visible when it is smaller than a pixel.
        cells = PolyCollection(
            list(centres[:, None] + _CORNERS),
            color=PAULI_COLOURS[pauli],
            linewidth=0 if is_ruled else 0.3,
        )
        ax.add_collection(cells)
    ax.set(xlim=(-0.5, 2 * n - 0.5), ylim=(height - 0.5, -0.5), title=code_title(code))
    ax.set_aspect("equal" if n <= 10 * height <= 200 * n else "auto")
    if is_ruled:
        ax.vlines(np.arange(2 * n) - 0.5, -0.5, height - 0.5, color="0.85", linewidth=0.8)
        ax.hlines(np.arange(height) - 0.5, -0.5, 2 * n - 0.5, color="0.85", linewidth=0.8)
    ax.axvline(n - 0.5, color="black", linewidth=2 if is_ruled else 1)
    qubits = _ticks(n)
    names = [str(qubit_number(qubit)) for qubit in qubits]
    ax.set_xticks([*qubits, *(n + qubit for qubit in qubits)], names * 2)
    for centre, pauli in ((0.25, "X"), (0.75, "Z")):
        ax.annotate(
            f"{pauli} part, by qubit",
            (centre, 0),
            (0, -20),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="top",
        )
    if max(n, height) <= _MOST_LABELLED:
        ax.set_yticks(range(rows.height), map(str, code.generators), family="monospace")
    else:
        ax.set(yticks=_ticks(rows.height), ylabel="Generator")
    ax.tick_params(length=0 if is_ruled else 3, labelsize="small")
    return ax


def _ticks(count: int) -> list[int]:
    from matplotlib.ticker import MaxNLocator

    if count <= _MOST_LABELLED:
        return list(range(count))
    return [int(it) for it in MaxNLocator(5).tick_values(0, count) if it < 0.92 * count]
