import itertools

import numpy as np
import pytest

import qeckit as qk
from qeckit.codes.named_groups import NamedGroup
from qeckit.codes.polynomials import elements_of

TORUS = NamedGroup("12x6")


@pytest.mark.parametrize(
    ("text", "powers"),
    [
        ("x^{-1}y^{3}", [(11, 3)]),
        ("(xy)^2", [(2, 2)]),
        ("y**3/x", [(11, 3)]),
        ("x**(-2)*y + 1", [(10, 1), (0, 0)]),
        ("1 + x³y⁻¹", [(0, 0), (3, 5)]),
        (r"$\frac{y}{x^2} + x \cdot y$", [(10, 1), (1, 1)]),
        ("1/(x*y)", [(11, 5)]),
        ("(1 + x)^2", [(0, 0), (2, 0)]),
        ("y(1 - x) + 2x + 3y^2", [(0, 1), (1, 1), (0, 2)]),
        ("x + x^13 + y", [(0, 1)]),
    ],
)
def test_polynomials_as_papers_and_sympy_write_them(text, powers):
    assert elements_of(text, TORUS) == sorted(6 * i + j for i, j in powers)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("x3", "'3' is out of place"),
        ("1 + z", "'z' is out of place"),
        ("x^", "the end comes too soon"),
        ("1/xy", "not clear what is divided by"),
        ("1/(1+x)", "only a monomial can be inverted"),
        ("(" * 60 + "x" + ")" * 60, "deep"),
    ],
)
def test_what_is_no_polynomial_is_refused(text, problem):
    with pytest.raises(qk.QecKitError, match=problem):
        qk.bivariate_bicycle(12, 6, text, "1 + x")


def test_names_give_the_published_codes():
    assert qk.load_code("bicycle:12x6:x^3+y+y^2:y^3+x+x^2") == qk.load_code("gross")
    assert qk.load_code("cyclic:XZZXI").generators[:4] == qk.load_code("five-qubit").generators
    for name, parameters in {
        "bicycle:23:1+x^5+x^8+x^12:1+x+x^5+x^7": (46, 2, 9),
        "bicycle:4x7:1+y^2+x^3y^6:1+x^2y^3+x^3y": (56, 6, 8),
    }.items():
        code = qk.load_code(name)
        assert (code.n, code.k, qk.distance(code), code.name) == (*parameters, name)


def test_a_name_with_a_slash_is_no_path(command):
    assert command.json("analyze", "bicycle:6x6:x^3+y+y**3/y:y^3+x+x^{-4}")["k"] == 12


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("cyclic:XZII", "anticommutes with one of its shifts"),
        ("cyclic:XQ", "Write cyclic:PAULI"),
        ("bicycle:6x6:1+x", "Write bicycle:LxM:A:B"),
        ("two-block:Q7:1+x:1+y", "no group 'Q7'"),
        ("bicycle:1000x1000:1+x:1+y", "Choose a smaller one"),
    ],
)
def test_a_wrong_name_is_refused(name, problem):
    with pytest.raises(qk.QecKitError, match=problem):
        qk.load_code(name)


@pytest.mark.parametrize(
    ("name", "order", "involutions"),
    [("D4", 8, 5), ("Dic2", 8, 1), ("M7.3.2", 21, 0), ("SL23", 24, 1), ("A4x2", 24, 7)],
)
def test_named_groups_are_the_known_ones(name, order, involutions):
    every = np.arange(order)
    table = NamedGroup(name).product(every[:, None], every)
    assert np.count_nonzero(table.diagonal() == 0) == 1 + involutions
    assert not np.array_equal(table, table.T)
    for a, b in itertools.product(every, repeat=2):
        assert np.array_equal(table[table[a, b]], table[a, table[b]])
