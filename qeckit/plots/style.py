"""What all figures share: the user's style or else ours, plain-text labels and saving."""

from __future__ import annotations

import io
import re
import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import FilePath, check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Look = dict[str, Any]

# In widths of a curve's line.
THIN = 0.77
# Okabe and Ito's palette for colour-blind readers. The markers tell curves apart in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">", "p")
PAULI_COLOURS = {"X": COLOURS[1], "Y": COLOURS[2], "Z": COLOURS[0]}
ERROR_COLOUR = "#F0E442"
# Axes narrower than this are a column of a paper, or have large type for their size.
_COMPACT_INCHES, _COMPACT_LETTERS = 3.6, 26
# The mean width of a letter, as a share of the font's size.
_LETTER_WIDTH = 0.5
_STYLE_GROUPS = ("font.", "axes.", "grid.", "lines.", "xtick.", "ytick.", "legend.", "text.")
_FORMATS = (".png", ".svg", ".pdf")


def _setting(key: Any) -> Any:
    import matplotlib as mpl

    return mpl.rcParams[key]


def is_default(key: Any) -> bool:
    """Whether the user's style leaves one of matplotlib's settings as it is."""
    import matplotlib as mpl

    return bool(mpl.rcParams[key] == mpl.rcParamsDefault[key])


def preferred(key: str, ours: Any) -> Any:
    """The value that the user's style gives a setting, or else ours."""
    return ours if is_default(key) else _setting(key)


def has_own_style() -> bool:
    """Whether the user changed anything about the look of axes."""
    import matplotlib as mpl

    return not all(is_default(key) for key in mpl.rcParams if key.startswith(_STYLE_GROUPS))


def font_points(size: float | str) -> float:
    """A size such as "small" in points."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(size=size).get_size_in_points()


def _width_in_points(ax: Axes) -> float:
    return float(72 * ax.bbox.width / ax.figure.dpi)


def is_compact(ax: Axes) -> bool:
    """Whether the axes have room only for what is needed."""
    least = max(72 * _COMPACT_INCHES, _COMPACT_LETTERS * font_points("medium"))
    return _width_in_points(ax) < least


def line_width(ax: Axes) -> float:
    """That of a curve."""
    return float(preferred("lines.linewidth", 1.0 if is_compact(ax) else 1.3))


def marker_size(ax: Axes) -> float:
    """That of a curve's points."""
    return float(preferred("lines.markersize", 3.5 if is_compact(ax) else 5))


def ink(ax: Axes, strength: float = 0.65) -> tuple[float, float, float]:
    """A grey between the background and the text, so that it also shows in a dark style."""
    from matplotlib.colors import to_rgb

    pairs = zip(to_rgb(_setting("text.color")), paper(ax), strict=True)
    red, green, blue = (strength * text + (1 - strength) * back for text, back in pairs)
    return red, green, blue


def paper(ax: Axes) -> tuple[float, float, float]:
    """The colour of the background. A transparent one is taken to be white."""
    from matplotlib.colors import to_rgba

    red, green, blue, opacity = to_rgba(ax.get_facecolor())
    return (red, green, blue) if opacity else (1.0, 1.0, 1.0)


def plain(text: str) -> str:
    """A user's text, safe from matplotlib's mathematics and from control characters."""
    special = r"[$%&#{}]" if _setting("text.usetex") else r"\$"
    return re.sub(special, r"\\\g<0>", "".join(it if it.isprintable() else " " for it in text))


def checked_text(text: object) -> str:
    """A label as the user wrote it. Faulty mathematics would fail only when the figure is saved."""
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    for line in str(text).split("\n"):
        if is_math_text(line) and not _setting("text.usetex"):
            try:
                MathTextParser("path").parse(line)
            except ValueError:
                raise QecKitError(
                    f"matplotlib cannot read the mathematics in '{shorten(line)}'. Correct it, or "
                    r"write a dollar sign as \$."
                ) from None
    return str(text)


def code_title(code: StabilizerCode) -> str:
    """A code's name and its [[n,k]]."""
    return plain(f"{shorten(code.name or '', 40)} [[{code.n},{code.k}]]".strip())


