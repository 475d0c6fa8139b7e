import numpy as np
import pytest

import qeckit as qk
from qeckit.analysis.syndromes import minimum_weight_correction
from tests.oracles import (
    all_errors,
    brute_force_distance,
    group_members,
    shuffled,
    small_random_codes,
)


@pytest.mark.parametrize("code", small_random_codes(120, largest=8), ids=repr)
def test_distance_and_degeneracy_match_brute_force(code):
    found = qk.distance(code)
    assert found.lower == found.upper == found.witness.weight == brute_force_distance(code)
    assert not code.syndrome(found.witness).any()
    members = group_members(code)
    assert (found.witness.x | found.witness.z << code.n in members) == (code.k == 0)
    assert qk.is_degenerate(code) == (all_errors(code)[1][members[1:]].min() < found.upper)


@pytest.mark.parametrize(
    ("name", "d", "x", "z"),
    [("YY", 1, None, None), ("ZZI,IZZ", 1, 3, 1), ("phase-flip", 1, 1, 3), ("surface:5", 5, 5, 5)],
)
def test_known_distances(name, d, x, z):
    found = qk.distance(qk.load_code(name), each_type=True)
    assert (found.lower, found.x and found.x.lower, found.z and found.z.lower) == (d, x, z)
    assert found.exact


@pytest.mark.parametrize("n", [63, 64, 65, 128, 129])
def test_padded_steane_across_word_boundaries(n):
    rows = [pauli.sparse() for pauli in qk.load_code("steane").generators]
    code = shuffled(qk.StabilizerCode(rows + [f"Z{qubit}" for qubit in range(7, n)]), n)
    assert str(qk.distance(code)) == "3"


@pytest.mark.parametrize("code", small_random_codes(25), ids=repr)
def test_syndrome_table_is_complete_and_lightest(code):
    _, weights, syndromes = all_errors(code)
    lightest = {}
    for index in np.argsort(-weights.astype(int)):
        lightest["".join(map(str, syndromes[index]))] = weights[index]
    table = qk.syndrome_table(code)
    assert {bits: fix.weight for bits, fix in table.items()} == lightest
    assert all(table[code.syndrome(fix)] == fix for fix in table.values())
    assert set(qk.syndrome_table(code, 1)) == {bits for bits, w in lightest.items() if w <= 1}


def test_a_table_too_large_names_the_weight_that_fits():
    with pytest.raises(qk.QecKitError, match="max_weight=3"):
        qk.syndrome_table(qk.load_code("surface:7"))


def test_correction_by_search_is_as_light_as_the_table():
    code = qk.load_code("surface:5")
    for bits, fix in list(qk.syndrome_table(code, 3).items())[::1500]:
        found, proven = minimum_weight_correction(code, bits)
        assert proven
        assert found.weight == fix.weight
        assert np.array_equal(code.syndrome(found), code.syndrome(fix))


@pytest.mark.parametrize("code", small_random_codes(30, largest=8), ids=repr)
def test_enumerators_and_low_weight_logicals_match_brute_force(code):
    _, weights, syndromes = all_errors(code)
    members = np.array(group_members(code))
    counts = (weights[members], weights[~syndromes.any(axis=1)])
    expected = tuple(
        np.bincount(item.astype(int), minlength=code.n + 1).tolist() for item in counts
    )
    assert qk.weight_enumerators(code) == expected
    low_x, low_z = qk.low_weight_logicals(code)
    for own, low in zip(code.logical_x + code.logical_z, low_x + low_z, strict=True):
        assert low.weight == weights[members ^ (own.x | own.z << code.n)].min()
        assert qk.StabilizerCode([*code.generators, own * low]).k == code.k  # refuses a wrong sign


def test_enumerators_are_exact_past_64_bits():
    a, b = qk.weight_enumerators(qk.random_code(70, 44, seed=1))
    assert (sum(a), sum(b), b[0]) == (2**26, 2**114, 1)
    assert all(type(count) is int for count in a + b)
    assert qk.weight_enumerators(qk.load_code("shor"))[1] == [
        1,
        0,
        9,
        39,
        27,
        207,
        75,
        333,
        144,
        189,
    ]
    with pytest.raises(qk.QecKitError, match=r"2\^132"):
        qk.weight_enumerators(qk.load_code("gross"))


def test_bounds():
    assert qk.code_bounds(qk.load_code("steane")) == (22, 64, False, 2)
    assert qk.code_bounds(qk.load_code("4-2-2")) == (1, 4, False, 0)


def test_tanner_graph():
    graph = qk.tanner_graph(qk.load_code("steane"))
    assert (len(graph), graph.number_of_edges(), graph.degree["qubit", 6]) == (13, 24, 6)


def test_a_name_stands_for_its_code():
    for function in (qk.syndrome_table, qk.weight_enumerators, qk.encoding_circuit, qk.code_bounds):
        assert function("five-qubit") == function(qk.load_code("five-qubit"))
    assert qk.logical_action(["steane"], "H 0 1 2 3 4 5 6").name == "H"
    with pytest.raises(qk.QecKitError, match="from_check_matrix"):
        qk.classify([[1, 0]], "X")
