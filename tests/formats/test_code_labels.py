"""Labels decide what a matrix is, in every format, and other libraries' files are read rightly."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import yaml
from ldpc.alist import save_alist

import qeckit as qk
from tests.formats.test_code_files import FIVE, HX, HZ, H, alist, load, rows, saved

# A warning that no test expects is a doubt about a file that leaves none.
pytestmark = pytest.mark.filterwarnings("error::qeckit.QecKitWarning")

S = [[1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1]]
L = [
    [1, 1, 0, 0, 0, 0, 0, 0],
    [1, 0, 1, 0, 0, 0, 0, 0],
    [0, 0, 0, 0, 1, 0, 1, 0],
    [0, 0, 0, 0, 1, 1, 0, 0],
]
LX, LZ = [row[:4] for row in L[:2]], [row[4:] for row in L[2:]]
PLAIN = qk.StabilizerCode("XXXX,ZZZZ")
CHOSEN = qk.StabilizerCode("XXXX,ZZZZ", logical_x="XXII,XIXI", logical_z="ZIZI,ZZII")


def table(matrix, separator=" ", start="", end="\n"):
    return "".join(start + separator.join(map(str, row)) + end for row in matrix)


def each(pattern, body=str):
    return lambda fields: "".join(pattern.format(key, body(value)) for key, value in fields.items())


WRITERS = {
    "python": each("{} = {}\n"),
    "numpy": each("{} = np.array({}, dtype=int)\n"),
    "dict": str,
    "matlab": each("{} = [{}];\n", lambda it: table(it, end=";\n")),
    "headings": each("{}:\n{}\n", table),
    "titles": each("{}\n{}\n", table),
    "latex": each(
        "\\text{{{}}} = \\begin{{pmatrix}}\n{}\\end{{pmatrix}}\n",
        lambda it: table(it, " & ", end=" \\\\\n"),
    ),
    "html": each(
        "<h2>{}</h2><table>{}</table>", lambda it: table(it, "</td><td>", "<tr><td>", "</td></tr>")
    ),
    "indented html": each(
        "<h2>{}</h2>\n<table>\n{}</table>\n",
        lambda it: table(it, "</td>\n  <td>", "<tr>\n  <td>", "</td>\n</tr>\n"),
    ),
    "json": json.dumps,
    "npz": lambda fields: saved(np.savez, **fields),
    "yaml": lambda fields: yaml.safe_dump(fields, sort_keys=False),
    "yaml rows": lambda fields: yaml.safe_dump(fields, sort_keys=False, default_flow_style=None),
    "yaml flow": lambda fields: yaml.safe_dump(fields, sort_keys=False, default_flow_style=True),
    "yaml lines": each("{}: {}\n"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_labels_decide_what_a_matrix_is(form):
    write = WRITERS[form]
    assert load(write({"stabilizers": S})) == PLAIN
    assert load(write({"stabilizers": S, "logicals": L})) == CHOSEN
    assert load(write({"L": L, "H": S})) == CHOSEN
    assert load(write({"H": S, "logical_z": L[2:], "logical_x": L[:2]})) == CHOSEN
    assert load(write({"hz": [[1] * 4], "hx": [[1] * 4], "lx": LX, "lz": LZ})) == CHOSEN
    assert load(write({"stabilizers": S, "destabilizers": L[:2]})) == PLAIN
    assert load(write({"z_stabilizers": HZ, "x_stabilizers": HX})) == qk.StabilizerCode.from_css(
        HX, HZ
    )


@pytest.mark.parametrize("form", WRITERS)
def test_what_labels_leave_open_is_never_guessed(form):
    write = WRITERS[form]
    for fields, words in [
        ({"first": HX, "second": HZ}, "second"),
        ({"logicals": L[:2]}, "logicals"),
        ({"stabilizers": S, "gauge": L}, "gauge"),
        ({"stabilizers": S, "extras": L[:2]}, "extras"),
        ({"hx": HX, "extras": HZ}, "extras|only Hx"),
        ({"x_checks": S[:1], "z_checks": S[1:]}, "layout='xz'"),
        ({"stabilizers": S, "logicals": L[:2]}, "logical operators are not used"),
    ]:
        with pytest.raises((qk.QecKitError, qk.QecKitWarning), match=words):
            load(write(fields))
    assert load(write({"x_checks": S[:1], "z_checks": S[1:]}), layout="xz") == PLAIN


@pytest.mark.parametrize(
    "content",
    [
        f"n: 4\nk: 2\nstabilizers:\n  - {S[0]}\n  - {S[1]}\n",
        f"- {S[0]}\n- {S[1]}\n",
        "stabilizers:\n  - XXXX\n  - ZZZZ\n",
        "---\n- XXXX\n- ZZZZ\n",
        "code:\n  name: small\n  generators:\n  - 11110000\n  - 00001111\n",
        "X-type stabilizers:\n- XXXX\nZ-type stabilizers:\n- ZZZZ\n",
        "hx: &same\n- [1, 1, 1, 1]\nhz: *same\n",
        "name: XYZ\nstabilizers: [XXXX, ZZZZ]\n",
        "stabilizers = ['XXXX', 'ZZZZ']\ndestabilizers = ['ZIII']\n",
        "XXXX\nZZZZ\n# destabilizers\nZIII\nIXII\n",
        "Code with 2 logical qubits, L = 2\n" + table(S),
        "# the logical error rate is low\n" + table(S),
        "1 1 1 1 0 0 0 0 # X check\n0 0 0 0 1 1 1 1 # Z check\n",
        "1 1 1 1 # X check\n1 1 1 1 # Z check\n",
        "hx = np.array([[1, 1, 1, 1]])\nhz = np.array([[1, 1, 1, 1]])",
        "The X checks\n1 1 1 1\nThe Z checks\n1 1 1 1\n",
        "A small code\nstabilizers:\n  - XXXX\n  - ZZZZ\n",
        "Notes:\n- from the paper\nStabilizers:\n  XXXX\n  ZZZZ",
        "# L = 2\n# logical X: XXII\nXXXX # Z errors\nZZZZ # syndrome 2\n",
        "Gauge-fixed code with logical distance 2:\n" + table(S),
        "steaneHz: np.ndarray = [[1, 1, 1, 1]] # X errors\nsteaneHx = [[1, 1, 1, 1]]",
        "<html>XXXX<br>ZZZZ<br></html>",
        json.dumps({"meta": {"x_checks": 1}, "code": {"H": S, "logical_x_type": "bare"}}),
        "```yaml\nstabilizers:\n  - XXXX\n  - ZZZZ\n```\n",
        "X,1,1,1,1\nZ,1,1,1,1\n",
        "X checks:\n1111|0000\nZ checks:\n0000|1111\n",
        "pauli,notes\nXXXX,all of X\nZZZZ,\n",
    ],
)
def test_bullets_and_comments_are_not_signs_or_rows(content):
    assert load(content) == PLAIN


@pytest.mark.parametrize(
    "content",
    [
        f"# stabilizers\n{table(S)}# logicals\n{table(L)}",
        table(S, start="g: ") + table(L[:2], start="LX: ") + table(L[2:], start="LZ: "),
        table(S, ",", end=",check\n") + table(L, ",", end=",logical operator\n"),
        "XXXX\nZZZZ\n# logical X\nXXII\nXIXI\n# logical Z\nZIZI\nZZII\n",
        "XXXX\nZZZZ\nXXII # logical X\nXIXI # logical X\nZIZI # Z_L\nZZII # Z_L\n",
        "stabilizers:\n- XXXX\n- ZZZZ\nlogical_x: [XXII, XIXI]\nlogical_z:\n- ZIZI\n- ZZII\n",
    ],
)
def test_logicals_marked_by_comments_and_row_labels(content):
    assert load(content) == CHOSEN


def test_minus_signs_stay_minus_signs():
    signed = qk.StabilizerCode("-XXXX,ZZZZ")
    for content in [
        "stabilizers:\n- -XXXX\n- +ZZZZ",
        "Stabilizers:\n- XXXX\n+ ZZZZ",
        "- XXXX\nZZZZ",
    ]:
        assert load(content) == signed
    with pytest.warns(qk.QecKitWarning, match="bullets"):
        assert load("- XXXX\n- ZZZZ") == qk.StabilizerCode("-XXXX,-ZZZZ")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("stabilizers = ['XXXX', 'ZZZZ']\nextras = ['XXII']", "'extras'"),
        ("XXXX\nZZZZ\nobservables: ZZII", "logical X or Z"),
        (f"# stabilizers\n{S}\n# extras\n{L}", "'extras'"),
        ("XXXX\nZZZZ\ngauge: ZZII", "gauge"),
        (f"H = {S}\nextra = {L[0]}", "'extra'"),
        ("stabilizers:\n- XXXX\nstabilizers:\n- ZZZZ", "twice"),
        ('{"generators": ["XXXX"], "generators": ["ZZZZ"]}', "twice"),
        ("stabilizers:\n- !!python/name:len XXXX", "never loaded"),
        ("stabilizers:\n- [1, 1\n- [0, 0]", "YAML is not valid"),
        ("---\n- XX\n---\n- ZZ", "2 codes"),
        ("x0,x1,z0,z1\n", "only a header"),
        ("x0;z0;notes\n", "only a header"),
        (",0,1,2,3\n", "only a header"),
        ("name,generator\n", "only a header"),
        (rows("{row},O", ","), "line 1"),
    ],
)
def test_refusals(content, words):
    with pytest.raises(qk.QecKitError, match=words):
        load(content)


def test_doubts_are_warnings():
    with pytest.warns(qk.QecKitWarning, match="states n = 6"):
        load(json.dumps({"n": 6, "H": [[1, 1, 0, 0, 0, 0]]}))
    with pytest.warns(qk.QecKitWarning, match="'z_stabilizers' is not used"):
        load(json.dumps({"stabilizers": ["XXXX"], "z_stabilizers": ["ZZZZ"]}))
    with pytest.warns(qk.QecKitWarning, match="two parts"):
        load(f"X = {HX}\nZ = {HZ}")


HEADER = ",".join(f"{half}{qubit}" for half in "xz" for qubit in range(5))


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER},notes\n" + rows('{row},"row #{i}, see [1]"', ","),
        f"comment,{HEADER}\n" + rows("{i},{row}", ","),
        f"{HEADER},source\n" + rows("{row},", ",").replace(",\n", ",from the paper\n", 1),
        f"{HEADER},notes\n" + rows('{row},"two\nlines"', ","),
        rows("{row};cyclic shift, {i}", ";"),
        rows("the shift by {j} places\t{row}", "\t"),
    ],
)
def test_a_column_of_notes(content):
    assert load(content) == qk.StabilizerCode(FIVE)


def pair(x, z):
    for name, content in [("x", x), ("z", z)]:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return qk.load_code(hx="x", hz="z")


def test_an_odd_prime_field_warns_that_it_was_reduced():
    x, z = (
        saved(scipy.io.mmwrite, np.array([row]), comment="Field: GF(3)")
        for row in ([1, 1, 1, 1], [1, -1, 1, -1])
    )
    with pytest.warns(qk.QecKitWarning, match=r"GF\(3\) and was reduced mod 2"):
        assert pair(x, z) == PLAIN
    with pytest.warns(qk.QecKitWarning, match=r"GF\(5\)"):
        assert load("# over GF(5)\n1 1 1 1 0 0 0 0\n0 0 0 0 1 -1 1 -1") == PLAIN
    assert load(saved(scipy.io.mmwrite, np.array(S), comment="Field: GF(2)")) == PLAIN
    with pytest.raises(qk.QecKitError, match=r"GF\(3\^2\)"):
        load(saved(scipy.io.mmwrite, np.array(S), comment="field = GF(3^2)"))


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint32, np.uint64, int, float])
def test_whatever_scipy_writes(store, dtype):
    symmetric = np.kron([[1, 0], [0, 1]], np.ones((2, 2)))
    for matrix, options in [(HX, {}), (symmetric, {}), (symmetric, {"symmetry": "symmetric"})]:
        content = saved(scipy.io.mmwrite, store(np.array(matrix, dtype)), **options)
        assert pair(content, content) == qk.StabilizerCode.from_css(matrix, matrix)


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_matrix])
def test_skew_hermitian_and_pattern_files(store):
    skew = np.kron([[0, 1], [-1, 0]], np.ones((2, 2)))
    content = saved(scipy.io.mmwrite, store(skew), symmetry="skew-symmetric")
    assert pair(content, content) == qk.StabilizerCode.from_css(abs(skew), abs(skew))
    graph = store(np.array([[1, 1j], [-1j, 1]]))
    assert load(saved(scipy.io.mmwrite, graph, symmetry="hermitian")) == qk.StabilizerCode("XZ,ZX")
    assert load(saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(S), field="pattern")) == PLAIN


def ldpc_alist(matrix):
    save_alist("saved", np.array(matrix))
    return Path("saved").read_text()


def test_alists_either_way_round():
    hamming = np.array(qk.load_code("steane").check_matrix)[:3, :7]
    for x, z in [(hamming, hamming), (np.ones((1, 4), int),) * 2, (hamming, hamming[:2])]:
        for write_x, write_z in [(alist, alist), (ldpc_alist, ldpc_alist), (alist, ldpc_alist)]:
            assert pair(write_x(x), write_z(z)) == qk.StabilizerCode.from_css(x, z)
    assert load(ldpc_alist(H)) == qk.StabilizerCode(FIVE)
    with pytest.warns(qk.QecKitWarning, match="columns first"):
        pair(alist(np.ones((2, 4), int)), alist(np.ones((2, 4), int)))
