"""The graph of a surgery: a vertex for each qubit of the operator, and an edge for each new one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.algebra.pauli import Pauli, qubit_number
from qeckit.plots.code_pictures import stress_layout
from qeckit.plots.style import PAULI_COLOURS, axes_or_new, ink, paper, plain
from qeckit.support.compilation import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.5, 6.5)
_MOST_LABELLED = 60
# An edge is about 1 long.
_BENDS, _CLEARANCE = (0, 0.08, -0.08, 0.16, -0.16), 0.22


def _arc(places: dict[int, Array], a: int, b: int) -> Array:
    """Points along an edge, which is bent as little as keeps it clear of the other vertices."""
    others = np.array([place for it, place in places.items() if it not in (a, b)]).reshape(-1, 2)
    along, span = np.linspace(0, 1, 21)[:, None], places[b] - places[a]
    across = 4 * along * (1 - along) * [-span[1], span[0]]
    arcs = [places[a] + along * span + bend * across for bend in _BENDS]
    gaps = [np.linalg.norm(it[:, None] - others, axis=2).min(initial=_CLEARANCE) for it in arcs]
    return np.asarray(arcs[int(np.argmax(gaps))])


def plot_surgery_graph(
    operator: Pauli, edges: Sequence[tuple[int, int]], title: str, ax: Axes | None = None
) -> Axes:
    """Edge e is the qubit that comes e places after the data."""
    import networkx
    from matplotlib.collections import LineCollection

    graph, ax = networkx.Graph(), axes_or_new(ax, SIZE)
    graph.add_nodes_from(qubit for qubit, _ in operator.terms)
    graph.add_edges_from(edges)
    places = stress_layout(graph) if edges else dict.fromkeys(graph, np.zeros(2))
    size = min(30.0, 130 / len(graph) ** 0.5)
    lines = [_arc(places, *edge) for edge in edges]
    ax.add_collection(LineCollection(lines, color=ink(ax), zorder=1))
    for qubit, pauli in operator.terms:
        look: dict[str, Any] = {"mfc": paper(ax), "mec": PAULI_COLOURS[pauli], "mew": size / 15}
        ax.plot(*places[qubit], "o", ms=size, zorder=3, **look)
    if len(graph) <= _MOST_LABELLED:
        centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 0.32 * size}
        for qubit, pauli in operator.terms:
            ax.annotate(
                f"{pauli}{qubit_number(qubit)}",
                (places[qubit][0], places[qubit][1]),
                zorder=4,
                **centred,
            )
        box = {"facecolor": paper(ax), "edgecolor": "none", "pad": 1}
        for qubit, line in enumerate(lines, operator.n):
            # Off the middle, since edges often cross there.
            place, text = line[2 * len(line) // 5], str(qubit_number(qubit))
            ax.annotate(text, tuple(place), color=ink(ax), bbox=box, zorder=2, **centred)
    ax.set_title(plain(title))
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set(xticks=[], yticks=[], frame_on=False)
    ax.set_xlabel("Each circle is a qubit of the operator, and each edge a new qubit.")
    return ax
