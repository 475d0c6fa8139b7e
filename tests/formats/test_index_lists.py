"""Matrices written as each row's column indices."""

import json
from pathlib import Path

import numpy as np
import pytest

import qeckit as qk

HAMMING = [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]]
STEANE = qk.StabilizerCode.from_css(HAMMING, HAMMING)
ROWS = "0 2 4 6\n1 2 5 6\n3 4 5 6\n"
FROM_ONE = "1 3 5 7\n2 3 6 7\n4 5 6 7\n"
LISTS = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]

pytestmark = pytest.mark.filterwarnings("error")


def write(text, name="h.txt"):
    Path(name).write_text(text)
    return name


def test_the_shape_and_then_each_rows_columns_give_the_steane_code(command):
    write("3 7\n" + ROWS)
    text = command.text("analyze", "--hx", "h.txt", "--hz", "h.txt")
    assert "[[7,1,3]]" in text
    assert "lists of column indices; 7 columns, counted from 0" in text


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "3 7\n" + FROM_ONE,
        "7 3\n" + ROWS,
        "3 7 12\n" + ROWS,
        "3x7\n" + FROM_ONE,
        "# shape: (3, 7)\n" + FROM_ONE,
        "n = 7\n" + FROM_ONE,
        "# 1-based\n" + FROM_ONE,
        "# columns count from 1\n" + FROM_ONE,
        "Steane code\n\n3 7\n\n" + ROWS.replace("\n", "  # a check\n"),
        "3,7,,\n" + ROWS.replace(" ", ","),
        ROWS.replace(" ", ";"),
        ROWS.replace(" ", "\t"),
        ROWS.replace("\n", " -1 -1\n"),
        "0: 0 2 4 6\n1: 1 2 5 6\n2: 3 4 5 6\n",
        "check 1: 0, 2, 4, 6\ncheck 2: 1, 2, 5, 6\ncheck 3: 3, 4, 5, 6\n",
        "{0, 2, 4, 6}\n{1, 2, 5, 6}\n{3, 4, 5, 6}\n",
        "6 4 2 0\n6 5 2 1\n6 5 4 3\n",
        ",0,1,2,3\n0,0,2,4,6\n1,1,2,5,6\n2,3,4,5,6\n",
        "\n".join(" ".join(f"{index:.18e}" for index in row) for row in LISTS),
        "\n".join(map(str, LISTS)),
        f"checks = {LISTS}",
        f"3 7\n{LISTS}",
        json.dumps(LISTS, indent=1),
        str(np.array(LISTS)),
    ],
)
def test_the_ways_to_write_one_half(text):
    assert qk.load_code(hx=write(text), hz="h.txt").generators == STEANE.generators


@pytest.mark.parametrize(
    "text",
    [
        f"Hx\n{ROWS}Hz\n{ROWS}",
        f"# Z checks\n3 7\n{FROM_ONE}\n# X checks\n3 7\n{FROM_ONE}",
        f"hx = {LISTS}\nhz = {LISTS}",
        "".join(f"{half}: {row}\n" for half in "XZ" for row in ROWS.splitlines()),
        json.dumps({"hx": LISTS, "hz": LISTS}),
        json.dumps({"n": 7, "x_checks": (it := (np.array(LISTS) + 1).tolist()), "z_checks": it}),
        f"# 1-indexed\nhx: {it}\nhz: {it}\n",
        "6 14\n" + ROWS + "7 9 11 13\n8 9 12 13\n10 11 12 13\n",
    ],
)
def test_the_ways_to_write_a_whole_code(text):
    assert qk.load_code(write(text)).generators == STEANE.generators


@pytest.mark.parametrize(
    "text",
    [
        f"Hx\n{ROWS}Hz\n{ROWS}logical X\n0 1 2\nlogical Z\n0 3 4\n",
        json.dumps({"hx": LISTS, "hz": LISTS, "lx": [[0, 1, 2]], "lz": [[0, 3, 4]]}),
    ],
)
def test_listed_logical_operators_are_no_checks(text):
    code = qk.load_code(write(text))
    assert code.generators == STEANE.generators
    assert (code.logical_x, code.logical_z) == ((qk.Pauli("XXXIIII"),), (qk.Pauli("ZIIZZII"),))


