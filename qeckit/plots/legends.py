"""A legend that hides no data: inside the axes where it fits, and else below them."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING, Any

from qeckit.plots.style import font_points, is_compact, is_default, preferred
from qeckit.support.errors import QecKitWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# Up to here a legend finds room in a full-sized figure, and measuring it would only cost time.
_MOST_CHARACTERS, _MOST_ENTRIES = 42, 10
# Journals ask for no smaller type.
_SMALLEST_POINTS = 6.0
_MOST_COLUMNS, _FEWEST_LETTERS = 4, 12
_UNBROKEN = re.compile(r"(?:\\\$|\$[^$]*\$|[^\s+]){1,24}[\s+]*|[\s+]+")
_TIGHT = {
    "handlelength": 1.7,
    "handletextpad": 0.5,
    "labelspacing": 0.25,
    "columnspacing": 0.9,
    "borderpad": 0.3,
    "borderaxespad": 0.3,
}


def add_key(ax: Axes, label: str, **look: Any) -> None:
    """An entry that explains a mark. It follows the curves' entries, also in `ax.legend()`."""
    from matplotlib.container import ErrorbarContainer
    from matplotlib.lines import Line2D

    if label not in ax.get_legend_handles_labels()[1]:
        look.setdefault("linestyle", "")
        parts: Any = Line2D([], [], **look), (), ()
        ax.add_container(ErrorbarContainer(parts, label=label))


def add_legend(ax: Axes) -> None:
    """The legend of all that has a label, the user's own lines included."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    look = {
        "fontsize": font_points(preferred("legend.fontsize", "small")),
        "framealpha": preferred("legend.framealpha", 0.9),
        "edgecolor": preferred("legend.edgecolor", "0.85"),
    }
    widest = max(len(line) for label in labels for line in label.split("\n"))
    if widest <= _MOST_CHARACTERS and len(labels) <= _MOST_ENTRIES and not is_compact(ax):
        ax.legend(**look)
        return
    look |= {key: preferred(f"legend.{key}", value) for key, value in _TIGHT.items()}
    sizes = _font_sizes(look["fontsize"], is_compact(ax))
    if (earlier := ax.get_legend()) is not None:
        earlier.remove()
    lay_out(ax)
    for size in sizes:
        legend = ax.legend(**(look | {"fontsize": size}))
        if not is_default("legend.loc") or _is_clear(ax, legend):
            return
    _put_below(ax, len(labels), look | {"fontsize": sizes[-1], "frameon": False})


def _font_sizes(largest: float, compact: bool) -> list[float]:
    """A size that the user's style names is kept."""
    if not is_default("legend.fontsize") or largest <= _SMALLEST_POINTS:
        return [largest]
    smaller = max(_SMALLEST_POINTS, 0.84 * largest)
    return list(dict.fromkeys([largest, smaller, _SMALLEST_POINTS if compact else smaller]))


def lay_out(ax: Axes) -> None:
    """Give the axes their final place. Margins that the user chose are left alone."""
    import matplotlib as mpl
    from matplotlib.layout_engine import TightLayoutEngine

    figure = ax.get_figure(root=True)
    assert figure is not None
    ax.get_xlim(), ax.get_ylim()  # settles the limits
    engine = figure.get_layout_engine()
    has_usual_margins = all(
        getattr(figure.subplotpars, side) == mpl.rcParamsDefault[f"figure.subplot.{side}"]  # type: ignore[index]
        for side in ("left", "right", "bottom", "top")
    )
    is_alone = figure.axes == [ax] and ax.get_subplotspec() is not None
    if engine is None and has_usual_margins and is_alone:
        # matplotlib's usual margins are shares of the figure, too narrow for a small one's labels.
        figure.set_layout_engine(engine := TightLayoutEngine(pad=0.4))
    if engine is not None:
        engine.execute(figure)


def _is_clear(ax: Axes, legend: Legend) -> bool:
    """Whether the legend lies within the axes, and on no line, marker or bar."""
    box, room = legend.get_window_extent(), ax.get_window_extent()
    if not (room.contains(box.x0, box.y0) and room.contains(box.x1, box.y1)):
        return False
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if box.padded(line.get_markersize() / 2).count_contains(path.vertices):
            return False
        is_joined = line.get_linestyle() != "None" and len(path) > 1
        if is_joined and path.intersects_bbox(box, filled=False):
            return False
    return not any(box.overlaps(patch.get_window_extent()) for patch in ax.patches)


def _wrapped(label: str, letters: int) -> str:
    """Lines end at spaces or after a plus sign, and never inside mathematics."""
    lines = [""]
    for word in _UNBROKEN.findall(label.replace("\n", " ")):
        if lines[-1] and len(lines[-1] + word.rstrip()) > letters:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def _wrap_labels(legend: Legend, width: float) -> None:
    """Until the legend fits, since its left end, with the markers, would be cut off."""
    labels = [text.get_text() for text in legend.get_texts()]
    letters = max(map(len, labels))
    while legend.get_window_extent().width > width and letters > _FEWEST_LETTERS:
        letters = int(0.9 * letters)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(_wrapped(label, letters) if len(label) > letters else label)


def _put_below(ax: Axes, entries: int, look: dict[str, Any]) -> None:
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    figure, room = ax.get_figure(root=True), ax.get_window_extent()
    below, beside = ax.xaxis.get_tightbbox() or room, ax.yaxis.get_tightbbox() or room
    assert figure is not None
    drop = ScaledTranslation(0, (below.y0 - room.y0) / figure.dpi, figure.dpi_scale_trans)
    look = look | {"bbox_transform": ax.transAxes + drop}
    for columns in range(min(entries, _MOST_COLUMNS), 0, -1):
        legend = ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, **look)
        box = legend.get_window_extent()
        if box.width <= room.x1 - beside.x0:
            break
    if box.width > room.width:  # it may reach under the labels of the vertical axis
        place: dict[str, Any] = {"loc": "upper right", "bbox_to_anchor": (1, 0)}
        if figure.axes == [ax]:  # the layout moves the axes, which could push it off the figure
            centred = blended_transform_factory(figure.transFigure, look["bbox_transform"])
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": centred}
        legend = ax.legend(ncols=columns, **(look | place))
        _wrap_labels(legend, room.x1 - beside.x0)
        box = legend.get_window_extent()
    left = room.height - box.height
    if box.width > room.x1 - beside.x0 or left < room.height / 3:
        warnings.warn(
            f"The legend of {entries} entries leaves the plot little room. Draw fewer curves "
            "with `select_results`, shorten their `label`, or enlarge the figure's `size`.",
            QecKitWarning,
            stacklevel=2,
        )
    label = ax.yaxis.label
    if label.get_window_extent().height > left and "$" not in label.get_text():
        label.set_text(label.get_text().replace(" per ", "\nper "))
    lay_out(ax)
