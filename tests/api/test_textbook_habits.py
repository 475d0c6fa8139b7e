"""Counting from 1, checks of one type, distances as integers, and tables for homework."""

import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import stim

import qeckit as qk


def test_counting_from_one(command):
    Path("code.txt").write_text("Z1 Z2\nZ2 Z3\nlogical X: X1 X2 X3\nlogical Z: Z1\n")
    for source in ("Z1Z2,Z2Z3", "code.txt"):
        found = command.json("analyze", source, "--first-qubit", 1)
        assert found["generators"] == ["+ZZI", "+IZZ"]
    assert "witness X1 X2 X3" in command.text("analyze", "bit-flip", "--first-qubit", 1)
    assert command.json("trace", "steane", "--error", "X7", "--first-qubit", 1)["error"][-1] == "X"
    assert qk.load_code("surface:3", first_qubit=1) == qk.load_code("surface:3")
    assert qk.StabilizerCode(["Z1 Z2"], first_qubit=1) == qk.StabilizerCode(["ZZ"])
    assert qk.SubsystemCode(["X1 X2", "Z2 Z3"], first_qubit=1).n == 3
    assert qk.knill_laflamme("bit-flip", ["X1", "X3"], first_qubit=1)


def test_counting_from_one_has_no_qubit_zero():
    Path("code.txt").write_text("Z0 Z1\n")
    for source in ("Z0Z1", "code.txt"):
        with pytest.raises(qk.QecKitError, match="first qubit is 1"):
            qk.load_code(source, first_qubit=1)
    assert qk.Pauli("X0") == qk.Pauli("X")
    with pytest.raises(qk.QecKitError, match="0 or 1"):
        qk.Pauli("X2", first_qubit=2)


def test_checks_of_one_type(command):
    Path("h.txt").write_text("110\n011\n")
    assert command.json("analyze", "--hz", "h.txt")["generators"] == ["+ZZI", "+IZZ"]
    assert command.json("analyze", "--hx", "h.txt")["generators"] == ["+XXI", "+IXX"]


@pytest.mark.parametrize(
    ("name", "meant"), [("three-qubit", "'bit-flip' or 'phase-flip'"), ("9-qubit code", "'shor'")]
)
def test_a_size_suggests_the_codes_that_have_it(name, meant):
    with pytest.raises(qk.QecKitError, match=meant):
        qk.load_code(name)


@pytest.mark.parametrize("kind", [list, np.array, scipy.sparse.csr_array])
def test_a_matrix_is_pointed_to_its_constructor(kind):
    with pytest.raises(qk.QecKitError, match="from_check_matrix"):
        qk.StabilizerCode(kind([[0, 0, 1, 1]]))


def test_an_exact_distance_is_its_integer():
    d = qk.distance("steane")
    assert d == 3 == np.int64(3) and d != 4 and 2 < d <= 3 and d in {3}
    assert ((d - 1) // 2, 2 * d, len(range(d)), f"{d:02d}", 0.5**d) == (1, 6, 3, "03", 0.125)
    assert pickle.loads(pickle.dumps(d)) == d != replace(d, interrupted=True)
    assert qk.memory_circuit("steane", p=0.1, rounds=d).num_detectors == 24
    assert qk.circuit_distance(qk.memory_circuit("bit-flip", "bit-flip", 0.1)) == 3


def test_an_open_distance_is_no_integer():
    d = replace(qk.distance("steane"), lower=2)
    assert d != 2 and d != 3 and d in {replace(d)} and f"{d:>5}" == " 2..3"
    for use in (int, float, range, lambda it: it + 1, lambda it: it < 9):
        with pytest.raises(qk.QecKitError, match=r"2\.\.3"):
            use(d)


def test_the_rows_of_errors_agree_with_stim():
    code = qk.load_code("shor")
    table = qk.error_table(code, 2)
    assert len({row.error for row in table}) == len(table) == 27 + 36 * 9
    generators = [stim.PauliString(str(it)) for it in code.generators]
    for row in table:
        error = stim.PauliString(str(row.error))
        assert row.syndrome == "".join(str(int(not error.commutes(it))) for it in generators)
        is_logical = qk.classify(code, row.error * row.correction).kind == "logical"
        assert (row.outcome == "logical error") == is_logical
    assert sum(row.outcome.endswith("stabilizer") for row in table[:27]) == 6
    with pytest.raises(qk.QecKitError, match="max_weight=2"):
        qk.error_table("gross", 3)


def test_table_formats(command):
    words = "syndromes", "five-qubit", "--by-error"
    assert command.json(*words)[0] == {"error": "+XIIII", "syndrome": "0001"}
    rows = list(csv.DictReader(command.text(*words, "--format", "csv").splitlines()))
    assert len({row["syndrome"] for row in rows}) == 15
    assert r"$X_{1}$ & 0001 &" in command.text(*words, "--format", "latex", "--first-qubit", 1)
    assert "| 11 | XII | 1 |" in command.text("syndromes", "bit-flip", "--format", "markdown")


def test_experiments_take_generators_that_count_from_one(command):
    options = {"noise": "bit-flip", "p": 0.1, "first_qubit": 1}
    assert qk.simulate("Z1 Z2,Z2 Z3", **options)[0].rate == pytest.approx(0.028)
    assert qk.memory_circuit("Z1 Z2,Z2 Z3", **options) == qk.memory_circuit(
        "ZZI,IZZ", "bit-flip", 0.1
    )
    words = "Z1 Z2,Z2 Z3", "--noise", "bit-flip", "--first-qubit", "1"
    assert command.json("polynomial", *words)["counts"] == [0, 0, 3, 1]


def test_a_parity_check_matrix_can_be_typed(command):
    assert command.json("analyze", "--hz", "110,011")["generators"] == ["+ZZI", "+IZZ"]
    hamming = "0001111, 0110011, 1010101"
    assert qk.load_code(hx=hamming, hz=hamming).generators == qk.load_code("steane").generators
    assert "as 110,011" in command.error("analyze", "--hz", "1,1,0")
    Path("110").write_text("0 1 1")
    assert qk.load_code(hz="110").generators == (qk.Pauli("IZZ"),)
    assert "--hz alone" in command.error("analyze", "110")


@pytest.mark.parametrize("first", [0, 1])
def test_analyze_and_trace_give_a_logical_qubit_the_same_number(command, first):
    listed = command.text("analyze", "4-2-2", "--first-qubit", first)
    for number, operator in enumerate(qk.load_code("4-2-2").logical_x, first):
        assert f"logical X{number}  {operator}" in listed
        traced = command.text("trace", "4-2-2", "--error", operator, "--first-qubit", first)
        assert f"acts as logical X{number}." in traced


def test_pictures_count_from_one():
    ticks = qk.plot_check_matrix("Z1 Z2,Z2 Z3", first_qubit=1).get_xticklabels()
    assert "".join(it.get_text() for it in ticks) == "123123"
    labels = {it.get_label() for it in qk.plot_round("bit-flip", first_qubit=1).patches}
    assert {"data 1", "data 3", "g1 ancilla 5"} <= labels
    with pytest.raises(qk.QecKitError, match="CorrectionRound"):
        qk.plot_round(qk.CorrectionRound("bit-flip"), first_qubit=1)


def test_a_report_counts_from_one(command):
    command.text("report", "Z1,X2 X3,Z2 Z3", "-o", "r.html", "--first-qubit", 1)
    assert "1, witness Z1<" in Path("r.html").read_text(encoding="utf-8")
