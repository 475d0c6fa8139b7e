"""Encoders and preparation by measurement."""

import numpy as np
import pytest

import qeckit as qk
from tests.analysis.test_formalism import CODES, after
from tests.oracles import random_code


@pytest.mark.parametrize("code", [*CODES, qk.load_code("gross"), random_code(65, 3, 1)], ids=repr)
def test_encoders_give_the_right_signs(code):
    encoder = qk.encoding_circuit(code)
    for first, logicals in (
        ("", code.logical_z),
        (f"H {' '.join(map(str, range(code.k)))}", code.logical_x),
    ):
        assert set(map(after(encoder, code.n, first), [*code.generators, *logicals])) == {1}
    tableau = encoder.to_stim().to_tableau()
    for index in range(code.k):
        found = (
            qk.classify(code, str(it(index))).logical for it in (tableau.x_output, tableau.z_output)
        )
        assert [it.sparse() for it in found] == [f"X{index}", f"Z{index}"]
    assert (encoder + encoder.inverse()).to_clifford() == qk.Clifford.identity(code.n)


@pytest.mark.parametrize(("name", "most"), [("bit-flip", 2), ("shor", 8), ("steane", 11)])
def test_encoders_are_short(name, most):
    items = list(qk.encoding_circuit(qk.load_code(name)))
    assert {item.name for item in items} <= {"H", "CX"}
    assert sum(len(item.targets) // 2 for item in items if item.name == "CX") <= most


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_preparation_by_measurement_and_code_words(code):
    expectation = after(qk.preparation_circuit(code, "1"), code.n, "H 0\nY 1")
    assert set(map(expectation, [*code.generators, *(-z for z in code.logical_z)])) == {1}
    for label, word in qk.code_words(code).items():
        signed = [-z if bit == "1" else z for bit, z in zip(label, code.logical_z, strict=True)]
        assert all(np.allclose(it.to_matrix() @ word, word) for it in [*code.generators, *signed])


@pytest.mark.parametrize("code", [code for code in CODES if code.k], ids=repr)
def test_any_logical_clifford_has_a_circuit(code):
    wanted = qk.Clifford.random(code.k, seed=code.n)
    assert qk.logical_action(code, qk.physical_circuit(code, wanted)) == wanted
