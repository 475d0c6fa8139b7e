"""The tableau of a traced code block, with the code's own operators as its rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qeckit.algebra.pauli import Pauli
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.gadgets.preparation import STATES, logical_operator
from qeckit.simulators.tableau import TableauSimulator
from qeckit.support.display import html_table, text_table

# Past this many qubits, a row names only those that it acts on.
_MOST_DENSE_QUBITS = 80
_CHANGED, _RANDOM = "<- sign changed", "<- random"


class TableauRow(NamedTuple):
    """An operator on all qubits, such as the generator "g0", with the sign that it has now.

    It `is_changed` if that is not its sign in the prepared state, where every ancilla has +. It is
    not `is_fixed` if measuring it would give a random result, and its sign then means nothing.
    """

    label: str
    operator: Pauli
    is_changed: bool
    is_fixed: bool = True


@dataclass(frozen=True)
class TableauView:
    """The stabilizers of a `CorrectionRound` after a `step`. It prints as a table.

    `code_rows` are the code's generators, and then the logical operators that fix the stored state.
    `ancilla_rows` are the stabilizers that act on the ancillas alone.
    """

    step: str
    code_rows: tuple[TableauRow, ...]
    ancilla_rows: tuple[TableauRow, ...]
    _data_qubits: int = field(repr=False)
    _first_qubit: int = field(repr=False)

    @property
    def stabilizers(self) -> list[Pauli]:
        """The operator of each row that is fixed, with its sign."""
        return [row.operator for row in self.code_rows + self.ancilla_rows if row.is_fixed]

    def _cells(self, row: TableauRow) -> list[str]:
        operator, n = row.operator, self._data_qubits
        sign = "+" if operator.sign == 1 else "-"
        remark = _CHANGED if row.is_changed else ""
        if not row.is_fixed:
            sign, remark = "?", _RANDOM
        if operator.n <= _MOST_DENSE_QUBITS:
            return [row.label, sign, operator.letters[:n], operator.letters[n:], remark]
        terms = [(qubit < n, f"{it}{qubit + self._first_qubit}") for qubit, it in operator.terms]
        data = " ".join(text for is_data, text in terms if is_data)
        ancillas = " ".join(text for is_data, text in terms if not is_data)
        return [row.label, sign, data, ancillas, remark]

    def _table(self) -> list[list[str]]:
        heading = ["stabilizer", "sign", "data", "ancillas", ""]
        gap = [[""] * len(heading)] if self.ancilla_rows else []
        upper, lower = map(self._cells, self.code_rows), map(self._cells, self.ancilla_rows)
        return [heading, *upper, *gap, *lower]

    def __str__(self) -> str:
        return f"Tableau after {self.step}\n{text_table(self._table(), 2)}"

    def _repr_pretty_(self, printer: object, _: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]

    def _repr_html_(self) -> str:
        return html_table(self._table(), f"Tableau after {self.step}")


class TableauReader(NamedTuple):
    """A code on the first qubits of a simulator, which was prepared in the logical `states`."""

    simulator: TableauSimulator
    code: StabilizerCode
    states: Sequence[str]
    first_qubit: int

    def view(self, step: str) -> TableauView:
        """The present stabilizers. Reading them does not disturb the state."""
        code_rows, ancilla_rows = tuple(self._code_rows()), tuple(self._ancilla_rows())
        return TableauView(step, code_rows, ancilla_rows, self.code.n, self.first_qubit)

    @property
    def is_entangled_with_ancillas(self) -> bool:
        """Whether an operator of the code has no sign of its own, as between a round's gates."""
        return not all(row.is_fixed for row in self._code_rows())

    def _row(self, label: str, prepared: Pauli) -> TableauRow:
        size = self.simulator.num_qubits
        operator = Pauli.from_bits(size, prepared.x, prepared.z, prepared.phase)
        value = self.simulator.expectation(operator)
        return TableauRow(label, -operator if value < 0 else operator, value < 0, value != 0)

    def _code_rows(self) -> Iterator[TableauRow]:
        for index, generator in enumerate(self.code.generators):
            yield self._row(f"g{index}", generator)
        for index, state in enumerate(self.states):
            yield self._logical_row(index, state)

    def _logical_row(self, index: int, state: str) -> TableauRow:
        """A measurement in another basis leaves another logical operator fixed."""
        sign, prepared = STATES[state][0], STATES[state][1]
        rows = []
        for pauli in prepared + "XYZ".replace(prepared, ""):
            operator = logical_operator(self.code, pauli, index)
            if pauli == prepared and sign == "-":
                operator = -operator
            rows.append(self._row(f"logical {pauli}{index + self.first_qubit}", operator))
        return next((row for row in rows if row.is_fixed), rows[0])

    def _ancilla_rows(self) -> Iterator[TableauRow]:
        """Row reduction takes the data qubits first, so it leaves these with none of them."""
        for operator in self.simulator.canonical_stabilizers():
            first = operator.terms[0][0]
            if first >= self.code.n:
                label = (
                    f"ancilla {first + self.first_qubit}" if operator.weight == 1 else "ancillas"
                )
                yield TableauRow(label, operator, operator.sign == -1)
