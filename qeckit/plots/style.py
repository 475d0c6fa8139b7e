"""What all figures share: colours, markers, plain-text labels and saving."""

from __future__ import annotations

import io
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import FilePath, check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette for colour-blind readers. The markers tell curves apart in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">", "p")
PAULI_COLOURS = {"X": COLOURS[1], "Y": COLOURS[2], "Z": COLOURS[0]}
ERROR_COLOUR = "#F0E442"
FIGURE_SIZE = (6.4, 4.8)
# The width of a figure in a legend's smallest letters, and what each column's handle takes of it.
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 116, 8
_FORMATS = (".png", ".svg", ".pdf")


def plain(text: str) -> str:
    """A user's text, safe from matplotlib's mathematics and from control characters."""
    return "".join(it if it.isprintable() else " " for it in text).replace("$", r"\$")


def code_title(code: StabilizerCode) -> str:
    """A code's name and its [[n,k]]."""
    return plain(f"{shorten(code.name or '', 40)} [[{code.n},{code.k}]]".strip())


def curve_style(index: int) -> dict[str, Any]:
    """The colour and marker of the curve with this number."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def finish(ax: Axes, title: str, entries: list[tuple[Any, str]]) -> None:
    """Add the title, the grid and a legend of (handle, label) entries."""
    ax.set_title(textwrap.fill(title, 72), fontsize="medium")
    ax.grid(which="major", color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)
    place: dict[str, Any] = {}
    widest = max(len(label) for _, label in entries)
    if widest > 42 or len(entries) > 10:
        # So large a legend would hide the curves.
        columns = min(3, max(1, _LEGEND_CHARACTERS // (widest + _HANDLE_CHARACTERS)))
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, -0.16),
            "ncols": columns,
            "frameon": False,
        }
    size = "x-small" if place else "small"
    ax.legend(*zip(*entries, strict=True), fontsize=size, framealpha=0.9, edgecolor="0.85", **place)


def axes_or_new(ax: Axes | None, size: tuple[float, float] = FIGURE_SIZE) -> Axes:
    """The user's axes, or those of a new figure that pyplot and notebooks will show."""
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise QecKitError(f"ax is {shorten(repr(ax))}. Give one matplotlib Axes, or none.")
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def offscreen_axes(size: tuple[float, float] = FIGURE_SIZE) -> Axes:
    """Axes of a figure that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained").add_subplot()


def check_figure_path(path: FilePath) -> None:
    """Refuse a picture that could not be saved, before any work is done for it."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise QecKitError(f"Cannot tell the format of {path}. End it in {', '.join(_FORMATS)}.")
    check_writable(path)


def render(ax: Axes, kind: str) -> bytes:
    """The whole figure as the content of a png, svg or pdf file."""
    figure, content = ax.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(content, format=kind, dpi=200)
    return content.getvalue()


def save_figure(ax: Axes, path: FilePath) -> None:
    """Write the figure in the format that the file's ending names."""
    check_figure_path(path)
    write_atomically(path, render(ax, Path(path).suffix.lower()[1:]))
