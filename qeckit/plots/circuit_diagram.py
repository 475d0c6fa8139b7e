"""Circuit diagrams. Text is drawn as outlines, so that it keeps to its box at any size."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.circuits.operations import Kind
from qeckit.plots.circuit_layout import CROSS, DOT, PLUS, Column, Gate, columns_of
from qeckit.plots.style import ERROR_COLOUR, axes_or_new, plain
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in units of the distance between two wires.
_BOX, _GAP, _TEXT, _REMARK = 0.62, 0.2, 0.38, 0.26
_KEY, _KEY_PITCH = 0.32, 0.55
_LINE_LENGTH = 34.0
_INCHES = 0.36
_FACES = {Kind.MEASUREMENT: "0.82", Kind.RESET: "0.82", Kind.NOISE: ERROR_COLOUR}


@functools.lru_cache(maxsize=1024)
def _outline(text: str, size: float) -> tuple[Any, float]:
    """The text centred on the origin, and its width."""
    from matplotlib.textpath import TextPath
    from matplotlib.transforms import Affine2D

    if not text.strip():
        return None, 0.0
    path = TextPath((0, 0), plain(text), size=100)
    box, scale = path.get_extents(), size / 100
    centred = Affine2D().translate(-(box.x0 + box.x1) / 2, -36).scale(scale)
    return path.transformed(centred), box.width * scale


def _box_width(label: str) -> float:
    return 0.4 if label in (DOT, CROSS, PLUS) else max(_BOX, _outline(label, _TEXT)[1] + 0.2)


def _width(column: Column) -> float:
    boxes = [_box_width(label) for gate in column.gates for label in gate.labels.values()]
    remarks = [_outline(gate.remark, _REMARK)[1] for gate in column.gates]
    return max([0.3, *boxes, *remarks]) + _GAP


class _Line(NamedTuple):
    """Columns side by side, each after the x of its centre, and the x at which they end."""

    columns: list[tuple[float, Column]]
    end: float
    heading: str


def _lines_of(
    columns: list[Column], longest: float, keeps_sections: bool, heading: str
) -> list[_Line]:
    """The columns in lines of about equal length. The first line gets the heading."""
    widths = [_width(column) for column in columns]
    length = sum(widths) / (sum(widths) // longest + 1) + _GAP
    lines: list[_Line] = []
    placed: list[tuple[float, Column]] = []
    x = _GAP
    for width, column in zip(widths, columns, strict=True):
        if keeps_sections:
            is_full = column.divider is not None and x > max(length - 1, _GAP)
        else:
            is_full = x > length
        if is_full:
            lines.append(_Line(placed, x, heading))
            placed, x, heading = [], _GAP, ""
        placed.append((x + width / 2, column))
        x += width
    return [*lines, _Line(placed, x, heading)]


class ColumnDiagram:
    """Columns, broken into lines as text is. Each part starts a line, under its heading.

    With `keeps_sections`, what lies between two dividers stays whole, and the first one's caption
    stands over its middle. `key` is lines of explanation, which go below.
    """

    def __init__(
        self,
        parts: Mapping[str, list[Column]],
        names: Sequence[str],
        keeps_sections: bool = False,
        key: Sequence[str] = (),
    ) -> None:
        self._names, self._keeps_sections, self._key = names, keeps_sections, key
        longest = max(_LINE_LENGTH, 1.2 * len(names))
        self._lines = [
            line
            for heading, columns in parts.items()
            for line in _lines_of(columns, longest, keeps_sections, heading)
        ]
        self._length = max(line.end for line in self._lines) + _GAP
        self._pitch = len(names) + (1.4 if keeps_sections else 1.0)
        self._height = self._pitch * len(self._lines) + _KEY_PITCH * len(key)
        margin = [*names, *parts]
        self._left = 0.4 + max(_outline(text, _TEXT)[1] for text in margin)
        self._right = max([self._length, *(_outline(text, _KEY)[1] for text in key)])

    @property
    def size(self) -> tuple[float, float]:
        """The inches of a figure that suits it."""
        width, height = self._left + self._right, self._height + 0.5
        scale = min(_INCHES * (1.4 if width < 15 else 1), 11 / width, 60 / height)
        return max(1.0, scale * width), max(0.8, scale * height)

    def draw(self, ax: Axes) -> Axes:
        """Draw it, and fit the axes to it."""
        for number, line in enumerate(self._lines):
            self._draw_line(ax, line, -number * self._pitch)
        ceiling = self._pitch - len(self._names)
        for number, text in enumerate(self._key):
            y = ceiling - self._pitch * len(self._lines) - _KEY_PITCH * number
            _write(ax, text, _outline(text, _KEY)[1] / 2, y, _KEY)
        bottom = ceiling + 0.4 - self._height
        ax.set(xlim=(-self._left, self._right), ylim=(bottom, ceiling), aspect="equal")
        ax.set_axis_off()
        return ax

    def _draw_line(self, ax: Axes, line: _Line, top: float) -> None:
        wires = [top - qubit for qubit in range(len(self._names))]
        ax.hlines(wires, 0, self._length, color="0.45", linewidth=0.7, zorder=0)
        # A section's caption must clear the remarks on the first wire's gates.
        above = top + (0.95 if self._keeps_sections else 0.7)
        for name, y in zip([line.heading, *self._names], [above, *wires], strict=True):
            _write(ax, name, -0.2 - _outline(name, _TEXT)[1] / 2, y, _TEXT)
        edges = [x for x, column in line.columns if column.divider is not None] + [line.end]
        section_ends, bottom = iter(edges[1:]), top + 0.55 - len(wires)
        for x, column in line.columns:
            if column.divider is not None and self._keeps_sections:
                ax.vlines(x, above + 0.15, bottom, "0.3", "--", linewidth=0.8)
                _write(ax, column.divider, (x + next(section_ends)) / 2, above, _KEY)
            elif column.divider is not None:
                ax.vlines(x, top + 0.45, bottom, "0.3", "--", linewidth=0.8)
                _write(ax, column.divider, x, above, _REMARK)
            for gate in column.gates:
                _draw_gate(ax, gate, x, top)


class Diagram(ColumnDiagram):
    """The diagram of a circuit."""

    def __init__(self, circuit: Circuit, labels: Sequence[str] | None, noise: bool) -> None:
        columns, count = columns_of(circuit, noise), circuit.num_qubits
        names = [f"q{it}" for it in range(count)] if labels is None else [*map(str, labels)]
        if len(names) != count:
            raise QecKitError(f"There are {len(names)} labels. Give {count}, one a qubit.")
        super().__init__({"": columns}, names)


def _write(ax: Axes, text: str, x: float, y: float, size: float) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.transforms import Affine2D

    if (outline := _outline(text, size)[0]) is not None:
        path = outline.transformed(Affine2D().translate(x, y))
        patch = PathPatch(path, color="black", linewidth=0, zorder=4, label=text, clip_on=False)
        patch.set_snap(False)  # snapping to pixels would lose the bar of an H
        ax.add_artist(patch)


def _draw_gate(ax: Axes, gate: Gate, x: float, top: float) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle, Rectangle

    def line(xs: list[float], ys: list[float], order: int = 3) -> None:
        ax.add_artist(Line2D(xs, ys, color="black", linewidth=0.9, zorder=order))

    if len(gate.labels) > 1:
        line([x, x], [top - gate.span[0], top - gate.span[-1]], 1)
    _write(ax, gate.remark, x, top - gate.span[0] + 0.5, _REMARK)
    look: dict[str, Any] = {"edgecolor": "black", "linewidth": 0.9, "zorder": 2}
    for qubit, label in gate.labels.items():
        y = top - qubit
        if label == DOT:
            ax.add_artist(Circle((x, y), 0.1, facecolor="black", **look))
        elif label == PLUS:
            ax.add_artist(Circle((x, y), 0.2, facecolor="white", **look))
            line([x - 0.2, x + 0.2, x, x, x], [y, y, y, y - 0.2, y + 0.2])
        elif label == CROSS:
            for slope in (0.15, -0.15):
                line([x - 0.15, x + 0.15], [y - slope, y + slope])
        else:
            width, face = _box_width(label), _FACES.get(gate.kind, "white")
            look["linestyle"] = ":" if gate.kind is Kind.NOISE else "-"
            corner = x - width / 2, y - _BOX / 2
            ax.add_artist(Rectangle(corner, width, _BOX, facecolor=face, **look))
            _write(ax, label, x, y, _TEXT)


def plot_circuit(
    circuit: Circuit | Any,
    ax: Axes | None = None,
    *,
    labels: Sequence[str] | None = None,
    noise: bool = False,
) -> Axes:
    """Draw a circuit, Clifford or not, with a wire for each qubit. Returns the axes.

    `labels` name the qubits. Noise is left out unless asked for, and detectors always. A gate
    marked m2=1 runs only if the measurement marked m2 gave 1.

    >>> ax = plot_circuit("H 0\\nCX 0 1\\nM 0 1", labels=["Alice", "Bob"])
    """
    diagram = Diagram(as_circuit(circuit), labels, noise)
    return diagram.draw(axes_or_new(ax, diagram.size))
