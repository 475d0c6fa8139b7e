"""`qeckit decode` on files that Stim writes, against PyMatching."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import qeckit as qk
from qeckit.formats.shots.encodings import ENCODINGS, Width
from qeckit.formats.shots.files import open_shots
from tests.oracles import generated

SHOTS = 3000
CASES = Path(__file__).parents[1] / "cases"
DECODERS = [
    "ml",
    "lookup",
    "likeliest",
    "matching",
    "matching-correlated",
    "relay",
    "bposd",
    "bplsd",
]


@pytest.fixture
def recorded(monkeypatch):
    """Detection events, observables, and PyMatching's predictions. There are 24 detectors."""
    monkeypatch.setattr("qeckit.laboratory.recorded_shots._CHUNK_SECONDS", 0)
    circuit = generated(p=0.01)
    errors = circuit.detector_error_model(decompose_errors=True)
    circuit.to_file("c.stim")
    errors.to_file("c.dem")
    for form in "b8", "01", "dets", "r8", "hits":
        circuit.compile_detector_sampler(seed=1).sample_write(
            SHOTS, filepath=f"both.{form}", format=form, append_observables=True
        )
    events, flips = stim.read_shot_data_file(
        path="both.b8", format="b8", num_detectors=24, num_observables=1, separate_observables=True
    )
    return events, flips, pymatching.Matching(errors).decode_batch(events)


@pytest.mark.parametrize("form", ["b8", "01", "dets", "r8", "hits"])
def test_each_format_gives_pymatchings_predictions(form, recorded, command):
    events, flips, predicted = recorded
    stim.write_shot_data_file(data=events, path="events", format=form, num_detectors=24)
    stim.write_shot_data_file(data=flips, path="flips", format=form, num_observables=1)
    words = "decode", "c.dem", "--decoder", "matching", "--in-format", form, "--in"
    wrong = (predicted != flips).sum()
    assert command.json(*words, f"both.{form}", "--appended-observables")["errors"] == wrong > 0
    assert command.json(*words, "events", "--obs-in", "flips")["errors"] == wrong
    found = command.json(*words, "events", "-o", "out")
    assert (found["shots"], found["errors"]) == (SHOTS, None)
    assert (stim.read_shot_data_file(path="out", format=form, num_observables=1) == predicted).all()


def test_discarded_shots_count_as_no_errors(recorded):
    events, flips, predicted = recorded
    options = {"appended_observables": True, "decoder": "matching", "postselect_detectors": "0,5-6"}
    found, kept = qk.decode_file("c.dem", "both.01", **options), ~events[:, [0, 5, 6]].any(axis=1)
    assert found[:3] == (SHOTS, (predicted != flips)[kept].sum(), SHOTS - kept.sum())


def test_no_rate_is_given_if_no_shot_is_kept(command):
    Path("m.dem").write_text("error(0.1) D0 L0")
    Path("fired.01").write_text("11\n10\n")
    words = "decode", "m.dem", "--in", "fired.01", "--appended-observables"
    text = command.text(*words, "--postselect-detectors", 0)
    assert "no shot was kept" in text
    assert "rate" not in text


@pytest.mark.parametrize(
    ("flag", "file"), [("--out-format", "-o"), ("--obs-in-format", "--obs-in")]
)
def test_a_format_without_its_file_is_refused(command, flag, file):
    assert f"with {file} FILE" in command.error("decode", "m.dem", "--in", "shots.01", flag, "01")


def test_a_circuit_keeps_the_detectors_that_matching_ignores(recorded):
    found = qk.decode_file("c.stim", "both.b8", appended_observables=True, decoder="matching")
    assert found.errors == pytest.approx((recorded[1] != recorded[2]).sum(), abs=5)