def curve_style(index: int) -> dict[str, Any]:
    """The colour and marker of the curve with this number, from the user's cycle if it has them."""
    style = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
    return style | {key: value for key, value in cycled(index).items() if key in style}


def cycled(index: int) -> dict[str, Any]:
    """What the user's own cycle of properties gives the curve with this number."""
    cycle = list(preferred("axes.prop_cycle", [{}]))
    return dict(cycle[index % len(cycle)])


def label_axes(ax: Axes, ours: tuple[str, str, str], given: tuple[str | None, ...]) -> None:
    """Set the title and the labels of x and y, each the user's if there is one, and the grid."""
    is_shrunk = is_compact(ax) and is_default("font.size")
    size = preferred("axes.titlesize", "small" if is_shrunk else "medium")
    letters = max(20, int(_width_in_points(ax) / (_LETTER_WIDTH * font_points(size))))
    lines = [textwrap.fill(line, letters, break_on_hyphens=False) for line in ours[0].split("\n")]
    wrapped = "\n".join(lines), *ours[1:]
    title, xlabel, ylabel = (
        default if text is None else checked_text(text)
        for default, text in zip(wrapped, given, strict=True)
    )
    ax.set_title(title, fontsize=size)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if is_shrunk:
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            axis.label.set_fontsize(preferred("axes.labelsize", "small"))
            axis.set_tick_params("both", labelsize=preferred(f"{name}tick.labelsize", "small"))
    if not has_own_style():
        ax.grid(which="major", color="0.88", linewidth=0.6)
        ax.set_axisbelow(True)


def _save_with_true_type(figure: Figure, fname: Any, *arguments: Any, **options: Any) -> None:
    import matplotlib as mpl

    # PdfPages embeds its fonts when it is closed, and must then find the setting of its pages.
    is_pages = hasattr(fname, "savefig")
    with mpl.rc_context({} if is_pages else {"pdf.fonttype": 42, "ps.fonttype": 42}):
        type(figure).savefig(figure, fname, *arguments, **options)


def _without_type_3(ax: Axes) -> Axes:
    """Journals refuse matplotlib's Type 3 fonts. The setting counts only while a figure is saved.

    So this figure's `savefig` makes it, and the user's other figures are left as they are.
    """
    figure = ax.get_figure(root=True)
    if figure is not None:
        vars(figure).setdefault("savefig", partial(_save_with_true_type, figure))
    return ax


def figure_size() -> tuple[float, float]:
    """That of the user's style, in inches."""
    width, height = _setting("figure.figsize")
    return width, height


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """The user's axes, or those of a new figure that pyplot and notebooks will show."""
    if ax is not None:
        if not hasattr(ax, "plot"):
            raise QecKitError(f"ax is {shorten(repr(ax))}. Give one matplotlib Axes, or none.")
        return _without_type_3(ax)
    import matplotlib.pyplot as plt

    return _without_type_3(plt.subplots(figsize=size, layout="constrained")[1])


def offscreen_axes(size: tuple[float, float] | None = None) -> Axes:
    """Axes of a figure that needs no display."""
    from matplotlib.figure import Figure

    return _without_type_3(Figure(figsize=size, layout="constrained").add_subplot())


def check_figure_path(path: FilePath) -> None:
    """Refuse a picture that could not be saved, before any work is done for it."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise QecKitError(f"Cannot tell the format of {path}. End it in {', '.join(_FORMATS)}.")
    check_writable(path)


def render(ax: Axes, kind: str) -> bytes:
    """The whole figure as the content of a png, svg or pdf file."""
    figure, content = ax.get_figure(root=True), io.BytesIO()
    assert figure is not None
    figure.savefig(content, format=kind, dpi=preferred("savefig.dpi", 200))
    return content.getvalue()


def save_figure(ax: Axes, path: FilePath) -> None:
    """Write the figure in the format that the file's ending names."""
    check_figure_path(path)
    write_atomically(path, render(ax, Path(path).suffix.lower()[1:]))
