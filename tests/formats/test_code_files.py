import io
import json
import random
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import qeckit as qk
from qeckit.formats.codes.writing import FORMATS
from tests.oracles import small_random_codes

FIVE = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
H = np.array(qk.StabilizerCode(FIVE).check_matrix)
HX, HZ = [[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]], [[1, 1, 0, 0, 1, 1], [1, 0, 1, 0, 1, 0]]


def rows(pattern, separator=" ", cell="{}", matrix=H):
    """One line per row. The pattern may use the row, its halves x and z, and its index i or j."""
    lines = []
    for i, row in enumerate(matrix):
        x, z, whole = (
            separator.join(cell.format(bit) for bit in part) for part in (row[:5], row[5:], row)
        )
        lines.append(pattern.format(row=whole, x=x, z=z, i=i, j=i + 1) + "\n")
    return "".join(lines)


def paulis(pattern, separator=""):
    return "".join(pattern.format(separator.join(row), i=i) + "\n" for i, row in enumerate(FIVE))


def saved(save, *arguments, **keywords):
    stream = io.BytesIO()
    save(stream, *arguments, **keywords)
    return stream.getvalue()


def alist(matrix):
    sides = [matrix.T, matrix]
    lines = [matrix.shape[::-1], [(side > 0).sum(1).max() for side in sides]]
    lines += [(side > 0).sum(1) for side in sides]
    lines += [[*np.flatnonzero(row) + 1, 0] for side in sides for row in side]
    if matrix.max() > 1:
        lines += [row[row > 0] for side in sides[::-1] for row in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def load(content, **options):
    Path("code").write_bytes(content.encode() if isinstance(content, str) else content)
    return qk.load_code("code", **options)


INTERLEAVED = H[:, [0, 5, 1, 6, 2, 7, 3, 8, 4, 9]]
SPARSE = "".join(qk.Pauli(row).sparse() + "\n" for row in FIVE)
MARKET = saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(H.astype(int))).decode()
LINE_FORMS = {
    "dense": paulis("{}"),
    "small letters": paulis("+{}").lower().replace("i", "_"),
    "labelled": paulis("g{i} = {}", " ⊗ "),
    "named X": paulis("X{i},{}"),
    "numbered": paulis("{i}. {}", " "),
    "letter cells": ",q0,q1,q2,q3,q4\n" + paulis("{i},{}", ","),
    "sign column": "sign;operator\n" + paulis("+1;{}"),
    "quoted list": "stabilizers = [\n" + paulis("    stim.PauliString('+{}'),") + "]\n",
    "one line": "<" + ", ".join(FIVE) + ">\n",
    "sparse": SPARSE,
    "sparse products": SPARSE.replace(" ", "*"),
    "latex paulis": "\\begin{tabular}{c|ccccc}\n"
    + paulis("$g_{i}$ & {} \\\\", " & ")
    + "\\end{tabular}\n",
    "spaces": rows("{row}"),
    "no separator": rows("{row}", ""),
    "bar": rows("{x}|{z}", ""),
    "tabs": rows("{x}\t|\t{z}", "\t"),
    "floats": rows("{row}", cell="{:.18e}"),
    "decimal commas": rows("{row}", ";", "{},0"),
    "decimal commas and spaces": rows("{row}", " ", "{},00"),
    "quoted decimal commas": rows("{row}", ",", '"{},0"'),
    "unicode minus": rows("{row}").replace("1", "−1", 3),
    "booleans": rows("{row}", ",").replace("1", "TRUE").replace("0", "FALSE"),
    "pandas": ",0,1,2,3,4,5,6,7,8,9\n" + rows("{i},{row}", ","),
    "spacer column": rows("g{j},{x},,{z},", ","),
    "index and runs": rows("{j} {x} {z}", ""),
    "row labels": rows("S_{j}: ({x} | {z})"),
    "markdown": "|x0|x1|x2|x3|x4|z0|z1|z2|z3|z4|\n" + "|-" * 10 + "|\n" + rows("|{row}|", "|"),
    "size line": "4 10\n" + rows("{row}"),
    "table block": "5,1,3\n" + rows("{row}", ""),
    "interleaved header": ",".join(f"x{q},z{q}" for q in range(5))
    + "\n"
    + rows("{row}", ",", matrix=INTERLEAVED),
    "stated zx": "# [Z|X]\n" + rows("{z} | {x}"),
    "numpy": f"{H}\n",
    "numpy wrapped": "H = " + np.array_repr(H.astype(float), max_line_width=30) + "\n",
    "matlab": "H = [\n" + rows("{row};") + "];\n",
    "magma": rows("  [{x}|{z}]"),
    "latex": "\\[ H = \\left[\\begin{array}{ccccc|ccccc}\n"
    + rows("{row} \\\\", " & ")
    + "\\end{array}\\right] \\]\n",
    "matrix market": MARKET,
    "quaternary alist": alist(H[:, :5] + 2 * H[:, 5:]),
}
OTHER_FORMS = {
    "json list": json.dumps(H.tolist(), indent=1),
    "json strings": json.dumps(FIVE),
    "json object": json.dumps({"code": {"stabilizers": FIVE}, "meta": {"year": 1996}}),
    "mathematica": str(H.tolist()).replace("[", "{").replace("]", "}"),
    "one-line latex": "$\\begin{pmatrix}"
    + rows("{row}\\\\", "&").replace("\n", "")
    + "\\end{pmatrix}$",
    "web page": "<HTML><H3>Bounds on [[5,1]]<SUB>2</SUB></H3><PRE>[1]:  [[5, 1, 3]] code\n"
    "    stabilizer matrix:\n\n"
    + rows("  [{x}|{z}]")
    + "\nlast modified: 2001-11-10\n</PRE></HTML>",
    "complex market": saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(H[:, :5] - 1j * H[:, 5:])),
    "dense market": saved(scipy.io.mmwrite, H.astype(float)),
    "interleaved market": saved(
        scipy.io.mmwrite, scipy.sparse.coo_matrix(INTERLEAVED), comment="Field: GF(7)\nintercalated"
    ),
    "binary alist": alist(H),
    "npy": saved(np.save, H.astype(float)),
    "dense npz": saved(np.savez, H),
    "sparse npz": saved(scipy.sparse.save_npz, scipy.sparse.csc_matrix(H)),
}
SAVINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "bare utf-16": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: (
        "Code à cinq qubits\n" + text.replace("⊗", "").replace("−", "–")
    ).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r").rstrip(),
    "title": lambda text: "The [[5,1,3]] code\nTable 1\n\n" + text,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "comments": lambda text: "# 1 0 1 XX\n" + text.replace("\n", "\n% note\n", 2),
    "odd spaces": lambda text: text.replace(" ", "\u00a0").replace("\n", "  \n"),
}


