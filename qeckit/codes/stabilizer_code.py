"""The stabilizer code, as an immutable value."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra import gf2
from qeckit.algebra.pauli import (
    Pauli,
    counting_from,
    first_typed_qubit,
    product_of,
    qubit_number,
    readable,
    set_bits,
)
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.code import Code
from qeckit.codes.matrices import as_binary_matrix, css_rows, split_halves
from qeckit.codes.standard_form import Reduction, StandardForm, clear_of_logicals
from qeckit.codes.validation import (
    LogicalPairs,
    Operators,
    check_generators,
    typed_rows,
    with_implied_signs,
)
from qeckit.support.display import html_table
from qeckit.support.errors import QecKitError, shorten

# A notebook shows this many operators of each kind, which is about a screen.
_MOST_SHOWN = 16


class StabilizerCode(Code):
    """The joint +1 eigenspace of commuting Pauli operators.

    Args:
        generators: Paulis or their strings, or one string with commas between them. They stay as
            given, signs and dependent ones included.
        logical_x: One operator per logical qubit. Give both kinds, which are then checked, or
            neither, and they are computed.
        logical_z: Their partners, in the same order.
        name: A label for tables and plots.
        first_qubit: 1 if sparse strings such as "Z1 Z2" count their qubits from 1.

    >>> code = StabilizerCode(["XXXX", "-ZZZZ"])
    >>> code.n, code.k, code.is_css
    (4, 2, True)
    >>> code.logical_x
    (Pauli('+IXXI'), Pauli('+IXIX'))
    """

    def __init__(
        self,
        generators: Operators | PauliRows,
        *,
        logical_x: Operators | None = None,
        logical_z: Operators | None = None,
        name: str | None = None,
        first_qubit: int = 0,
    ) -> None:
        has_logicals = logical_x is not None or logical_z is not None
        with counting_from(first_qubit or first_typed_qubit()):
            rows = typed_rows(generators, "Generator", has_logicals)
            check_generators(rows)
            super().__init__(rows, logical_x, logical_z, name)

    @classmethod
    def from_check_matrix(
        cls, matrix: Any, *, signs: Any = None, layout: str = "xz", **options: Any
    ) -> StabilizerCode:
        """A code from an [X|Z] matrix: nested lists, numpy, scipy.sparse or galois.

        Args:
            matrix: Zeros and ones, with one row per generator and two columns per qubit.
            signs: +1 or -1 for each row. Without it, a row has the sign + unless it is minus a
                product of earlier rows.
            layout: The order of the columns: "xz", "zx" or "interleaved".
            **options: `logical_x`, `logical_z` and `name`, as in the constructor.

        >>> StabilizerCode.from_check_matrix([[1, 1, 0, 1]], signs=[-1]).generators
        (Pauli('-XY'),)
        """
        rows = split_halves(as_binary_matrix(matrix, "The check matrix"), layout)
        if signs is not None:
            if np.shape(signs) != (rows.height,) or not np.isin(signs, (1, -1)).all():
                raise QecKitError(
                    f"The signs are {shorten(signs)}. Give +1 or -1 for each of the "
                    f"{rows.height} rows."
                )
            return cls(rows._replace(negative=np.asarray(signs) == -1), **options)
        return cls(with_implied_signs(rows), **options)

    @classmethod
    def from_css(cls, hx: Any, hz: Any, **options: Any) -> StabilizerCode:
        """A code whose X-type generators are the rows of hx, followed by the Z-type ones of hz.

        >>> StabilizerCode.from_css([], [[1, 1, 0], [0, 1, 1]]).generators
        (Pauli('+ZZI'), Pauli('+IZZ'))
        """
        rows = css_rows(as_binary_matrix(hx, "Hx"), as_binary_matrix(hz, "Hz"))
        return cls(rows, **options)

    @property
    def k(self) -> int:
        """The number of logical qubits: n minus the rank."""
        return self.n - self.rank

    @property
    def rank(self) -> int:
        """The number of independent generators."""
        return self._reduction.rank

    @property
    def is_css(self) -> bool:
        """Whether all-X and all-Z operators generate the group, as the given ones need not be."""
        return self._reduction.is_css

    @property
    def generators(self) -> tuple[Pauli, ...]:
        """The generators as given."""
        return self._generators

    @property
    def independent_generators(self) -> tuple[int, ...]:
        """The indices of the generators that are no product of earlier ones."""
        return tuple(self._independent.tolist())

    @property
    def destabilizers(self) -> tuple[Pauli, ...]:
        """One for each independent generator, which is the only one of those that it flips.

        They commute with each other and with the logical operators.
        """
        return self._destabilizers

    @property
    def check_matrix(self) -> Any:
        """The [X|Z] matrix, as a new `galois.GF2` array."""
        import galois

        return galois.GF2(self._rows.x.beside(self._rows.z).to_dense())

    def standard_form(self) -> StandardForm:
        """The generators in Gottesman's standard form.

        >>> StabilizerCode(["XXXX", "YYYY"]).standard_form().generators
        (Pauli('+XXXX'), Pauli('+ZZZZ'))
        """
        return self._reduction.with_signs(self._rows.take(self._independent))

    def syndrome(self, error: Pauli | str, *, first_qubit: int = 0) -> NDArray[np.uint8]:
        """Bit i is 1 if the error anticommutes with generator i.

        >>> StabilizerCode(["ZZI", "IZZ"]).syndrome("X1").tolist()
        [1, 1]
        """
        row = PauliRows.from_paulis([Pauli(error, self.n, first_qubit=first_qubit)], self.n)
        return np.asarray(self._rows.anticommutations(row).weights, np.uint8)

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction.of(self._rows)

    def _computed_logicals(self) -> LogicalPairs:
        return self._reduction.logical_operators()

    @cached_property
    def _independent(self) -> NDArray[np.int64]:
        if self.rank == self._rows.height:
            return np.arange(self.rank)
        packed = self._rows.to_packed()
        return gf2.independent_rows(packed, 64 * packed.shape[1])

    @cached_property
    def _destabilizers(self) -> tuple[Pauli, ...]:
        independent = self._rows.take(self._independent)
        destabilizers = self._reduction.destabilizers(independent)
        if self._supplied is None:
            return destabilizers
        pairs = list(zip(*self._supplied, strict=True))
        return clear_of_logicals(destabilizers, independent.to_paulis(), pairs)

    def __repr__(self) -> str:
        return f"<StabilizerCode {self._name + ' ' if self._name else ''}[[{self.n},{self.k}]]>"

    def _repr_html_(self) -> str:
        rows = generator_rows(self.generators[:_MOST_SHOWN])
        rows += logical_rows(self.logical_x[:_MOST_SHOWN], self.logical_z[:_MOST_SHOWN])
        cells = [(name, shorten(readable(pauli), 100)) for name, pauli in rows]
        hidden = self._rows.height + 2 * self.k - len(rows)
        title = f"{self._name or 'Stabilizer code'} [[{self.n},{self.k}]]"
        if hidden:
            cells.append(("...", f"{hidden:,} more"))
        return html_table(cells, title, header=False)


def generator_rows(generators: Sequence[Pauli]) -> list[tuple[str, Pauli]]:
    """Each generator after its name."""
    return [(f"g{index}", pauli) for index, pauli in enumerate(generators)]


def logical_rows(logical_x: Sequence[Pauli], logical_z: Sequence[Pauli]) -> list[tuple[str, Pauli]]:
    """Each logical operator after its name. Logical qubits are numbered as physical ones are."""
    rows = []
    for index, (x, z) in enumerate(zip(logical_x, logical_z, strict=True), qubit_number(0)):
        rows += [(f"logical X{index}", x), (f"logical Z{index}", z)]
    return rows


def require_stabilizer_code(code: Any) -> StabilizerCode:
    """The code itself, if it is a stabilizer code."""
    if isinstance(code, StabilizerCode):
        return code
    if hasattr(code, "gauge_generators"):
        raise QecKitError(
            f"This needs a stabilizer code, and {code.name or 'the code'} is a subsystem code. "
            "Fix its gauge, as `gauge_fixed()` does in Python. `analyze`, `circuit`, `simulate`, "
            "`polynomial` and `convert` take it as it is."
        )
    raise QecKitError(
        f"Expected a StabilizerCode, but got {shorten(repr(code))}. Make one with load_code."
    )


def rows_of(code: StabilizerCode) -> PauliRows:
    """The generators as sparse rows. This is the way in for the rest of the package."""
    return require_stabilizer_code(code)._rows


def reduction_of(code: StabilizerCode) -> Reduction:
    """The packed standard form."""
    rows_of(code)
    return code._reduction


def signed_stabilizer(code: StabilizerCode, unsigned: Pauli) -> Pauli:
    """The stabilizer with these Paulis, if there is one, and otherwise some other stabilizer."""
    pairs = zip(code.independent_generators, code.destabilizers, strict=True)
    factors = (code.generators[index] for index, flip in pairs if not unsigned.commutes(flip))
    return product_of(factors, code.n)


def encoded(code: StabilizerCode, logical: Pauli) -> Pauli:
    """A Pauli on the k logical qubits, as a product of the code's logical operators."""
    phase = logical.phase + (logical.x & logical.z).bit_count()
    factors = [code.logical_x[index] for index in set_bits(logical.x)]
    factors += [code.logical_z[index] for index in set_bits(logical.z)]
    return product_of([Pauli.from_bits(code.n, phase=phase), *factors], code.n)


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