@pytest.mark.filterwarnings("ignore:The detection fractions")
def test_memory_does_not_grow_with_the_shots(recorded, monkeypatch):
    monkeypatch.setattr("qeckit.laboratory.recorded_shots._FEWEST_CHUNK_SHOTS", 20_000)
    Path("long.b8").write_bytes(bytes(3 * 10**6))
    qk.decode_file("c.dem", "both.dets", decoder="matching", workers=1)
    tracemalloc.start()
    assert qk.decode_file("c.dem", "long.b8", decoder="matching", workers=1).shots == 10**6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 10**6


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("s.b8", bytes(100), {}, "100 bytes.* 24 detectors .* 3 bytes"),
        ("s.01", b"0" * 24 + b"\r\n" + b"0" * 25, {}, "line 2 has 25 bits.*takes 24. Check"),
        ("s.01", b"0" * 25 + b"\n", {}, "line 1 has 25 bits.*give `appended_observables`"),
        ("s.01", b"0" * 24, {"appended_observables": True}, "leave out `appended_observables`"),
        ("s.r8", bytes([24, 3, 30]), {}, "runs of shot 2 do not add up"),
        ("s.hits", b"1,2\n\n31\n", {}, "line 3 has bit 31"),
        ("s.hits", b"1;2\n", {}, "not in the format hits"),
        ("s.ptb64", bytes(24 * 8 + 1), {}, "group of 64 shots"),
        ("s.b8", (b"0" * 24 + b"\n") * 3, {}, "is text in the format 01.*in_format='01'"),
        ("s.b8", bytes(30), {"out_format": "ptb64"}, "10 would be left over"),
        ("s.01", b"2" * 24, {}, "not in the format 01"),
        ("s.dets", b"shot D24\n", {}, "D24"),
        ("s.b8", bytes(30), {"obs_in": "both.b8"}, "has 10 shots.* has 12,000"),
        ("s.dets", b"shot\n" * 600, {"obs_in": "o.01"}, "has 600 shots.* has 1,500"),
        ("s.01", b"\n", {}, "no shots"),
        ("s.txt", b"", {}, "in_format"),
    ],
)
def test_shots_that_do_not_fit_are_refused_and_nothing_is_lost(
    name, content, options, message, recorded
):
    Path(name).write_bytes(content)
    Path("o.01").write_text("0\n" * 1500)
    Path("out.01").write_text("kept")
    with pytest.raises(qk.QecKitError, match=message):
        qk.decode_file("c.dem", name, decoder="matching", output="out.01", **options)
    assert Path("out.01").read_text() == "kept"


