"""The conditions that generators and logical operators must meet."""

from __future__ import annotations

import numbers
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qeckit.algebra import gf2
from qeckit.algebra.pauli import (
    Pauli,
    first_typed_qubit,
    numbered_from,
    product_of,
    readable,
    sparse_terms,
    split_sign,
)
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import check_size
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

Operators = Iterable[Pauli | str] | Pauli | str
LogicalPairs = tuple[tuple[Pauli, ...], tuple[Pauli, ...]]
# A relation can have thousands of generators, and a message should stay a few lines long.
MOST_NAMED = 6
_FACTOR = re.compile(r"[IXYZixyz]|_(?![0-9])")


class GeneratorError(QecKitError):
    """Generators that make no code. A file reader turns `rows` into line numbers."""

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.rows = tuple(rows)


def describe(pauli: Pauli) -> str:
    """The operator, short enough for a message."""
    with numbered_from(first_typed_qubit()):
        return shorten(readable(pauli))


def _is_matrix(operators: object) -> bool:
    """Whether it is an array of numbers, dense or sparse, or a list of rows of them."""
    if isinstance(operators, list | tuple):
        return any(isinstance(row, numbers.Number) or _is_matrix(row) for row in operators[:1])
    return getattr(getattr(operators, "dtype", None), "kind", None) in ("b", "i", "u", "f")


def listed(operators: Operators) -> list[Pauli | str]:
    """One item per operator, however they were given."""
    if isinstance(operators, str):
        return list(operators.split(","))
    if _is_matrix(operators):
        raise QecKitError(
            "This is a matrix of numbers, where Paulis such as 'XZZXI' are needed. Use "
            "StabilizerCode.from_check_matrix for [X|Z], or StabilizerCode.from_css for Hx and Hz."
        )
    if isinstance(operators, Pauli) or not isinstance(operators, Iterable):
        return [operators]
    return list(operators)


def missing_commas(text: str) -> str | None:
    """What to say if spaces or line breaks may part generators, where only commas do.

    Spaces also part the factors of one generator, as in "X Z Z X" or "X0 Z2". In a list that has
    commas they may group the factors too, as in "ZZI III, IZZ III".
    """
    items = [item.strip() for item in text.split(",")]
    for item in items:
        if len(items) == 1:
            long_words = sum(len(_FACTOR.findall(word)) > 1 for word in item.split())
            is_open = long_words > 1 or len(item.splitlines()) > 1
        else:
            # Dense generators that run together are too long for the others, which is an error.
            is_open = len(item.splitlines()) > 1 and any(map(str.isdigit, item))
        if is_open:
            return (
                f"'{shorten(' '.join(item.split()))}' reads as a single generator, since only "
                "commas part generators. If it is several, put commas between them. If it is one, "
                "take out its spaces and line breaks."
            )
    return None


def skips_qubit_zero(operators: Iterable[Pauli | str]) -> bool:
    """Whether all are sparse strings and none names qubit 0, as when they count from 1."""
    qubits = set()
    for operator in operators:
        terms = sparse_terms(split_sign(operator)[1]) if isinstance(operator, str) else None
        if terms is None:
            return False
        qubits |= {qubit for qubit, _ in terms}
    return min(qubits, default=0) > 0


def qubit_zero_warning(n: int) -> str:
    """What to say of operators that skip the first qubit."""
    if first_typed_qubit():
        return (
            f"No operator uses qubit 1, so this is read as {n} qubits with qubit 1 left free. If "
            "that is meant, add I1 to a generator."
        )
    return (
        f"No operator uses qubit 0. Qubits count from 0, so this is read as {n} qubits with "
        "qubit 0 left free. If yours count from 1, give `first_qubit=1`; "
        "if not, add I0 to a generator."
    )


def as_paulis(operators: Operators, what: str, n: int | None = None) -> list[Pauli]:
    """Hermitian operators on equally many qubits. Sparse ones are padded to fit the others."""
    given = listed(operators)
    paulis = []
    for index, operator in enumerate(given):
        try:
            paulis.append(Pauli(operator))
        except QecKitError as error:
            raise GeneratorError(f"{what} {index}: {error}", [index]) from None
    sparse = [isinstance(text, str) and bool(sparse_terms(split_sign(text)[1])) for text in given]
    if n is None:
        dense = (pauli.n for pauli, padded in zip(paulis, sparse, strict=True) if not padded)
        n = next(dense, max((pauli.n for pauli in paulis), default=0))
    for index, pauli in enumerate(paulis):
        if pauli.n > n or (pauli.n < n and not sparse[index]):
            raise GeneratorError(
                f"{what} {index} ({describe(pauli)}) acts on {pauli.n} qubits, but the code has "
                f"{n}. Give every operator one Pauli per qubit, with I where it does nothing.",
                [index],
            )
        if pauli.phase % 2:
            raise GeneratorError(
                f"{what} {index} ({describe(pauli)}) has an imaginary sign, so it squares to -I. "
                "Give it the sign + or -.",
                [index],
            )
    return [Pauli.from_bits(n, pauli.x, pauli.z, pauli.phase) for pauli in paulis]


