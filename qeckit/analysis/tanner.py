"""The Tanner graph."""

from __future__ import annotations

from typing import Any

from qeckit.codes.stabilizer_code import StabilizerCode


def tanner_graph(code: StabilizerCode) -> Any:
    """A bipartite `networkx.Graph` on the nodes ("qubit", q) and ("check", i)."""
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from((("qubit", qubit) for qubit in range(code.n)), bipartite=0)
    for index, generator in enumerate(code.generators):
        graph.add_node(("check", index), bipartite=1)
        for qubit, pauli in generator.terms:
            graph.add_edge(("check", index), ("qubit", qubit), pauli=pauli)
    return graph
