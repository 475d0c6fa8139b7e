"""Circuit diagrams. Text is drawn as outlines, so that it keeps to its box at any size."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from qeckit.algebra.gates import MATRIX_GATES
from qeckit.circuits.circuit import Circuit, Repeat, as_circuit, check_unrolled_size
from qeckit.circuits.instruction import (
    CHANNELS,
    Instruction,
    Inverted,
    Kind,
    Product,
    Record,
    Target,
    qubits_of,
)
from qeckit.circuits.layers import CONTROLLED_GATES
from qeckit.plots.style import ERROR_COLOUR, axes_or_new, plain
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_QUBITS = 100
MAX_DRAWN_GATES = 2000
DOT, CROSS, PLUS = "•", "×", "⊕"


class Gate(NamedTuple):
    """A label or symbol for each qubit, joined by a line, and a remark to print above."""

    labels: dict[int, str]
    kind: Kind
    remark: str = ""

    @property
    def span(self) -> range:
        """The wires that its line crosses."""
        return range(min(self.labels), max(self.labels) + 1)


class Column(NamedTuple):
    """Gates whose lines do not overlap, or else a divider across all wires with its caption."""

    gates: list[Gate]
    divider: str | None = None


def _name(item: Instruction) -> str:
    name = {"UNITARY": "U", "KRAUS": "K"}.get(item.name, item.name).replace("_DAG", "†")
    name = name.replace("SQRT_", "√").replace("ROT_", "R_").replace("_ERROR", "")
    values = () if item.matrices else item.arguments
    shown = ", ".join(f"{value:.3g}" for value in values) if len(values) <= 3 else "…"
    return f"{name}({shown})" if values else name


def _labels(item: Instruction, group: tuple[Target, ...]) -> dict[int, str]:
    """A control is a dot. If a measurement result is the control, the target gets its Pauli."""
    name, qubits = _name(item), [qubit for target in group for qubit in qubits_of(target)]
    if isinstance(product := group[0], Product):
        head = f"!{name}" if product.inverted else name
        return {qubit: f"{head}:{pauli}" for qubit, pauli in product.simplified().terms}
    if paulis := CONTROLLED_GATES.get(item.name):
        symbols = {"Z": DOT, "X": PLUS} if len(qubits) == 2 else {}
        pairs = zip(group, paulis, strict=True)
        return {it: symbols.get(pauli, pauli) for it, pauli in pairs if isinstance(it, int)}
    controls = MATRIX_GATES[item.name].controls if item.name in MATRIX_GATES else 0
    name = name[controls:]
    if item.name == "UNITARY":
        controls = int(sum(item.arguments))
    if controls:
        name = {"X": PLUS, "Z": DOT}.get(name, name)
    if name == "SWAP":
        name = CROSS
    elif any(isinstance(target, Inverted) for target in group):
        name = f"!{name}"
    return {qubit: DOT if place < controls else name for place, qubit in enumerate(qubits)}


class _Layout:
    """Each gate takes the first column in which its wires are free and its inputs are known."""

    def __init__(self, circuit: Circuit, noise: bool) -> None:
        self.columns: list[Column] = []
        self._free, self._noise, self._gates = [0] * circuit.num_qubits, noise, 0
        self._measured_in: list[int] = []
        # Results are numbered only if a gate depends on one, and then blocks are written out.
        self._has_feedback = any(
            item.offsets and item.operation.kind is not Kind.ANNOTATION
            for item in circuit.instructions(unroll=False)
        )
        if self._has_feedback:
            check_unrolled_size(circuit, 100 * MAX_DRAWN_GATES)
        self._add(Circuit(circuit.instructions()) if self._has_feedback else circuit)

    def _divide(self, caption: str | None) -> None:
        self.columns += [] if caption is None else [Column([], caption)]
        self._free = [len(self.columns)] * len(self._free)

    def _add(self, circuit: Circuit) -> None:
        for item in circuit:
            if isinstance(item, Repeat):
                self._divide(f"repeat {item.count:,}×")
                self._add(item.body)
                self._divide("end")
            elif item.name == "TICK":
                self._divide(None)
            elif item.operation.kind is not Kind.ANNOTATION:
                for gate, inputs in self._gates_of(item):
                    column = self._place(gate, inputs) if gate.labels else 0
                    self._measured_in += [column] * item.operation.records

    def _gates_of(self, item: Instruction) -> Iterator[tuple[Gate, list[int]]]:
        kind = Kind.NOISE if item.name in CHANNELS else item.operation.kind
        is_hidden = item.name == "MPAD" or (kind is Kind.NOISE and not self._noise)
        if kind is Kind.MEASUREMENT and not self._noise:
            item = Instruction(item.name, item.targets)
        for group in item.groups():
            count = len(self._measured_in)
            tests = [*item.condition, *((it.offset, 1) for it in group if isinstance(it, Record))]
            if any(count + offset < 0 for offset, _ in tests):
                raise QecKitError(f"'{item}' reads further back than the first result. Correct it.")
            remark = ", ".join(f"m{count + offset}={value:d}" for offset, value in tests)
            if item.operation.records and self._has_feedback:
                remark = f"m{count}"
            elif not item.is_plain and kind is Kind.GATE and len(set(map(type, group))) > 1:
                remark = remark or next(str(it) for it in group if not isinstance(it, int))
            labels = {} if is_hidden else _labels(item, group)
            yield Gate(labels, kind, remark), [count + offset for offset, _ in tests]

    def _place(self, gate: Gate, inputs: list[int]) -> int:
        self._gates += 1
        if self._gates > MAX_DRAWN_GATES:
            raise _too_large(f"over {MAX_DRAWN_GATES:,} gates")
        waits = [self._measured_in[index] + 1 for index in inputs]
        column = max([self._free[wire] for wire in gate.span] + waits)
        self.columns += [Column([]) for _ in range(len(self.columns), column + 1)]
        self.columns[column].gates.append(gate)
        for wire in gate.span:
            self._free[wire] = column + 1
        return column


def _too_large(what: str) -> QecKitError:
    return QecKitError(
        f"The circuit has {what}, and at most {MAX_DRAWN_QUBITS} qubits and {MAX_DRAWN_GATES:,} "
        "gates can be plotted. Draw fewer rounds, or write a .svg file with save_circuit."
    )


def columns_of(circuit: Circuit, noise: bool) -> list[Column]:
    """The gates from left to right, with each repeated block once."""
    if circuit.num_qubits > MAX_DRAWN_QUBITS:
        raise _too_large(f"{circuit.num_qubits:,} qubits")
    return _Layout(circuit, noise).columns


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
