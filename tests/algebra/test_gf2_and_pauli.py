import itertools

import galois
import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.algebra import gf2
from qeckit.algebra.gates import GATES, basis_paulis, conjugate
from qeckit.algebra.sparse import SparseRows
from tests.oracles import WORD_BOUNDARIES, stim_matrix


def low_rank(rows, columns, seed):
    rng = np.random.default_rng(seed)
    inner = max(1, min(rows, columns) - 3)
    product = rng.integers(2, size=(rows, inner)) @ rng.integers(2, size=(inner, columns))
    return (product % 2).astype(np.uint8)


@pytest.mark.parametrize("columns", [1, 5, *WORD_BOUNDARIES])
@pytest.mark.parametrize("rows", [1, 40, 65])
def test_elimination_agrees_with_galois(rows, columns):
    bits = low_rank(rows, columns, rows * columns)
    packed, oracle = gf2.pack(bits), galois.GF2(bits)
    reduced, pivots = gf2.row_reduce(packed, columns)
    assert gf2.rank(packed) == len(pivots) == np.linalg.matrix_rank(oracle)
    assert np.array_equal(gf2.unpack(reduced, columns), oracle.row_reduce()[: len(pivots)])
    null = gf2.unpack(gf2.null_space(packed, columns), columns)
    assert len(null) == columns - len(pivots)
    if len(null):
        assert np.array_equal(galois.GF2(null).row_reduce(), oracle.null_space())


@pytest.mark.parametrize("columns", WORD_BOUNDARIES)
def test_solve_finds_sums_of_rows_and_only_those(columns):
    bits, rng = low_rank(30, columns, columns), np.random.default_rng(0)
    targets = rng.integers(2, size=(4, 30)) @ bits % 2
    solution = gf2.solve(gf2.pack(bits), columns, gf2.pack(targets))
    assert np.array_equal(gf2.unpack(solution, 30) @ bits % 2, targets)
    assert gf2.solve(gf2.pack(bits), columns, gf2.pack(rng.integers(2, size=(1, columns)))) is None


@pytest.mark.parametrize("density", [0.001, 0.5])
def test_sparse_product_on_either_path(density):
    left, right = (np.random.default_rng(1).random((2, 300, 300)) < density).astype(int)
    product = SparseRows.from_dense(left).times(SparseRows.from_dense(right))
    assert np.array_equal(product.to_dense(), left @ right % 2)


def test_pauli_products_match_matrices():
    words = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)]
    for left, right, sign in itertools.product(words, words, ["+", "-i"]):
        a, b = qk.Pauli(sign + left), qk.Pauli(right)
        assert np.allclose((a * b).to_matrix(), a.to_matrix() @ b.to_matrix())
        assert a.commutes(b) == (a * b == b * a)


@pytest.mark.parametrize("n", WORD_BOUNDARIES)
def test_long_pauli_products_match_stim(n):
    a, b = ("".join(row) for row in np.random.default_rng(n).choice(list("IXYZ"), (2, n)))
    expected = str(stim.PauliString(a) * stim.PauliString(b)).replace("_", "I")
    assert str(qk.Pauli(a) * qk.Pauli(b)) == expected


@pytest.mark.parametrize("text", ["XIZ", "+X_Z", "X0 Z2", "xiz", "X⊗I⊗Z", "X0*Z2", "Z_2 X_0"])
def test_spellings_of_one_pauli(text):
    assert qk.Pauli(text) == qk.Pauli.from_bits(3, x=1, z=4)


@pytest.mark.parametrize("text", ["", "XQ", "X1 2", "X0 Z", "--X", "X999999999", 3])
def test_bad_paulis_are_refused(text):
    with pytest.raises(qk.QecKitError):
        qk.Pauli(text)


@pytest.mark.parametrize("name", GATES)
def test_gate_table_columns_agree_with_each_other_and_with_stim(name):
    gate = GATES[name]
    for pauli, image in zip(basis_paulis(gate.qubits), gate.images, strict=True):
        assert np.allclose(
            gate.matrix @ pauli.to_matrix() @ gate.matrix.conj().T, image.to_matrix()
        )
        assert conjugate(GATES[gate.inverse].images, image) == pauli
    assert np.isclose(abs(np.trace(gate.matrix.conj().T @ stim_matrix(name))), 2**gate.qubits)
    assert {name, *gate.aliases} == set(stim.gate_data(name).aliases)
