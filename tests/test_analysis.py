import time

import numpy as np
import pytest
from oracles import (
    all_errors,
    brute_force_distance,
    group_members,
    random_code,
    shuffled,
    small_random_codes,
)

import qeckit as qk
from qeckit.analysis.syndromes import lightest_correction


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


def test_a_time_limit_gives_a_bracket_with_a_witness():
    code = random_code(150, 2, seed=1)
    qk.distance(code, time_limit=0.3)
    start = time.monotonic()
    found = qk.distance(code, time_limit=0.3)
    assert time.monotonic() - start < 10
    assert not found.exact
    assert 1 < found.lower < found.upper == found.witness.weight
    assert not code.syndrome(found.witness).any()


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
    with pytest.raises(qk.QecKitError, match="--max-weight 3"):
        qk.syndrome_table(qk.load_code("surface:7"))


def test_correction_by_search_is_as_light_as_the_table():
    code = qk.load_code("surface:5")
    for bits, fix in list(qk.syndrome_table(code, 3).items())[::1500]:
        found, proven = lightest_correction(code, bits)
        assert proven
        assert found.weight == fix.weight
        assert np.array_equal(code.syndrome(found), code.syndrome(fix))
