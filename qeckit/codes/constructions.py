"""Codes built from classical codes, from polynomials, from other codes, and at random."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra import gf2
from qeckit.algebra.gf2 import random_symplectic
from qeckit.algebra.pauli import Pauli
from qeckit.algebra.pauli_rows import PauliRows
from qeckit.algebra.randomness import choose_seed
from qeckit.algebra.sparse import SparseRows
from qeckit.codes.matrices import as_binary_matrix, check_size
from qeckit.codes.named_groups import NamedGroup
from qeckit.codes.polynomials import elements_of
from qeckit.codes.stabilizer_code import StabilizerCode, encoded, rows_of
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer, shorten

# These check matrices are dense, so their length stops at 2^12.
_MOST_CLASSICAL_BITS = 12


def _check_length(what: str, bits: int, least: int) -> int:
    bits = check_integer(what, bits, least)
    if bits > _MOST_CLASSICAL_BITS:
        raise QecKitError(f"{what} is {bits}. Give a value from {least} to {_MOST_CLASSICAL_BITS}.")
    return bits


def hamming_checks(r: int) -> NDArray[np.uint8]:
    """The check matrix of the Hamming code of length 2^r - 1, whose columns count in binary.

    >>> hamming_checks(2).tolist()
    [[0, 1, 1], [1, 0, 1]]
    """
    r = _check_length("The number of checks r", r, 2)
    return (np.arange(1, 2**r) >> np.arange(r)[::-1, None] & 1).astype(np.uint8)


def reed_muller_checks(r: int, m: int) -> NDArray[np.uint8]:
    """The check matrix of the Reed–Muller code RM(r, m): the monomials of degree below m - r.

    >>> css_code(reed_muller_checks(2, 4))
    <StabilizerCode [[16,6]]>
    """
    m, r = _check_length("The number of variables m", m, 1), check_integer("The order r", r)
    if r >= m:
        raise QecKitError(f"RM({r}, {m}) has no checks. Give an order r below m.")
    points = np.arange(2**m) >> np.arange(m)[:, None] & 1
    monomials = (itertools.combinations(range(m), degree) for degree in range(m - r))
    rows = [points[list(variables)].all(axis=0) for variables in itertools.chain(*monomials)]
    return np.array(rows, np.uint8)


def bch_checks(n: int, k: int) -> NDArray[np.uint8]:
    """The check matrix of the primitive narrow-sense binary BCH code [n, k], from galois.

    >>> css_code(bch_checks(15, 11))
    <StabilizerCode [[15,7]]>
    """
    import galois

    n, k = check_integer("The length n", n, 3), check_integer("The dimension k", k, 1)
    if n & (n + 1) or n >= 2**_MOST_CLASSICAL_BITS:
        raise QecKitError(f"The length n is {n}. Give 2^m - 1, from 3 to 4095.")
    shifts = range(_MOST_CLASSICAL_BITS)
    cosets = {min(power * 2**shift % n for shift in shifts) for power in range(1, n)}
    sizes = [len({power * 2**shift % n for shift in shifts}) for power in sorted(cosets)]
    dimensions = (n - np.cumsum(sizes)).tolist()
    if k not in dimensions:
        raise QecKitError(
            f"There is no BCH code [{n}, {k}]. Give k from {shorten(dimensions, 200)}."
        )
    # Plain Python is quicker than compiling for one matrix. The mode is shared, so it is put back.
    field = galois.GF(n + 1, compile="python-calculate")
    try:
        return np.array(galois.BCH(n, k, extension_field=field).H, np.uint8)
    finally:
        field.compile("auto")


def _classical_checks(code: Any, what: str) -> SparseRows:
    """A check matrix, or that of a galois code object."""
    return as_binary_matrix(
        code.H if hasattr(code, "encode") and hasattr(code, "H") else code, what
    )


def css_code(first: Any, second: Any = None) -> StabilizerCode:
    """The CSS code of two classical codes, each of which contains the dual of the other.

    Each is a check matrix or a galois code. The first gives the X checks, and the second, which
    is the first by default, the Z checks.

    >>> css_code(hamming_checks(3)).generators[0]
    Pauli('+IIIXXXX')
    """
    hx = _classical_checks(first, "The first check matrix")
    hz = hx if second is None else _classical_checks(second, "The second check matrix")
    if hx.width == hz.width and len((odd := hx.times(hz.transposed())).indices):
        raise QecKitError(
            f"X check {odd.owners[0]} and Z check {odd.indices[0]} overlap on an odd number of "
            "bits, so neither code contains the dual of the other. Choose codes of a higher rate, "
            "or use hypergraph_product, which takes any two."
        )
    return StabilizerCode.from_css(hx, hz)


def _kronecker(left: SparseRows, right: SparseRows) -> SparseRows:
    rows = np.add.outer(left.owners * right.height, right.owners).ravel()
    columns = np.add.outer(left.indices.astype(np.int64) * right.width, right.indices).ravel()
    return SparseRows.from_coordinates(
        rows, columns, (left.height * right.height, left.width * right.width)
    )


def hypergraph_product(first: Any, second: Any = None) -> StabilizerCode:
    """Tillich and Zémor's product of two classical codes, or of one with itself.

    Hx = [H1 ⊗ I | I ⊗ H2ᵀ] and Hz = [I ⊗ H2 | H1ᵀ ⊗ I].

    >>> hypergraph_product([[1, 1, 0], [0, 1, 1]])  # the unrotated surface code
    <StabilizerCode [[13,1]]>
    """
    a = _classical_checks(first, "The first check matrix")
    b = a if second is None else _classical_checks(second, "The second check matrix")
    check_size(a.height * b.width + a.width * b.height, a.width * b.width + a.height * b.height)
    eye = SparseRows.identity
    hx = _kronecker(a, eye(b.width)).beside(_kronecker(eye(a.height), b.transposed()))
    hz = _kronecker(eye(a.width), b).beside(_kronecker(a.transposed(), eye(b.height)))
    return StabilizerCode.from_css(hx, hz)


def _circulant(polynomial: str, group: NamedGroup) -> SparseRows:
    """The matrix of a polynomial in an abelian group's shifts."""
    shifted = [group.left(element) for element in elements_of(polynomial, group)]
    rows, columns = np.tile(np.arange(group.order), len(shifted)), np.array(shifted, np.int64)
    return SparseRows.from_coordinates(rows, columns.ravel(), (group.order, group.order))


