"""No flag or keyword is silently ignored."""

from pathlib import Path

import pytest

import qeckit as qk

FILES = {
    "matrix.txt": "1 1 1 1 0 0 0 0\n0 0 0 0 0 0 1 1\n",
    "paulis.txt": "XXXX\nZZZZ\n",
    "named.csv": "x0,x1,z0,z1\n1,1,0,0\n",
    "pair.json": '{"hx": [[1, 1, 1, 1]], "hz": [[1, 1, 1, 1]]}',
    "c.stim": "X_ERROR(0.1) 0\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]\n",
    "m.dem": "error(0.1) D0 L0\nerror(0.1) D0\n",
}


@pytest.fixture(autouse=True)
def _files(_in_a_scratch_folder):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze XXXX,ZZZZ --layout nonsense", "Unknown layout 'nonsense'"),
        ("analyze matrix.txt --layout=", "Unknown layout"),
        ("analyze XXXX,ZZZZ --layout zx", "--layout"),
        ("analyze steane surface:3 paulis.txt --layout zx", "--layout"),
        ("analyze named.csv --layout zx", "--layout"),
        ("analyze pair.json --layout zx", "--layout"),
        ("analyze --hx 1111 --hz 1111 --layout zx", "--layout"),
        ("analyze matrix.tx --layout zx", "not a known code"),
        ("syndromes steane --layout zx", "--layout"),
        ("trace steane --error X0 --layout zx", "--layout"),
        ("gates steane --layout zx", "--layout"),
        ("equivalent steane paulis.txt --layout zx", "--layout"),
        ("report steane -o r.html --layout zx", "--layout"),
        ("simulate steane c.stim --layout zx", "--layout"),
        ("polynomial steane --layout zx", "--layout"),
        ("simulate steane --layout zx", "--layout"),
        ("simulate --hz 110,011 --layout zx", "--layout"),
        ("simulate steane --first-qubit 1", "--first-qubit"),
        ("polynomial paulis.txt --layout zx", "--layout"),
        ("polynomial c.stim --layout zx", "--layout"),
        ("polynomial m.dem --gauge", "--gauge"),
        ("polynomial c.stim --first-qubit 1", "--first-qubit"),
        ("polynomial XXXX,ZZZZ --first-qubit 1", "--first-qubit"),
        ("convert --hz 110,011 -o d.txt --first-qubit 1", "--first-qubit"),
        ("circuit c.stim --layout zx", "--layout"),
        ("convert c.stim -o d.stim --layout zx", "--layout"),
        ("circuit c.stim --gauge", "--gauge"),
        ("simulate c.stim m.dem --gauge", "--gauge"),
        ("simulate c.stim --first-qubit 1", "--first-qubit"),
        ("convert c.stim -o d.stim --first-qubit 1", "--first-qubit"),
        ("circuit c.stim --first-qubit 2", "Give 0 or 1"),
        ("circuit m.dem --first-qubit 1", "Give only"),
        ("circuit m.dem --basis both", "Give only"),
        ("circuit c.stim --extraction auto", "--extraction"),
        ("circuit c.stim --bias 10", "--bias"),
        ("circuit c.stim --erasure-fraction 0.5", "--erasure-fraction"),
        ("circuit steane -p 0 --workers 0", "workers"),
        ("circuit steane --hx=", "--hx is empty"),
        ("simulate steane --hz=", "--hz is empty"),
        ("convert steane -o d.txt --without-noise", "--without-noise"),
        ("convert steane -o d.txt --format=", "Unknown format"),
        ("convert c.stim -o d.stim --hx 1111", "--hx"),
        ("trace steane --error X0 --noise bit-flip", "--noise"),
        ("trace steane --error X0 --noise data_x=p", "--noise"),
        ("trace steane --error X0 --bias 10", "--bias"),
        ("trace steane --fault X7@2 --noise depolarizing", "--noise"),
        ("trace steane --error X0 --extraction=", "--extraction"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(command, line, words):
    assert words in command.error(*line.split())
    assert {path.name for path in Path().iterdir()} == set(FILES)


def test_a_layout_may_be_for_one_input_of_several(command):
    found = command.json("analyze", "paulis.txt", "matrix.txt", "--layout", "zx", "--workers", 1)
    assert [code["generators"] for code in found] == [["+XXXX", "+ZZZZ"], ["+ZZZZ", "+IIXX"]]
    assert "Warning" not in command.err


def test_a_numbering_that_changes_nothing_is_pointed_out(command):
    for source in (["paulis.txt"], ["--hz", "matrix.txt"]):
        command.text("convert", *source, "-o", "a.txt", "--first-qubit", 1)
        assert "--first-qubit 1 changes nothing" in command.err
    command.text("convert", "Z1 Z2", "-o", "a.txt", "--first-qubit", 1)
    assert "Warning" not in command.err
    assert Path("a.txt").read_text() == "+ZZ\n"


@pytest.mark.parametrize(
    "name", ["paulis.txt", "named.csv", "pair.json", "steane", "surface:3", "XXXX,ZZZZ"]
)
def test_in_python_an_unused_layout_brings_a_warning_and_an_unknown_one_an_error(name):
    with pytest.warns(qk.QecKitWarning, match="'zx' is not used"):
        assert qk.load_code(name, layout="zx") == qk.load_code(name)
    with pytest.raises(qk.QecKitError, match="Unknown layout"):
        qk.load_code(name, layout="")


@pytest.mark.parametrize("given", [{"hz": "110,011"}, {"source": qk.StabilizerCode("ZZ")}])
def test_the_warning_of_an_unused_layout_points_at_the_caller(given):
    with pytest.warns(qk.QecKitWarning, match="'zx' is not used") as caught:
        qk.load_code(**given, layout="zx")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_tesseract_drops_no_option_of_sparsifying_in_silence(command):
    pytest.importorskip("tesseract_decoder")
    model = qk.FaultModel.from_dem(FILES["m.dem"])
    qk.make_decoder(model, "tesseract", **qk.make_decoder(model, "tesseract").options)
    with pytest.warns(qk.QecKitWarning, match="sparsify_max_degree.*no effect"):
        qk.make_decoder(model, "tesseract", sparsify_errors=False, sparsify_max_degree=3)
    options = "--decoder-option sparsify_errors=false --decoder-option sparsify_max_degree=3"
    for line in ("simulate m.dem", "polynomial steane"):
        words = f"{line} --decoder tesseract {options}".split()
        assert "sparsify_max_degree would have no effect" in command.error(*words)
