"""Making a subsystem code of what a file holds."""

from __future__ import annotations

from qeckit.algebra.pauli_rows import PauliRows
from qeckit.codes.gauge_algebra import independent_after
from qeckit.codes.subsystem_code import SubsystemCode
from qeckit.codes.validation import GeneratorError, as_paulis, describe
from qeckit.formats.code_formats.assembly import operators_of
from qeckit.formats.content import Content


def _with_labelled_gauge(stabilizers: PauliRows, content: Content, layout: str) -> PauliRows:
    """The gauge operators, after those of the file's stabilizers that they do not generate."""
    n = stabilizers.n
    paulis = as_paulis(content.gauge_paulis, "Gauge operator", n)
    for matrix in content.gauge_matrices:
        paulis += operators_of(matrix, n, layout).to_paulis()
    gauge = PauliRows.from_paulis(paulis, n)
    clashes = stabilizers.anticommutations(
        PauliRows.from_paulis([*paulis, *stabilizers.to_paulis()], n)
    )
    if len(clashes.indices):
        row, other = int(clashes.owners[0]), int(clashes.indices[0])
        culprit = paulis[other] if other < len(paulis) else stabilizers.pauli(other - len(paulis))
        raise GeneratorError(
            f"Stabilizer {row} ({describe(stabilizers.pauli(row))}) anticommutes with "
            f"{describe(culprit)}, but must commute with all the other operators. Correct it, or "
            "list it among the gauge operators.",
            [row],
        )
    needed = stabilizers.take(independent_after(gauge, stabilizers))
    if needed.height < stabilizers.height:
        content.remarks.append("stabilizers that follow from the other operators left out")
    return PauliRows.from_paulis([*needed.to_paulis(), *paulis], n)


def subsystem_code_of(rows: PauliRows, content: Content, layout: str, name: str) -> SubsystemCode:
    """The rows are gauge generators, or stabilizers if the file has gauge operators beside them."""
    if content.gauge_paulis or content.gauge_matrices:
        rows = _with_labelled_gauge(rows, content, layout)
    if content.logicals:
        content.remarks.append("logical operators computed, in place of the file's matrices")
    return SubsystemCode(rows, logical_x=content.logical_x, logical_z=content.logical_z, name=name)
