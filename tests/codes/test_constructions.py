import collections

import galois
import numpy as np
import pytest

import qeckit as qk
from tests.oracles import shuffled


def parameters(code):
    found = qk.distance(code)
    assert found.exact
    return code.n, code.k, found.upper


# The bivariate bicycle codes are from Bravyi et al., arXiv:2308.07915, table 3.
@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "4-2-2": (4, 2, 2),
        "8-3-3": (8, 3, 3),
        "reed-muller-15": (15, 1, 3),
        "golay": (23, 1, 7),
        "repetition:9": (9, 1, 1),
        "surface:2": (4, 1, 2),
        "surface:25": (625, 1, 25),
        "xzzx:4": (16, 1, 4),
        "xzzx:15": (225, 1, 15),
        "toric:2": (8, 2, 2),
        "toric:11": (242, 2, 11),
        "color:3": (7, 1, 3),
        "color:11": (91, 1, 11),
        "bb:72": (72, 12, 6),
        "bb:90": (90, 8, 10),
        "bb:108": (108, 8, 10),
        "gross": (144, 12, 12),
        "bb:288": (288, 12, 18),
    }.items(),
)
def test_published_parameters_from_shuffled_matrices(name, expected):
    assert parameters(shuffled(qk.load_code(name), 1)) == expected


def test_xzzx_checks_are_all_alike():
    code = qk.load_code("xzzx:5")
    assert {pauli.letters.replace("I", "") for pauli in code.generators if pauli.weight == 4} == {
        "XZZX"
    }
    assert not code.is_css


@pytest.mark.slow
def test_css_codes_from_classical_ones():
    assert qk.css_code(qk.hamming_checks(3)).generators == qk.load_code("steane").generators
    assert parameters(qk.css_code(qk.hamming_checks(4))) == (15, 7, 3)
    assert parameters(qk.css_code(qk.reed_muller_checks(3, 6))) == (64, 20, 8)
    assert parameters(qk.css_code(qk.bch_checks(31, 21))) == (31, 11, 5)
    field = galois.GF(32, compile="python-calculate")
    assert parameters(qk.css_code(galois.BCH(31, 16, extension_field=field))) == (31, 1, 7)


def test_concatenation():
    five, four = qk.load_code("five-qubit"), qk.load_code("4-2-2")
    assert parameters(qk.concatenate(five, five)) == (25, 1, 9)
    assert parameters(qk.concatenate(qk.load_code("XXXXXX,ZZZZZZ"), four)) == (12, 4, 2)
    signed = qk.concatenate(qk.load_code("-YY"), qk.load_code("bit-flip"))
    assert str(signed.generators[-1]) == "-YXXYXX"


def test_hypergraph_products():
    assert parameters(qk.hypergraph_product(qk.hamming_checks(3))) == (58, 16, 3)
    lines = (np.eye(n - 1, n) + np.eye(n - 1, n, 1) for n in (3, 5))
    found = qk.distance(qk.hypergraph_product(*lines), each_type=True)
    assert {found.x.lower, found.z.lower} == {3, 5}


def test_polynomials_in_any_spelling():
    assert qk.bivariate_bicycle(6, 6, "x³+y+y²", "y**3 + x + x*x") == qk.load_code("bb:72")


def test_the_hexacode():
    rows = galois.GF(4)([[1, 0, 0, 1, 2, 2], [0, 1, 0, 2, 1, 2], [0, 0, 1, 2, 2, 1]])
    assert parameters(qk.from_gf4(rows)) == (6, 0, 4)


def test_random_codes_are_seeded_and_uniform():
    assert (
        qk.random_code(9, 2, seed=1) == qk.random_code(9, 2, seed=1) != qk.random_code(9, 2, seed=2)
    )
    assert qk.random_code(9, 2, css=True).is_css
    counts = collections.Counter(qk.random_code(2, 1, seed=seed).generators for seed in range(750))
    assert len(counts) == 15
    assert 25 < min(counts.values()) <= max(counts.values()) < 80


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: qk.load_code("surface:0"), "2, 3, ..., 316"),
        (lambda: qk.load_code("surface:99999"), "316"),
        (lambda: qk.load_code("color:4"), "3, 5, "),
        (lambda: qk.load_code("bb:100"), "72, 90"),
        (lambda: qk.load_code("toric"), "toric:L"),
        (lambda: qk.bch_checks(15, 6), "11, 7, 5, 1"),
        (lambda: qk.css_code(qk.hamming_checks(2)), "dual"),
        (lambda: qk.bivariate_bicycle(3, 3, "x + z", "1"), "'z'"),
        (lambda: qk.bivariate_bicycle(10**6, 10**6, "x", "y"), "limit"),
        (lambda: qk.concatenate(qk.load_code("steane"), qk.load_code("4-2-2")), "blocks"),
        (lambda: qk.from_gf4([[1, 4]]), "GF"),
        (lambda: qk.random_code(3, 4), "k ≤ n"),
    ],
)
def test_parameters_that_make_no_code(build, words):
    with pytest.raises(qk.QecKitError, match=words):
        build()
