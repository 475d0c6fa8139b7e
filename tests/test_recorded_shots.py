"""`qeckit decode` on files that Stim writes, against PyMatching."""

import tracemalloc
from pathlib import Path

import pymatching
import pytest
import stim
from oracles import generated

import qeckit as qk

SHOTS = 3000


@pytest.fixture
def recorded(monkeypatch):
    """Detection events, observables, and PyMatching's predictions. There are 24 detectors."""
    monkeypatch.setattr("qeckit.runs.recorded_shots._CHUNK_SECONDS", 0)
    circuit = generated(p=0.01)
    errors = circuit.detector_error_model(decompose_errors=True)
    circuit.to_file("c.stim")
    errors.to_file("c.dem")
    for form in "b8", "01", "dets":
        circuit.compile_detector_sampler(seed=1).sample_write(
            SHOTS, filepath=f"both.{form}", format=form, append_observables=True
        )
    events, flips = stim.read_shot_data_file(
        path="both.b8", format="b8", num_detectors=24, num_observables=1, separate_observables=True
    )
    return events, flips, pymatching.Matching(errors).decode_batch(events)


@pytest.mark.parametrize("form", ["b8", "01", "dets"])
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


def test_memory_does_not_grow_with_the_shots(recorded, monkeypatch):
    monkeypatch.setattr("qeckit.runs.recorded_shots._FEWEST_CHUNK_SHOTS", 20_000)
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
        ("s.01", b"0" * 24 + b"\r\n" + b"0" * 25, {}, "line 2 has 25 bits.*--appended-observables"),
        ("s.01", b"2" * 24, {}, "not in the format 01"),
        ("s.dets", b"shot D24\n", {}, "D24"),
        ("s.b8", bytes(30), {"obs_in": "both.b8"}, "has 10 shots.* has 12,000"),
        ("s.dets", b"shot\n" * 600, {"obs_in": "o.01"}, "has 600 shots.* has 1,500"),
        ("s.01", b"\n", {}, "no shots"),
        ("s.txt", b"", {}, "--in-format"),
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
    with pytest.warns(qk.QecKitWarning, match="--appended-observables"):
        assert qk.decode_file("m.dem", "s.b8").errors is None
