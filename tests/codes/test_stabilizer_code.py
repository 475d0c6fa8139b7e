import itertools
import pickle

import galois
import numpy as np
import pytest
import scipy.sparse
import stim

import qeckit as qk
from qeckit.formats.codes.catalog import catalog_files
from tests.oracles import WORD_BOUNDARIES, one_qubit_errors, random_code, small_random_codes

CODES = [
    *map(qk.load_code, catalog_files()),
    *map(qk.load_code, ["IXX,ZXI", "XXXX,ZZZZ,YYYY", "XX,ZZ,-YY", "YY", "II", "surface:4"]),
    *small_random_codes(40),
    *(random_code(n, 3, n, dependent=2, css=n % 2 == 0) for n in WORD_BOUNDARIES),
]


def as_stim(paulis):
    return [stim.PauliString(str(pauli)) for pauli in paulis]


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_generators_logicals_and_destabilizers_form_a_symplectic_basis(code):
    independent = [code.generators[index] for index in code.independent_generators]
    # Stim refuses any pair with the wrong commutation.
    tableau = stim.Tableau.from_conjugated_generators(
        xs=as_stim([*code.destabilizers, *code.logical_x]),
        zs=as_stim([*independent, *code.logical_z]),
    )
    assert len(tableau) == code.n
    assert code.k == code.n - np.linalg.matrix_rank(code.check_matrix)


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_css_codes_are_recognised_and_get_pure_logicals(code):
    halves = np.hsplit(code.check_matrix, 2)
    assert code.is_css == (sum(map(np.linalg.matrix_rank, halves)) == code.rank)
    if code.is_css:
        assert not any(x.z or z.x for x, z in zip(code.logical_x, code.logical_z, strict=True))


@pytest.mark.parametrize("code", [code for code in CODES if code.rank], ids=repr)
def test_standard_form_has_its_shape_and_the_same_signed_group(code):
    generators, order, r = code.standard_form()
    qk.StabilizerCode([*code.generators, *generators])  # a wrong sign would put -I in the group
    x, z = (
        half[:, order]
        for half in np.hsplit(np.array(qk.StabilizerCode(generators).check_matrix), 2)
    )
    assert np.array_equal(x[:, :r], np.eye(code.rank)[:, :r])
    assert not x[r:].any()
    assert np.array_equal(z[:, r : code.rank], np.eye(code.rank)[:, r:])


def test_every_kind_of_matrix_gives_the_same_code():
    h = [[1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1]]
    kinds = [h, np.array(h, float), np.array(h, bool), scipy.sparse.csr_array(h), galois.GF2(h)]
    expected = qk.StabilizerCode(["XXXX", "ZZZZ"])
    assert all(qk.StabilizerCode.from_check_matrix(kind) == expected for kind in kinds)
    assert qk.StabilizerCode.from_css([[1] * 4], [[1] * 4]) == expected
    assert isinstance(expected.check_matrix, galois.GF2)
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_dependent_generators_keep_their_syndrome_bits():
    code = qk.StabilizerCode(["XXXX", "ZZZZ", "YYYY"])
    assert code.k == 2
    assert code.syndrome("XIII").tolist() == [0, 1, 1]


def test_five_qubit_facts():
    code = qk.load_code("five-qubit")
    expected = "0001 1011 1010 1000 1101 0101 1100 1110 0010 0110 1111 1001 0011 0111 0100"
    assert ["".join(map(str, code.syndrome(e))) for e in one_qubit_errors(5)] == expected.split()
    a, b, c, d = code.generators
    assert str(a * b * c * d) == "+ZZXIX"
    assert (str(code.logical_z[0] * c), str(code.logical_x[0] * b)) == ("-YZYII", "-XIYYI")


def test_sparse_generators_are_padded_to_the_longest():
    assert qk.StabilizerCode(["Z0 Z1", "Z1 Z2"]) == qk.StabilizerCode(["ZZI", "IZZ"])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: qk.StabilizerCode(["XX", "ZZ", "YY"]), ["-I", "+XX", "+YY", "sign"]),
        (lambda: qk.StabilizerCode(["-II"]), ["-I"]),
        (lambda: qk.StabilizerCode(["YY", "YX"]), ["0 (+YY)", "1 (+YX)", "anticommute"]),
        (lambda: qk.StabilizerCode(["iXX"]), ["imaginary"]),
        (lambda: qk.StabilizerCode(["XX", "ZZZ"]), ["Generator 1", "3 qubits"]),
        (lambda: qk.StabilizerCode([]), ["no qubits"]),
        (lambda: qk.StabilizerCode(["ZZ"], logical_x=["XI"], logical_z=["ZI"]), ["+XI", "+ZZ"]),
        (lambda: qk.StabilizerCode(["ZZ"], logical_x=["XX"], logical_z=["ZZ"]), ["anticommute"]),
        (lambda: qk.StabilizerCode(["ZZ"], logical_x=["XX"]), ["k = 1"]),
        (lambda: qk.StabilizerCode.from_check_matrix([[1, 0], [1]]), ["row 1"]),
        (lambda: qk.StabilizerCode.from_check_matrix([[1, 0], [0, 2]]), ["2 in row 1, column 1"]),
        (lambda: qk.StabilizerCode.from_check_matrix([[1, np.nan]]), ["nan"]),
        (lambda: qk.StabilizerCode.from_check_matrix([[1, 0, 1]]), ["`hx`"]),
        pytest.param(
            lambda: qk.StabilizerCode.from_check_matrix(galois.GF(3)([[1, 0]])),
            ["GF(3)"],
            marks=pytest.mark.slow,
        ),
        (lambda: qk.StabilizerCode.from_css([[1, 1]], [[1, 1, 0]]), ["2 columns"]),
        (lambda: qk.load_code("five_qubit"), ["five-qubit"]),
        (lambda: qk.load_code("surfce:3"), ["surface"]),
    ],
)
def test_bad_codes_get_one_clear_message(build, words):
    with pytest.raises(qk.QecKitError) as refusal:
        build()
    assert all(word in str(refusal.value) for word in words)


def test_adding_a_file_adds_a_code(monkeypatch, tmp_path):
    from qeckit.formats.codes import catalog

    (tmp_path / "codes").mkdir()
    (tmp_path / "codes" / "bell.txt").write_text("# A Bell pair\nXX\nZZ\n")
    module = tmp_path / "qeckit" / "formats" / "code_formats" / "catalog.py"
    monkeypatch.setattr(catalog, "__file__", str(module))
    assert qk.load_code("bell").k == 0


def test_repetition_generators_are_neighbours():
    pairs = itertools.pairwise(range(4))
    assert qk.load_code("repetition:4") == qk.StabilizerCode([f"Z{a} Z{b}" for a, b in pairs])


def test_a_bare_matrix_gives_dependent_rows_the_sign_that_they_must_have():
    matrix = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]]
    assert qk.StabilizerCode.from_check_matrix(matrix) == qk.StabilizerCode("XX,ZZ,-YY")
    with pytest.raises(qk.QecKitError, match="-I"):
        qk.StabilizerCode.from_check_matrix(matrix, signs=[1, 1, 1])
