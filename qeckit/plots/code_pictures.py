"""Pictures of a code: its check matrix, and its Tanner graph with an error marked."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.algebra.pauli import Pauli, qubit_number, shown, typed_pauli
from qeckit.analysis.syndromes import syndrome_text
from qeckit.codes.stabilizer_code import StabilizerCode, rows_of, tanner_graph
from qeckit.plots.style import ERROR_COLOUR, PAULI_COLOURS, axes_or_new, code_title
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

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


MAX_DRAWN_NODES = 2000
MAX_DRAWN_EDGES = 20_000
_MOST_IN_A_ROW = 15
_MOST_NUMBERED = 110
_MOST_CLEAR_EDGES = 300
_LAYOUT_STEPS = 150
_DASHES: dict[str, Any] = {"X": "-", "Z": (0, (4, 2)), "Y": (0, (1, 1.5))}

Places = dict[tuple[str, int], Array]


def _in_rows(code: StabilizerCode) -> bool:
    return max(code.n, rows_of(code).height) <= _MOST_IN_A_ROW


def tanner_size(code: StabilizerCode) -> tuple[float, float]:
    """The inches of a figure that suits the graph."""
    return (max(6.0, 0.55 * code.n), 3.6) if _in_rows(code) else (7.0, 7.0)


def _row_layout(code: StabilizerCode) -> Places:
    """Qubits in a row, between the checks of a CSS code's two types, or any code's two halves."""
    generators = code.generators
    is_above = [bool(generator.x) for generator in generators]
    if any(generator.x and generator.z for generator in generators):
        is_above = [2 * index < len(generators) for index in range(len(generators))]
    places = {("qubit", qubit): np.array([(qubit + 0.5) / code.n, 0]) for qubit in range(code.n)}
    for side in (True, False):
        checks = [index for index, above in enumerate(is_above) if above == side]
        for rank, index in enumerate(checks):
            places["check", index] = np.array([(rank + 0.5) / len(checks), 1 if side else -1])
    return places


def stress_layout(graph: Any) -> dict[Any, Array]:
    """Distances in the plane as near those in the graph as may be, which unfolds a planar code.

    This is classical scaling followed by stress majorization. networkx's Kamada-Kawai layout has
    the same aim, but no bound on its time.
    """
    import networkx
    from scipy.sparse.csgraph import shortest_path
    from scipy.spatial.distance import cdist

    wanted = shortest_path(networkx.to_scipy_sparse_array(graph).toarray(), unweighted=True)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() + 2
    squares = wanted**2
    centred = squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()
    values, vectors = np.linalg.eigh(centred / 2)
    # The jitter parts nodes that have the same neighbours.
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    points += np.random.default_rng(0).normal(0, 0.05, points.shape)
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    for _ in range(min(_LAYOUT_STEPS, int(1e8 / squares.size))):
        pulls = weights * wanted / np.maximum(cdist(points, points), 1e-9)
        aims = (weights - pulls) @ points + pulls.sum(1)[:, None] * points
        points = (points + 9 * aims / weights.sum(1)[:, None]) / 10
    return dict(zip(graph, _upright(_parted(points)), strict=True))


def _parted(points: Array) -> Array:
    """The points with those that overlap pushed apart, such as a colour code's X and Z checks."""
    from scipy.spatial import KDTree

    room = 0.55 * np.ptp(points, axis=0).max() / math.sqrt(len(points))
    for _ in range(30):
        first, second = KDTree(points).query_pairs(room, output_type="ndarray").T
        apart = points[first] - points[second]
        push = apart * (room / np.linalg.norm(apart, axis=1, keepdims=True).clip(1e-9) - 1) / 3
        np.add.at(points, first, push)
        np.subtract.at(points, second, push)
    return points


def _upright(points: Array) -> Array:
    """The points turned to fit the smallest square."""
    turned = (points @ [1, 1j]) * np.exp(1j * np.radians(np.arange(90)))[:, None]
    best = turned[np.maximum(np.ptp(turned.real, 1), np.ptp(turned.imag, 1)).argmin()]
    return np.column_stack([best.real, best.imag])


def _check_size(code: StabilizerCode) -> None:
    rows = rows_of(code)
    nodes, edges = code.n + rows.height, len(rows.x.indices) + len(rows.z.indices)
    if nodes > MAX_DRAWN_NODES or edges > MAX_DRAWN_EDGES:
        raise QecKitError(
            f"The Tanner graph has {nodes:,} nodes and the matrix {edges:,} ones, and at most "
            f"{MAX_DRAWN_NODES:,} and {MAX_DRAWN_EDGES:,} can be drawn. Take the graph itself "
            "from tanner_graph."
        )