def test_observables_that_hide_in_the_padding_are_pointed_out():
    Path("m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    Path("s.b8").write_bytes(bytes([0, 5]))
    with pytest.warns(qk.QecKitWarning, match="appended_observables"):
        assert qk.decode_file("m.dem", "s.b8").errors is None


@pytest.mark.parametrize("form", ENCODINGS)
@pytest.mark.parametrize(("bits", "density"), [(1, 0.5), (13, 0.3), (255, 0.002), (700, 0.002)])
def test_each_format_is_read_and_written_as_stim_does(form, bits, density, monkeypatch):
    monkeypatch.setattr("qeckit.formats.shots.files._BLOCK_BYTES", 97)
    monkeypatch.setattr("qeckit.formats.shots.files._HEAD_BYTES", 500)
    shots = np.random.default_rng(bits).random((320, bits)) < density
    stim.write_shot_data_file(data=shots, path=f"s.{form}", format=form, num_observables=bits)
    assert ENCODINGS[form].write(shots.astype(np.uint8)) == Path(f"s.{form}").read_bytes()
    with open_shots(f"s.{form}", None, None, "") as reader:
        width = Width(0, bits)
        read = [reader.layout(width).parse(chunk) for chunk in reader.chunks(width, 128)]
    assert [len(it) for it in read] == [128, 128, 64]
    assert np.array_equal(np.vstack(read), shots)


@pytest.mark.parametrize("form", ENCODINGS)
def test_the_ending_names_the_format_of_observables_and_predictions(form, recorded):
    events, flips, predicted = (it[:2944] for it in recorded)
    stim.write_shot_data_file(data=events, path="e.b8", format="b8", num_detectors=24)
    stim.write_shot_data_file(data=flips, path=f"o.{form}", format=form, num_observables=1)
    found = qk.decode_file(
        "c.dem", "e.b8", obs_in=f"o.{form}", output=f"p.{form}", decoder="matching"
    )
    assert found.errors == (predicted != flips).sum()
    written = stim.read_shot_data_file(path=f"p.{form}", format=form, num_observables=1)
    assert np.array_equal(written, predicted)


@pytest.mark.parametrize("form", ["01", "dets", "hits"])
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_text_is_recognised_whatever_its_name(form, encoding, newline, recorded):
    events, flips, predicted = recorded
    stim.write_shot_data_file(data=events, path="e.b8", format="b8", num_detectors=24)
    stim.write_shot_data_file(data=events, path="e.txt", format=form, num_detectors=24)
    stim.write_shot_data_file(data=flips, path="o.txt", format=form, num_observables=1)
    for path in Path("e.txt"), Path("o.txt"):
        path.write_text(path.read_text(), encoding=encoding, newline=newline)
    for name in "e.b8", "e.txt":
        found = qk.decode_file("c.dem", name, obs_in="o.txt", decoder="matching", workers=1)
        assert found.errors == (predicted != flips).sum()


def test_the_padding_of_observables_is_checked(recorded):
    Path("e.b8").write_bytes(bytes(6))
    Path("o.b8").write_bytes(bytes([0, 2]))
    with pytest.warns(qk.QecKitWarning, match="o.b8 has bits set past the 1 observables"):
        qk.decode_file("c.dem", "e.b8", obs_in="o.b8", decoder="matching")


def test_observables_that_were_never_saved_are_noticed(recorded):
    stim.write_shot_data_file(data=recorded[0], path="e.hits", format="hits", num_detectors=24)
    with pytest.warns(qk.QecKitWarning, match="No recorded observable ever flips"):
        qk.decode_file("c.dem", "e.hits", appended_observables=True, decoder="matching")


@pytest.mark.parametrize("decoder", [*DECODERS, "tesseract"])
@pytest.mark.parametrize(("case", "count"), [("zero-edge", 3), ("triangle", 1)])
def test_shots_that_no_faults_explain_are_counted(case, count, decoder, command):
    if decoder == "tesseract":
        pytest.importorskip("tesseract_decoder")
    words = CASES / f"{case}.dem", "--in", CASES / f"{case}.01", "--appended-observables"
    found = command.json("decode", *words, "--decoder", decoder, "--workers", 1)
    assert (found["unexplained"], found["give_ups"]) == (count, 0)
    assert found["errors"] >= count
    assert f"No faults of the model explain {count} of" in command.err


def test_give_ups_are_counted(recorded, command):
    pytest.importorskip("tesseract_decoder")
    words = "decode", "c.dem", "--in", "both.b8", "--appended-observables", "--decoder", "tesseract"
    found = command.json(*words, "--decoder-option", "pqlimit=10")
    assert found["errors"] >= found["give_ups"] > 100
    assert f"gave up on {found['give_ups']:,} of" in command.err


def test_measurement_results_are_never_advised_as_detection_events(command):
    command.text(
        "circuit", "repetition:5", "--rounds", 5, "--basis", "z", "-p", 0.01, "-o", "c.stim"
    )
    command.text("circuit", "c.stim", "-o", "c.dem")
    Path("m.01").write_text(command.text("sample", "c.stim", "--shots", 20_000, "--seed", 1))
    message = command.error("decode", "c.stim", "--in", "m.01")
    assert "These are measurement results" in message
    assert "--appended-observables" not in message + command.error(
        "decode", "c.dem", "--in", "m.01"
    )
    command.text("decode", "c.stim", "--in", "m.01", "--appended-observables")
    assert "These are measurement results" in command.err
    assert "--measurements" in message
    found = command.json("decode", "c.stim", "--measurements", "m.01")
    assert found["errors"] / found["shots"] == pytest.approx(6.6e-3, rel=0.25)
    advice = "m2d --circuit c.stim --in m.01 --in_format 01 --out both.01 --append_observables"
    assert stim.main(command_line_args=advice.split()) == 0
    for model in "c.stim", "c.dem":
        assert "give --appended-observables" in command.error("decode", model, "--in", "both.01")
    command.text("decode", "c.stim", "--in", "both.01", "--appended-observables")
    assert not command.err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_short_write_is_an_error_and_keeps_the_old_file(recorded):
    import resource

    Path("p.dets").write_text("kept")
    words = "decode", "c.dem", "--in", "both.dets", "--decoder", "matching", "-o", "p.dets"
    done = subprocess.run(
        [sys.executable, "-m", "qeckit", *words, "--workers", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "Cannot write p.dets" in done.stderr
    assert Path("p.dets").read_text() == "kept"
