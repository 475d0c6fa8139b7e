"""Families against their published parameters."""

import itertools

import numpy as np
import pytest

import qeckit as qk


@pytest.mark.parametrize(("rows", "columns"), [(2, 3), (3, 5), (5, 3), (4, 3), (2, 6)])
def test_rectangular_codes_have_a_distance_for_each_side(rows, columns):
    surface = qk.load_code(f"surface:{rows}x{columns}")
    xzzx = qk.load_code(f"xzzx:{rows}x{columns}")
    assert (surface.n, surface.k) == (xzzx.n, xzzx.k) == (rows * columns, 1)
    found = qk.distance(surface, workers=1)
    assert (found.x.upper, found.z.upper) == (rows, columns)
    assert qk.distance(xzzx, workers=1).upper == min(rows, columns)
    faces = [str(face)[1:].replace("I", "") for face in xzzx.generators if face.weight == 4]
    assert faces == ["XZZX"] * ((rows - 1) * (columns - 1))


def test_a_square_is_a_rectangle():
    assert qk.load_code("surface:3x3") == qk.load_code("surface:3")


@pytest.mark.parametrize("name", ["surface:1x5", "xzzx:3x", "surface:9999x9999", "toric:3x5"])
def test_sizes_that_do_not_exist_are_named(name):
    with pytest.raises(qk.QecKitError, match=f"There is no code '{name}'"):
        qk.load_code(name)


# Panteleev and Kalachev, arXiv:1904.02703, table 1
@pytest.mark.parametrize(
    ("size", "a", "b", "k", "d"),
    [
        (23, [0, 5, 8, 12], [0, 1, 5, 7], 2, 9),
        (24, [0, 2, 8, 15], [0, 2, 12, 17], 6, 8),
        (63, [0, 1, 14, 16, 22], [0, 3, 13, 20, 42], 28, 8),
    ],
)
def test_generalized_bicycle_codes(size, a, b, k, d):
    code = qk.generalized_bicycle(size, a, b)
    found = qk.distance(code, workers=1)
    assert (code.n, code.k, found.lower, found.upper) == (2 * size, k, d, d)


def test_a_bivariate_bicycle_code_is_a_two_block_code():
    def shift(x, y):
        return [*np.roll(range(6), x), *np.roll(range(6, 12), y)]

    a, b = [shift(3, 0), shift(0, 1), shift(0, 2)], [shift(0, 3), shift(1, 0), shift(2, 0)]
    code = qk.two_block_code(["(0 1 2 3 4 5)", "(6,7,8,9,10,11)"], a, b)
    assert (code.n, code.k, str(qk.distance(code, workers=1))) == (72, 12, "6")


def test_a_two_block_code_over_a_group_that_is_not_abelian():
    elements = list(itertools.permutations(range(4)))
    a, b = [elements[it] for it in (0, 3, 9, 14)], [elements[it] for it in (0, 7, 16, 22)]
    left = sum(
        np.array([[np.take(g, h).tolist() == list(f) for h in elements] for f in elements])
        for g in a
    )
    right = sum(
        np.array([[np.take(h, g).tolist() == list(f) for h in elements] for f in elements])
        for g in b
    )
    by_hand = qk.StabilizerCode.from_css(np.hstack([left, right]), np.hstack([right.T, left.T]))
    code = qk.two_block_code([[1, 0], [1, 2, 3, 0]], a, b)
    assert (code.n, code.k) == (48, by_hand.k)
    assert code.k > 0
    assert str(qk.distance(code, workers=1)) == str(qk.distance(by_hand, workers=1))


def test_published_lifted_products():
    tanner = [[1, 2, 4, 8, 16], [5, 10, 20, 9, 18], [25, 19, 7, 14, 28]]
    code = qk.lifted_product(31, tanner)  # arXiv:2012.04068
    assert (code.n, code.k) == (1054, 140)
    first_column = [27, 54, 0, None, None, None, None]
    a = [[first_column[row - column] for column in range(7)] for row in range(7)]
    code = qk.lifted_product(63, a, [[[0, -1, -6]]])  # B1 of arXiv:1904.02703, with Bᵀ for its B
    assert (code.n, code.k) == (882, 24)


def test_a_lifted_product_over_the_trivial_group_is_the_hypergraph_product():
    a, b = qk.hamming_checks(3), [[1, 1, 0], [0, 1, 1]]
    lifted = ([[[0] * bit for bit in row] for row in matrix] for matrix in (a, b))
    assert qk.lifted_product(1, *lifted) == qk.hypergraph_product(a, b)


def test_a_lifted_product_commutes_over_a_group_that_is_not_abelian():
    a = [["()", "(0 1)", ["(0 1 2)", "(1 2)"]], ["(0 2)", None, "(0 2 1)"]]
    code = qk.lifted_product(["(0 1)", "(0 1 2)"], a)
    assert code.n == 6 * (9 + 4)
    assert code.k >= 6


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (
            lambda: qk.two_block_code([[0, 0, 1]], [], []),
            r"Generator 0 .*\[0, 0, 1\].* no permutation",
        ),
        (lambda: qk.two_block_code(["(0 1)(1 2)"], [], []), "disjoint cycles"),
        (
            lambda: qk.two_block_code(["(0 1 2)"], ["()"], ["()", "(0 1)"]),
            "Term 1 of b.*among the 3",
        ),
        (lambda: qk.two_block_code(["(0 1)"], ["()"], ["(0 5)"]), "Term 0 of b.*among the 2"),
        (lambda: qk.two_block_code(["(0 1)", [*range(1, 12), 0]], [], []), "past the limit"),
        (lambda: qk.generalized_bicycle(5, [0, 1, 6], [0]), "Terms 1 and 2 of a"),
        (lambda: qk.generalized_bicycle(5, [0, 1.5], [0]), "Term 1 of a is 1.5"),
        (lambda: qk.generalized_bicycle(5, [0], []), "b has no terms"),
        (lambda: qk.generalized_bicycle(10**12, [0], [1]), "past the limit"),
        (lambda: qk.lifted_product(5, [[0, 1], [2]]), "equally long rows"),
        (lambda: qk.lifted_product(5, [[0, -1]]), r"a\[0\]\[1\] is -1"),
    ],
)
def test_what_gives_no_code_is_named(build, words):
    with pytest.raises(qk.QecKitError, match=words):
        build()
