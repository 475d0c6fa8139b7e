"""The graph of a surgery: a vertex for each qubit of the operator, and an edge for each new one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qeckit.algebra.pauli import Pauli, qubit_number
from qeckit.plots.code_pictures import stress_layout
from qeckit.plots.style import PAULI_COLOURS, axes_or_new, ink, paper, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.5, 6.5)
_MOST_LABELLED = 60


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
    lines = [(places[a], places[b]) for a, b in edges]
    ax.add_collection(LineCollection(lines, color=ink(ax), zorder=1))
    for qubit, pauli in operator.terms:
        look: dict[str, Any] = {"mfc": paper(ax), "mec": PAULI_COLOURS[pauli], "mew": size / 15}
        ax.plot(*places[qubit], "o", ms=size, zorder=3, **look)
    if len(graph) <= _MOST_LABELLED:
        centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 0.32 * size}
        for qubit, pauli in operator.terms:
            ax.annotate(f"{pauli}{qubit_number(qubit)}", tuple(places[qubit]), zorder=4, **centred)
        box = {"facecolor": paper(ax), "edgecolor": "none", "pad": 1}
        for qubit, (a, b) in enumerate(lines, operator.n):
            # Off the middle, since edges often cross there.
            place, text = 0.58 * a + 0.42 * b, str(qubit_number(qubit))
            ax.annotate(text, tuple(place), color=ink(ax), bbox=box, zorder=2, **centred)
    ax.set_title(plain(title))
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set(xticks=[], yticks=[], frame_on=False)
    ax.set_xlabel("Each circle is a qubit of the operator, and each edge a new qubit.")
    return ax