def typed_rows(operators: Operators | PauliRows, what: str, has_logicals: bool) -> PauliRows:
    """The generators that a user gave a code, with a warning if they skip the first qubit."""
    if isinstance(operators, PauliRows):
        return operators
    given = listed(operators)
    paulis = as_paulis(given, what)
    rows = PauliRows.from_paulis(paulis, paulis[0].n if paulis else 0)
    if isinstance(operators, str) and (message := missing_commas(operators)):
        warnings.warn(message, QecKitWarning, stacklevel=3)
    # A free qubit 0 is a logical qubit, so supplied logical operators account for it.
    if not has_logicals and skips_qubit_zero(given):
        warnings.warn(qubit_zero_warning(rows.n), QecKitWarning, stacklevel=3)
    return rows


def check_qubits(rows: PauliRows) -> None:
    """There must be a qubit, and no more than can be held."""
    if rows.n == 0:
        raise QecKitError("The code has no qubits. Give at least one generator, such as 'ZZ'.")
    check_size(rows.height, rows.n)


def check_generators(rows: PauliRows) -> None:
    """The rows must commute, and no product of them may be -I."""
    check_qubits(rows)
    clashes = rows.anticommutations(rows)
    if len(clashes.indices):
        first, second = int(clashes.owners[0]), int(clashes.indices[0])
        raise GeneratorError(
            f"Generators {first} ({describe(rows.pauli(first))}) and {second} "
            f"({describe(rows.pauli(second))}) anticommute, but all generators must commute. "
            "Change one, so that their non-identity Paulis differ on an even number of qubits. "
            "If they are gauge generators of a subsystem code, give `gauge=True`, or make "
            "a SubsystemCode.",
            [first, second],
        )
    for relation in contradictions(rows):
        named = ", ".join(f"{row} ({describe(rows.pauli(row))})" for row in relation[:MOST_NAMED])
        if len(relation) > MOST_NAMED:
            named += ", ..."
        raise GeneratorError(
            f"The product of generators {named} is -I, which "
            f"stabilizes no state. Flip the sign of generator {relation[-1]}, or remove it.",
            relation,
        )


def contradictions(rows: PauliRows) -> Iterator[list[int]]:
    """Sets of rows whose product is -I. The last of each depends on the others."""
    if not (rows.negative.any() or np.any(rows.x.weights * rows.z.weights)):
        return
    packed = rows.to_packed()
    relations = gf2.null_space(gf2.transpose(packed, 64 * packed.shape[1]), rows.height)
    paulis = rows.to_paulis() if len(relations) else ()
    for relation in SparseRows.from_packed(relations, rows.height).to_lists():
        if product_of((paulis[row] for row in relation), rows.n).phase:
            yield relation


def with_implied_signs(rows: PauliRows) -> PauliRows:
    """A bare matrix has no signs. Give + to each row but those that earlier rows make negative."""
    negative = np.zeros(rows.height, bool)
    unsigned = rows._replace(negative=negative.copy())
    negative[[relation[-1] for relation in contradictions(unsigned)]] = True
    return rows._replace(negative=negative)


def read_logicals(
    rows: PauliRows, k: int, logical_x: Operators | None, logical_z: Operators | None
) -> LogicalPairs:
    """The logical operators that a user gave a code with these generators, once checked."""
    x = as_paulis(() if logical_x is None else logical_x, "Logical X", rows.n)
    z = as_paulis(() if logical_z is None else logical_z, "Logical Z", rows.n)
    check_logicals(rows, k, x, z)
    return tuple(x), tuple(z)


def check_logicals(
    rows: PauliRows, k: int, logical_x: Sequence[Pauli], logical_z: Sequence[Pauli]
) -> None:
    """There must be k pairs that commute with the generators, and with all but their partners."""
    if len(logical_x) != k or len(logical_z) != k:
        raise QecKitError(
            f"There are {len(logical_x)} logical X and {len(logical_z)} logical Z operators, but "
            f"the code has k = {k}. Give {k} of each, or none to have them computed."
        )
    paulis = [*logical_x, *logical_z]
    logicals = PauliRows.from_paulis(paulis, rows.n)

    def name(index: int) -> str:
        return f"{'XZ'[index // k]} {index % k} ({describe(paulis[index])})"

    clashes = logicals.anticommutations(rows)
    if len(clashes.indices):
        row = int(clashes.indices[0])
        raise QecKitError(
            f"Logical {name(int(clashes.owners[0]))} anticommutes with generator {row} "
            f"({describe(rows.pauli(row))}), but must commute with all of them. "
            "Correct it, or leave the logical operators out to have them computed."
        )
    partners = np.roll(np.arange(2 * k), k)
    expected = SparseRows.from_coordinates(np.arange(2 * k), partners, (2 * k, 2 * k))
    wrong = logicals.anticommutations(logicals).plus(expected)
    if len(wrong.indices):
        first, second = int(wrong.owners[0]), int(wrong.indices[0])
        needed = "anticommute" if second == partners[first] else "commute"
        raise QecKitError(
            f"Logical {name(first)} and logical {name(second)} must {needed}, and do not. "
            "Correct them, or leave the logical operators out to have them computed."
        )