@pytest.mark.parametrize("form", LINE_FORMS)
def test_each_text_form_as_people_save_it(form):
    for name, saving in SAVINGS.items():
        assert load(saving(LINE_FORMS[form])) == qk.StabilizerCode(FIVE), name


@pytest.mark.filterwarnings("ignore:.*reduced mod 2")
@pytest.mark.parametrize("form", OTHER_FORMS)
def test_other_forms(form):
    assert load(OTHER_FORMS[form]) == qk.StabilizerCode(FIVE)


@pytest.mark.parametrize(
    "content",
    [
        f"{np.array(HX)}\n\n{np.array(HZ)}",
        f"Hz = {HZ}\nHx = np.array({HX}, dtype=np.uint8)",
        str([HX, HZ]),
        "# Z checks\n110011\n101010\n# X checks\n111100\n001111",
        "Hx = [1 1 1 1 0 0; 0 0 1 1 1 1]\nHz = [1 1 0 0 1 1; 1 0 1 0 1 0]",
        json.dumps({"Hz": HZ, "Hx": HX}),
        json.dumps(
            {"n": 6, "checks": {"X": [[0, 1, 2, 3], [2, 3, 4, 5]], "Z": [[0, 1, 4, 5], [0, 2, 4]]}}
        ),
        saved(np.savez, hz=HZ, hx=HX),
        "X-type stabilizers:\nXXXXII\nIIXXXX\nZ-type stabilizers:\nZZIIZZ\nZIZIZI",
    ],
)
def test_css_pairs_in_one_file(content):
    assert load(content) == qk.StabilizerCode.from_css(HX, HZ)


def test_signs_and_logicals_are_kept():
    code = load("−ZZI\n-1 * IZZ\nX_L = XXX\nLogical Z operators:\nIIZ")
    assert code == qk.StabilizerCode(["-ZZI", "-IZZ"], logical_x="XXX", logical_z="IIZ")


def test_what_is_assumed_is_said(command):
    with pytest.warns(qk.QecKitWarning, match="qubit 0"):
        assert load("Z1 Z2\nZ2 Z3").n == 4
    with pytest.warns(qk.QecKitWarning, match="`hx`"):
        load("1 1 1 1")
    load("My code\n" + rows("{j} {row}"))
    text = command.text("analyze", "code")
    assert all(
        words in text for words in ["[X|Z] by default", "line 1 taken as a title", "row numbers"]
    )
    assert load(rows("{row}", matrix=INTERLEAVED), layout="interleaved") == qk.StabilizerCode(FIVE)


def test_every_way_to_skip_qubit_0_warns(command):
    for make in [
        lambda: qk.load_code("Z1Z2,Z2Z3"),
        lambda: qk.StabilizerCode("Z1 Z2, -Z2 Z3"),
        lambda: qk.StabilizerCode(text for text in ["Z1Z2", "Z2Z3"]),
        lambda: load('["Z1Z2", "Z2Z3"]'),
        lambda: load('{"generators": ["Z1Z2", "Z2Z3"]}'),
    ]:
        with pytest.warns(qk.QecKitWarning, match="qubit 0") as caught:
            assert make().n == 4
        assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for generators in ["I0Z1Z2,Z2Z3", "IZZI,Z2Z3", "IZZI,IIZZ"]:
            assert qk.load_code(generators).n == 4


