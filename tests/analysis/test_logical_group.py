"""The group of the automorphisms' logical actions, against a plain closure and known groups."""

import numpy as np
import pytest

import qeckit as qk
from qeckit.algebra import stabilizer_chain
from qeckit.algebra.group_names import group_name
from tests.oracles import small_random_codes


def closure_order(group, k):
    def unsigned(clifford):
        return tuple(it.letters for it in clifford.x_images + clifford.z_images)

    elements = [qk.Clifford.identity(k)]
    seen = set(map(unsigned, elements))
    for element in elements:
        for product in (element.then(gate.action) for gate in group.gates):
            if unsigned(product) not in seen:
                seen.add(unsigned(product))
                elements.append(product)
    return len(elements)


@pytest.mark.parametrize("code", [*small_random_codes(10), qk.load_code("8-3-3")], ids=repr)
def test_the_logical_order_is_that_of_the_closure(code):
    group = qk.automorphism_group(code)
    if group.logical_order < 2000:
        assert group.logical_order == closure_order(group, code.k)
    assert group.order % group.logical_order == 0


@pytest.mark.parametrize(
    ("name", "order", "group"),
    [("steane", 6, "S3"), ("surface:3", 2, "C2"), ("4-2-2", 36, "S3 × S3"), ("shor", 1, "trivial")],
)
def test_known_codes(command, name, order, group):
    found = command.json("gates", name)
    assert (found["logical_order"], found["logical_group"]) == (order, group)


def test_the_hamming_code_has_a8_and_the_one_qubit_cliffords():
    assert qk.automorphism_group(qk.css_code(qk.hamming_checks(4))).logical_order == 20160 * 6


def test_a_chain_that_runs_out_of_work_gives_a_bound(monkeypatch):
    monkeypatch.setattr(stabilizer_chain, "_MOST_WORK", 10**5)
    group = qk.automorphism_group("8-3-3")
    assert not group.exact and group.logical_order < 168 and group.logical_name is None


@pytest.mark.parametrize(
    ("cycles", "name"),
    [
        ([[(0, 1, 2, 3), (4, 5, 6)], [(7, 8)]], "C12 × C2"),
        ([[(0, 1, 2, 3, 4)], [(1, 4), (2, 3)]], "D5"),
        ([[(0, 1, 2, 3)], [(0, 1)], [(4, 5, 6)]], "S4 × C3"),
        ([[(0, 1, 2, 3, 4)], [(0, 1, 2)]], "A5"),
        ([[(0, 1, 2, 3, 4)], [(1, 2, 4, 3)]], None),
    ],
)
def test_names_of_permutation_groups(cycles, name):
    matrices = []
    for generator in cycles:
        images = list(range(9))
        for cycle in generator:
            for point, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                images[point] = image
        matrices.append(np.eye(9, dtype=np.uint8)[images])
    assert group_name(matrices) == name


def test_the_text_has_cycles_and_says_whether_cx_is_transversal(command):
    text = command.text("gates", "8-3-3")
    assert "permute (" in text and "SWAP" not in text and "is not transversal" in text
    assert "CX between two blocks is transversal." in command.text("gates", "surface:3")
    assert "only between one-qubit Cliffords" in command.text("gates", "xzzx:3")