def plot_tanner_graph(
    code: StabilizerCode,
    error: Pauli | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw qubits as circles and generators as squares. Returns the axes."""
    _check_size(code)
    pauli = Pauli.from_bits(code.n)
    if error is not None:
        pauli = typed_pauli(error, code.n)
    graph, syndrome = tanner_graph(code), code.syndrome(pauli)
    places = _row_layout(code) if _in_rows(code) else stress_layout(graph)
    ax = axes_or_new(ax, tanner_size(code))
    inches = ax.bbox.width / ax.figure.dpi
    size = min(20.0, 72 * inches / (1.5 * code.n if _in_rows(code) else 2.6 * len(graph) ** 0.5))
    handles = _draw_edges(ax, graph, places, dict(pauli.terms), min(1.3, size / 12))
    handles += _draw_nodes(ax, places, dict(pauli.terms), syndrome, size)
    title = code_title(code)
    if error is not None:
        bits = syndrome_text(syndrome)
        flips = f"syndrome {bits}" if len(bits) <= 24 else f"{bits.count('1')} checks flipped"
        title += f": error {shorten(shown(pauli), 30)}, {flips}"
    ax.set(title=title, aspect="auto" if _in_rows(code) else "equal")
    ax.margins(0.04, 0.1 if _in_rows(code) else 0.04)
    ax.set_axis_off()
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=len(handles) if inches > 4.5 else math.ceil(len(handles) / 2),
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handletextpad=0.4,
    )
    return ax


def _draw_edges(
    ax: Axes, graph: Any, places: Places, paulis: dict[int, str], width: float
) -> list[Any]:
    """The error's edges are bold, and in a crowded graph the others are faint."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    handles = []
    faint = 0.3 if paulis and graph.number_of_edges() > _MOST_CLEAR_EDGES else 1
    for pauli in "XYZ":
        edges = [sorted(edge) for *edge, own in graph.edges(data="pauli") if own == pauli]
        look = {"color": PAULI_COLOURS[pauli], "linestyle": _DASHES[pauli]}
        for is_hit, thickness, alpha in ((False, width, faint), (True, width + 1, 1)):
            ends = [(places[a], places[b]) for a, b in edges if (b[1] in paulis) == is_hit]
            ax.add_collection(LineCollection(ends, lw=thickness, alpha=alpha, zorder=1, **look))
        if edges:
            handles.append(Line2D([], [], label=pauli, **look))
    return handles


def _draw_nodes(
    ax: Axes, places: Places, paulis: dict[int, str], syndrome: Array, size: float
) -> list[Any]:
    from matplotlib.lines import Line2D

    looks = {
        ("qubit", False): ("qubit", "o", "white", 1.0),
        ("qubit", True): ("error", "o", ERROR_COLOUR, 2.5),
        ("check", False): ("check", "s", "0.9", 1.0),
        ("check", True): ("flipped check", "s", "black", 1.0),
    }
    handles = []
    for (kind, is_marked), (label, marker, face, edge) in looks.items():
        nodes = {
            index: place
            for (own, index), place in places.items()
            if own == kind
            and is_marked == bool(index in paulis if kind == "qubit" else syndrome[index])
        }
        if not nodes:
            continue
        look: dict[str, Any] = {"marker": marker, "mfc": face, "mec": "black", "linestyle": ""}
        scale = size
        if label == "error":
            scale = max(size, 12)  # large enough for its Pauli to be read
        elif kind == "check":
            scale = 0.9 * size  # a square looks larger than a circle of its width
        x, y = np.transpose(list(nodes.values()))
        order = 4 if is_marked else 2
        ax.plot(x, y, ms=scale, mew=edge * min(1, scale / 20), label=label, zorder=order, **look)
        handles.append(Line2D([], [], label=label, ms=8, mew=0.8 * edge, **look))
        is_numbered = len(places) <= _MOST_NUMBERED
        if not is_numbered and label != "error":
            continue
        for index, place in nodes.items():
            text = paulis[index] if label == "error" else ""
            if is_numbered:
                text += str(qubit_number(index) if kind == "qubit" else index)
            ax.annotate(
                text,
                tuple(place),
                ha="center",
                va="center_baseline",
                color="white" if face == "black" else "black",
                fontsize=scale * (0.5 if len(text) < 3 else 0.38),
                zorder=order + 1,
            )
    return handles