def bicycle_on(group: NamedGroup, a: str, b: str) -> StabilizerCode:
    """The code of two polynomials on a product of cyclic groups."""
    left, right = _circulant(a, group), _circulant(b, group)
    return StabilizerCode.from_css(left.beside(right), right.transposed().beside(left.transposed()))


def bivariate_bicycle(x_order: int, y_order: int, a: str, b: str) -> StabilizerCode:
    """The code with Hx = [A|B] and Hz = [Bᵀ|Aᵀ] (Bravyi et al., arXiv:2308.07915).

    Args:
        x_order: The order of the cyclic shift x, which the paper calls l.
        y_order: The order of the cyclic shift y, which the paper calls m. There are 2lm qubits.
        a: The polynomial A in x and y, such as "1 + x^3 + x*y^2", "x^{-1}y + (xy)^2" or "y**3/x".
        b: The polynomial B.

    >>> bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")
    <StabilizerCode [[72,12]]>
    """
    orders = (
        check_integer("The order of x", x_order, 1),
        check_integer("The order of y", y_order, 1),
    )
    check_size(2 * orders[0] * orders[1], 2 * orders[0] * orders[1])
    return bicycle_on(NamedGroup(f"{orders[0]}x{orders[1]}"), a, b)


def concatenate(outer: StabilizerCode, inner: StabilizerCode) -> StabilizerCode:
    """Encode the qubits of the outer code in blocks of the inner one, k of them to a block.

    >>> import qeckit as qk
    >>> shor = concatenate(qk.load_code("phase-flip"), qk.load_code("bit-flip"))
    >>> shor.generators == qk.load_code("shor").generators
    True
    """
    if rows_of(inner).n == inner.rank or rows_of(outer).n % inner.k:
        raise QecKitError(
            f"The outer code's {outer.n} qubits do not fill blocks of k = {inner.k}. "
            "Choose an inner code whose k divides that number."
        )
    blocks = outer.n // inner.k
    n = blocks * inner.n
    check_size(blocks * len(inner.generators) + len(outer.generators), n)

    whole = direct_sum([inner] * blocks)
    generators, x, z = (
        [encoded(whole, pauli) for pauli in paulis]
        for paulis in (outer.generators, outer.logical_x, outer.logical_z)
    )
    return StabilizerCode([*whole.generators, *generators], logical_x=x, logical_z=z)


