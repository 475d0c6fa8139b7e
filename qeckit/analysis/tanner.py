"""The Tanner graph."""

from __future__ import annotations

from typing import Any

from qeckit.api.loading import CodeSource, load_stabilizer_code


def tanner_graph(code: CodeSource) -> Any:
    """A bipartite `networkx.Graph` on the nodes ("qubit", q) and ("check", i).

    An edge's attribute `pauli` is generator i's Pauli on qubit q.

    >>> tanner_graph("XZZXI").edges[("check", 0), ("qubit", 1)]
    {'pauli': 'Z'}
    """
    code = load_stabilizer_code(code)
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from((("qubit", qubit) for qubit in range(code.n)), bipartite=0)
    for index, generator in enumerate(code.generators):
        graph.add_node(("check", index), bipartite=1)
        for qubit, pauli in generator.terms:
            graph.add_edge(("check", index), ("qubit", qubit), pauli=pauli)
    return graph
