"""Merged codes against Stim's algebra and brute force, and the sizes of Williamson and Yoder."""

import functools
import itertools
import operator
import re

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.codes.constructions import direct_sum
from qeckit.codes.stabilizer_code import encoded
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.surgery.graphs import GraphSearch
from tests.oracles import small_random_codes

PUBLISHED = "X0 X6 X9 X12 X18 X33 X36 X42 X45 X48 X54 X69"


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(costs, "MOST_SHRINKING", 0.1)


def assert_measures(found, code):
    """The merged code has the operator, keeps the code's own generators, and loses one qubit."""
    generators = [stim.PauliString(str(it)) for it in found.generators]
    assert all(a.commutes(b) for a, b in itertools.combinations(generators, 2))
    product = functools.reduce(operator.mul, (generators[it] for it in found.outcome))
    assert product == stim.PauliString(str(found.operator)) + stim.PauliString(found.added_qubits)
    for own, merged in zip(code.generators, found.generators, strict=False):
        assert str(merged).startswith(str(own))
    assert (found.code.n, found.code.k) == (code.n + found.added_qubits, code.k - 1)
    assert found.added_checks == len(generators) - len(code.generators)
    assert found.max_weight == max(it.weight for it in generators)
    assert found.max_degree == np.array([list(it) for it in generators], bool).sum(axis=0).max()


def lightest_logical(code, most):
    """By trying every error up to this weight."""
    checks, logicals = code.generators, code.logical_x + code.logical_z
    for weight in range(1, most + 1):
        for qubits in itertools.combinations(range(code.n), weight):
            for letters in itertools.product("XYZ", repeat=weight):
                error = qk.Pauli.from_terms(code.n, zip(qubits, letters, strict=True))
                if all(map(error.commutes, checks)) and not all(map(error.commutes, logicals)):
                    return weight
    return None


@pytest.mark.parametrize(
    ("name", "blocks", "measure"),
    [
        ("steane", 2, "-Y0 Z1"),
        ("five-qubit", 2, "X0 Y1"),
        ("8-3-3", 1, "X0 Y1 Z2"),
        ("shor", 2, "X0 X1"),
        ("surface:3", 3, "Z0 Z2"),
        ("xzzx:3", 2, "Z0 Z1"),
    ],
)
def test_any_product_is_measured_with_distance_three(name, blocks, measure):
    whole, found = (
        direct_sum([qk.load_code(name)] * blocks),
        qk.surgery(name, measure, blocks=blocks),
    )
    assert_measures(found, whole)
    assert qk.classify(whole, found.operator).logical == qk.Pauli(measure, whole.k)
    assert lightest_logical(found.code, 2) is None
    assert int(found.distance) == qk.distance(found.code) == 3


@pytest.mark.parametrize("code", [it for it in small_random_codes(12) if it.k > 1], ids=repr)
def test_a_given_operator_of_a_random_signed_code_is_used_as_it_is(code):
    given = encoded(code, qk.Pauli("-Y0 X1", code.k))
    found = qk.surgery(code, operator=given)
    assert found.operator == given
    assert_measures(found, code)
    assert found.distance == lightest_logical(found.code, found.code.n) >= qk.distance(code)


def test_with_no_logical_qubit_left_the_distance_is_that_of_the_outcome():
    assert qk.surgery("steane", "Y0").distance == 3
    assert [int(qk.surgery("surface:3x5", it).distance) for it in ("X0", "Z0", "Y0")] == [5, 3, 3]


def test_between_surface_codes_it_is_a_ladder_that_matching_can_decode():
    found = qk.surgery("surface:5", "X0 X1", blocks=2)
    assert (found.added_qubits, int(found.distance)) == (13, 5)
    assert np.array(found.code.check_matrix, int).sum(axis=0).max() == 2


@pytest.mark.parametrize(("weight", "most"), [(7, 41), (8, 37)])
def test_the_operator_of_williamson_and_yoder(weight, most, monkeypatch):
    monkeypatch.setattr(costs, "MOST_SHRINKING", 0.5)
    found = qk.surgery("gross", operator=PUBLISHED, max_weight=weight)
    assert_measures(found, qk.load_code("gross"))
    assert found.added_qubits + found.added_checks <= most and found.max_weight <= weight
    assert int(found.distance) == qk.distance(found.code) == 12


def test_a_limit_that_is_too_low_names_the_least():
    with pytest.raises(qk.QecKitError, match="Give 5 or more"):
        qk.surgery("surface:5", "Z0", max_weight=4)


def test_a_graph_that_loses_distance_says_so(monkeypatch):
    """The 18 edges alone, which Williamson and Yoder start from, leave a distance of 8."""
    monkeypatch.setattr(GraphSearch, "require", lambda *_: None)
    monkeypatch.setattr(costs, "GROWING", 0.3)
    with pytest.warns(qk.QecKitWarning, match="has distance 8, though that of gross is 12"):
        assert qk.surgery("gross", operator=PUBLISHED, max_weight=7).added_qubits == 18


def test_a_proof_that_is_cut_short_gives_a_bracket(monkeypatch):
    monkeypatch.setattr(costs, "QUICK_LOOK", 1e-3)
    with pytest.warns(qk.QecKitWarning, match="still open|has distance [0-9]+\\.\\."):
        assert not qk.surgery("gross", "X0", effort=1e-6).distance.exact


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["steane", "--measure", "X0 X1"], "logical qubit 1.*--blocks 2"),
        (["steane", "--measure", "I"], "identity"),
        (["steane", "--measure", "iX"], "Hermitian"),
        (["steane", "--operator", "X0"], "detectable: it anticommutes with generator"),
        (["4-2-2", "--operator", "XXXX"], "a stabilizer"),
        (["steane"], "just one of --measure"),
        (["XX,ZZ", "--measure", "X0"], "k = 0"),
        (["steane", "--measure", "X0", "--blocks", "9999"], "at most 20,000"),
        (["surface:3", "--measure", "X0", "-o", "merged.what"], "format"),
        (["repetition:500", "--measure", "X0"], "at most 400"),
    ],
)
def test_bad_input(command, arguments, words):
    assert re.search(words, command.error("surgery", *arguments))


def test_the_command_writes_the_code_and_draws_the_graph(command, tmp_path):
    words = "surgery", "4-2-2", "--measure", "Z1 X2", "--first-qubit", 1
    found = command.json(*words, "-o", "merged.txt", "--plot", "graph.svg")
    assert list(map(str, qk.load_code("merged.txt").generators)) == found["generators"]
    assert qk.classify("4-2-2", found["operator"]).logical == qk.Pauli("ZX")
    assert found["distance"]["lower"] == 2 and (tmp_path / "graph.svg").exists()
    assert ",1,2]]" in command.text(*words)
    assert "outcome has distance 3" in command.text("surgery", "steane", "--measure", "Z0")