@pytest.mark.parametrize(
    ("text", "generators"),
    [
        ("0 1\n1 2\n", "ZZI,IZZ"),
        ("0 1\n1 2\n2 0\n", "ZZI,IZZ,ZIZ"),
        ("0 1 2 3\n", "ZZZZ"),
        ("1 4\n0 1 2 3\n", "ZZZZ"),
        ("2 4\n0 1\n1 2\n", "ZZII,IZZI"),  # It starts as an alist does.
        ("2 3\n1 2\n2 3\n", "ZZI,IZZ"),
    ],
)
def test_small_matrices(text, generators):
    assert qk.load_code(hz=write(text)).generators == qk.StabilizerCode(generators).generators


def test_one_half_settles_what_the_other_leaves_open():
    expected = qk.StabilizerCode("XXXX,IZZI").generators
    assert qk.load_code(hx="1111", hz=write("# 0-based\n[[1, 2]]")).generators == expected
    assert qk.load_code(hx=write("0 1 2 3", "x.txt"), hz=write("1 4\n1 2")).generators == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FROM_ONE, "from 0 or from 1"),
        ("2 7\n1 2 5 6\n3 4 5 6\n", "from 0 or from 1"),
        ("3 7\n0 2 4 6\n1 2 5 6\n", "Check that the file is whole"),
        ("3 x 7\n0 2 4 6\n1 2 5 6\n", "promises 3 rows"),
        ("3 7\n0 2 4 6\n1 2 5 6\n3 4 5 9\n", "may be a shape"),
        ("7\n" + ROWS, "may be a shape"),
        ("3 7\n0 2 4 6\n1 2 5 6\n3 4 5 7\n", "line 4: There is no column 7"),
        ("3 7\n0 2 4 6\n1 2 5 5\n3 4 5 6\n", "line 3: '1 2 5 5' repeats"),
        ("0 2 4 6\n1 2 5 6\n3 4 S 6\n", "line 3"),
        ("0 2 4 6\n1 2 5 6\n3 4.5 6\n", "line 3"),
        ("g1: 0 2 4 6\ng2: 1 2 3 5\ng3: 4\n", "line 3"),
        ("0 2 4 6\n1 2 5 6\n3 4 5 66\n", "no row has column 7"),
        ("3 0 1 2\n3 4 5 6\n", "weight"),
        ("0 1 2 3\n1 0 4 5\n2 3 5 6\n", "number the rows"),
        ("1 2 3 4\n3 4 5 0\n", "fills up"),
        ("0 1\n0 2\n1 2\n1 3\n", "Matrix Market"),
        ("2 4 4\n1 2\n1 3\n2 3\n2 4\n", "Matrix Market"),
        ("0,1,2,3\n" + ROWS.replace(" ", ","), "may be a header"),
        (str([[3, 7], *LISTS]), "may be the shape"),
        ("1 0 2 1\n0 1 1 2\n", "only codes on qubits"),
        ("1100 1020\n1010 1100\n", "only codes on qubits"),
        ("3 999999999\n" + ROWS, "past the limit"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(text, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.load_code(hz=write(text))


def test_a_lone_matrix_needs_its_shape_to_be_split_in_the_middle():
    with pytest.raises(qk.QecKitError, match="`hx` and `hz`"):
        qk.load_code(write("0 1 2 3\n4 5 6 7\n"))


def test_a_row_of_two_bits_is_not_silently_taken_for_either():
    with pytest.warns(qk.QecKitWarning, match="each row's columns"):
        qk.load_code(hz=write("1 2\n0 1\n"))


def test_random_lists_are_read_rightly_or_not_silently():
    rng, read = np.random.default_rng(1), 0
    for _ in range(300):
        matrix = rng.random((rng.integers(2, 7), rng.integers(4, 14))) < 0.45
        if not (matrix.any(axis=0).all() and matrix.any(axis=1).all()):
            continue
        has_shape = rng.random() < 0.7
        first = rng.integers(2) if has_shape else 0
        rows = [matrix.shape] * has_shape + [np.flatnonzero(row) + first for row in matrix]
        text = "\n".join(" ".join(map(str, row)) for row in rows)
        try:
            code = qk.load_code(hz=write(text))
        except (qk.QecKitError, qk.QecKitWarning):
            continue
        assert code.generators == qk.StabilizerCode.from_css([], matrix).generators, text
        read += 1
    assert read > 80