def lying_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    return saved(np.lib.format.write_array_header_1_0, header)


def spreadsheet():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rows("{row}", matrix=INTERLEAVED), "layout='interleaved'"),
        ("1 0 1 0 1 0 1\n0 1 1 0 0 1 1", "`hx` and `hz`"),
        ("1 1 0 0\n0 0 1 0\n0 0 0 1", "line 1 and line 2.*`hx`"),
        ("Hx = [[1,1,1,1]]", "`hx` and `hz`"),
        ("1 1 1 | 0", "bar"),
        ("XX\nZZ\n\nXXXX\nZZZZ\n\nXXX\nZZI", "3 codes"),
        ("XXXX\nZZZZ\n\nXXII\nZIZI", "line 4 and line 5.*anticommute"),
        ("First\nZZI\nSecond\nIZZ", "2 codes"),
        ("2,0,2\n1100\n0011\n\n3,1,1\n000110\n000011", "2 codes"),
        (json.dumps([{"generators": FIVE}] * 4), "4 codes"),
        ("XZZXQ\n" + paulis("{}"), "line 1.*XZZXQ"),
        ("g0 = XZZXI, which is the first generator\nIXZZX", "line 1"),
        ("XZZX1\n" + paulis("{}"), "line 1"),
        ("#DIV/0!,0,0,1\n1,1,0,0", "line 1.*DIV"),
        ("about 0,X,Z,Z,X,I\n1,I,X,Z,Z,X", "line 1"),
        ("X0 Q1\nZ0 Z1", "line 1"),
        ("1 O 0 1 0 0 1 1 0 0\n" + rows("{row}"), "line 1"),
        ("1 0 0 1 0 0 1 2 0 0\n" + rows("{row}"), "line 1.*'2'"),
        ("1 0 0 1\n" + rows("{row}"), "line 1.*4 entries"),
        ("1,,1,\n,1,,1", "blank"),
        ("0,5;1,0\n1,0;0,0", "0.5"),
        ("XXXX ZZZZ", "commas"),
        ("XX\n\niZZ", "line 3.*imaginary"),
        ("XX\n# c\nZZ\nYY", "line 1 and line 3 and line 4.*-I"),
        (str(np.eye(2000, dtype=int)), "savetxt"),
        (f"{H}"[:-30], "never closed"),
        ("X99999999 Z0", "limit"),
        (MARKET.replace("4 10 16", "4 10 99999999999"), "promises"),
        (MARKET.replace("4 10 16", "4000000000 10 16"), "limit"),
        (MARKET.replace("1 1 1", "1 1 3"), "line 4.*'3'"),
        (MARKET.replace("%\n", "% Field: GF(4)\n"), "GF.4."),
        (alist(H).replace("1 3 0", "1 2 0", 1), "disagree"),
        (saved(np.save, np.array([{}], object)), "pickle"),
        (lying_npy(), "too short"),
        (spreadsheet(), "CSV"),
        ("H 0\nCX 0 1\n", "circuit"),
        ("", "no code"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals_name_the_file_and_the_cause(content, words):
    with pytest.raises(qk.QecKitError, match="^code[:,].*" + words):
        load(content)


@pytest.mark.parametrize("name", FORMATS)
def test_round_trips(name):
    large = [qk.load_code("surface:15"), qk.StabilizerCode(["Z1 Z2", "I0 I250"])]
    for code in [*small_random_codes(25), qk.load_code("steane"), qk.load_code("X"), *large]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            qk.save_code(code, "code", name)
            back = qk.load_code("code")
        assert np.array_equal(back.check_matrix, code.check_matrix)
        assert (back != code) == bool(caught)
        assert back == code or not FORMATS[name].keeps_all


def test_convert_replaces_a_file_whole_or_not_at_all(command, monkeypatch):
    command.text("convert", "steane", "-o", "out.npz")
    before = Path("out.npz").read_bytes()
    assert scipy.sparse.load_npz("out.npz").shape == (6, 14)

    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    assert "No space" in command.error("convert", "shor", "-o", "out.npz")
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [bytes([rng.randrange(256)]), data[rng.randrange(len(data) + 1) :][:9], b""]
        )
        data[at : at + rng.choice([0, 1, 1, 5, 400])] = rng.choice(
            [piece, rng.choice(b'[]{}|,;:"\n-0129 \\#').to_bytes()]
        )
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", [*LINE_FORMS, *OTHER_FORMS])
def test_damaged_files_raise_only_our_error(form):
    content, rng = (LINE_FORMS | OTHER_FORMS)[form], random.Random(form)
    for _ in range(60):
        try:
            code = load(mutated(content.encode() if isinstance(content, str) else content, rng))
        except qk.QecKitError:
            continue
        assert 0 <= code.k <= code.n


def test_the_first_of_several_bad_entries_is_named():
    with pytest.raises(qk.QecKitError, match="Entry 2 is '7'"):
        load(b"1 1 1 1 0 0 0 0\n0 7 2 3 4 5 6 8\n")