def direct_sum(blocks: Sequence[StabilizerCode]) -> StabilizerCode:
    """Codes side by side, with their logical qubits in turn."""
    n, start = sum(rows_of(block).n for block in blocks), 0
    operators: list[list[Pauli]] = [[], [], []]
    for block in blocks:
        for placed, own in zip(
            operators, (block.generators, block.logical_x, block.logical_z), strict=True
        ):
            placed += [Pauli.from_bits(n, it.x << start, it.z << start, it.phase) for it in own]
        start += block.n
    return StabilizerCode(
        operators[0] or [Pauli.from_bits(n)], logical_x=operators[1], logical_z=operators[2]
    )


# Stabilizer codes as additive codes over GF(4) (Calderbank et al., quant-ph/9608006).
#
# The entries 0, 1, 2 = ω and 3 = ω² stand for I, X, Z and Y, so that sums are products.

_TIMES_OMEGA = np.array([0, 2, 3, 1])


def from_gf4(generators: Any, *, linear: bool = True) -> StabilizerCode:
    """The code of rows over GF(4), given as a galois array or with 2 for ω and 3 for ω².

    1, ω and ω² become X, Z and Y. If `linear`, each row is followed by its multiple by ω.

    >>> from_gf4([[0, 1, 1, 1, 1], [1, 0, 1, 2, 3]]).generators
    (Pauli('+IXXXX'), Pauli('+IZZZZ'), Pauli('+XIXZY'), Pauli('+ZIZYX'))
    """
    rows = np.array(generators, dtype=object)
    if (
        getattr(type(generators), "order", 4) != 4
        or rows.ndim != 2
        or not np.isin(rows, range(4)).all()
    ):
        raise QecKitError(
            f"{shorten(generators)} is not a matrix over GF(4). "
            "Give equally long rows of 0, 1, 2 (for ω) and 3 (for ω²)."
        )
    entries = rows.astype(np.uint8)
    if linear:
        entries = np.hstack([entries, _TIMES_OMEGA[entries]]).reshape(-1, entries.shape[1])
    return StabilizerCode.from_check_matrix(np.hstack([entries & 1, entries >> 1]))


class Gf4Form(NamedTuple):
    """The generators as a `galois.GF(4)` matrix, and whether their span is closed under ω."""

    matrix: Any
    linear: bool


def to_gf4(code: StabilizerCode) -> Gf4Form:
    """A code's generators over GF(4), without their signs. X, Z and Y become 1, ω and ω².

    >>> form = to_gf4(StabilizerCode(["XXXX", "ZZZZ"]))
    >>> form.matrix.tolist(), form.linear
    ([[1, 1, 1, 1], [2, 2, 2, 2]], True)
    """
    import galois

    rows = rows_of(code)
    times_omega = PauliRows.from_halves(rows.z, rows.x.plus(rows.z))
    linear = gf2.rank(np.vstack([rows.to_packed(), times_omega.to_packed()])) == code.rank
    return Gf4Form(galois.GF(4)(rows.x.to_dense() + 2 * rows.z.to_dense()), linear)


# A random code is dense, so the time to draw one grows as n³.
_MOST_QUBITS = 2000


def _independent_rows(rng: np.random.Generator, count: int, size: int) -> Array:
    while True:
        rows = gf2.pack(rng.integers(2, size=(count, size), dtype=np.uint8))
        if gf2.rank(rows) == count:
            return rows


def random_code(n: int, k: int, *, css: bool = False, seed: int | None = None) -> StabilizerCode:
    """A uniformly random [[n,k]] code. A CSS one has half of its generators of each type.

    Args:
        n: The number of qubits, at most 2000.
        k: The number of logical qubits, from 0 to n.
        css: Whether to draw a CSS code. If n - k is odd, it has one more Z than X generator.
        seed: The same seed gives the same code. By default a fresh one is drawn.

    >>> random_code(10, 2, seed=1)
    <StabilizerCode [[10,2]]>
    """
    n, k = check_integer("n", n, 1), check_integer("k", k)
    if k > n or n > _MOST_QUBITS:
        raise QecKitError(f"There is no random [[{n},{k}]] code. Keep k ≤ n ≤ {_MOST_QUBITS}.")
    rng = np.random.default_rng(choose_seed(seed))
    if css:
        hx = _independent_rows(rng, (n - k) // 2, n)
        hz = gf2.multiply(
            _independent_rows(rng, n - k - len(hx), n - len(hx)), gf2.null_space(hx, n)
        )
        return StabilizerCode.from_css(*(SparseRows.from_packed(half, n) for half in (hx, hz)))
    halves = np.hsplit(random_symplectic(n, rng)[1::2][: n - k], 2)
    return StabilizerCode(
        PauliRows.from_halves(*(SparseRows.from_packed(half, n) for half in halves))
    )
