import subprocess
import sys
from pathlib import Path

import pytest
import stim

import qeckit as qk
from qeckit.cli.main import EXAMPLES


def test_the_main_job(command):
    text = command.text("simulate", "bit-flip", "five-qubit", "steane", "shor", "--plot", "r.png")
    assert "pseudo-threshold 0.138" in text
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_codes(command):
    assert {"name": "five-qubit", "n": 5, "k": 1, "d": 3} in command.json("codes")
    assert "surface:d" in command.text("codes")


def test_analyze(command):
    found = command.json("analyze", "shor")
    assert (found["n"], found["k"], found["css"], found["degenerate"]) == (9, 1, True, True)
    assert found["distance"]["lower"] == qk.Pauli(found["distance"]["witness"]).weight == 3
    assert "distance dX        3" in command.text("analyze", "bit-flip")
    assert command.json("analyze", "-ZZI,IZZ")["generators"] == ["-ZZI", "+IZZ"]


def test_files(command):
    Path("paulis.txt").write_text("XXXX\nZZZZ\n")
    Path("matrix.txt").write_text("1 1 1 1 | 0 0 0 0\n0 0 0 0 | 1 1 1 1\n")
    Path("half.txt").write_text("1111\n")
    for words in (["paulis.txt"], ["matrix.txt"], ["--hx", "half.txt", "--hz", "half.txt"]):
        assert command.json("analyze", *words)["generators"] == ["+XXXX", "+ZZZZ"]
        assert command.json("simulate", *words, "-p", 0.1)[0]["k"] == 2


def test_syndromes(command):
    assert {"syndrome": "0001", "correction": "+XIIII"} in command.json("syndromes", "five-qubit")
    assert len(command.json("syndromes", "steane", "--max-weight", 1)) == 22


def test_trace(command):
    found = command.json("trace", "five-qubit", "--error", "Y2")
    assert (found["syndrome"], found["correction"], found["logical_error"]) == (
        "1110",
        "+IIYII",
        False,
    )
    assert command.json("trace", "bit-flip", "--error", "ZII")["logical_error"]
    assert "a stabilizer" in command.text("trace", "shor", "--error", "Z1")
    assert "has changed" in command.text("trace", "bit-flip", "-p", 1, "--noise", "bit-flip")


def test_simulate_json_has_the_fixed_keys(command):
    results = command.json(
        "simulate", "steane", "-p", "1e-3:1e-1:3", "--max-shots", "1e3", "--seed", 1
    )
    keys = "code noise p rounds basis decoder method shots errors rate low high rate_per_round"
    assert {*keys.split(), "seed", "circuit_distance", "discards"} <= set(results[0])
    assert [(item["p"], item["shots"]) for item in results] == [
        (0.001, 1000),
        (0.01, 1000),
        (0.1, 1000),
    ]
    assert results[2]["rate"] == pytest.approx(0.115422, abs=0.04)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze stean", "steane"),
        ("analyze XX,ZI", "anticommute"),
        ("analyze", "Name one code"),
        ("analyze missing.txt", "missing.txt"),
        ("analyze steane --time-limit -1", "-1"),
        ("syndromes surface:9", "--max-weight"),
        ("trace steane --error XX", "7"),
        ("simulate steane -p 1.5", "[0, 1]"),
        ("simulate steane -p 0:1:5", "log-spaced"),
        ("simulate steane --noise biased", "--bias"),
        ("simulate steane --decoder mwpm", "matching"),
        ("simulate XX,ZZ", "k = 0"),
        ("simulate surface:7 -p 0.1 --method exact", "2^26"),
        ("simulate steane --plot nowhere/rates.png", "folder"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, line, words):
    message = command.error(*line.split())
    assert words in message
    assert message.count("Error:") == 1


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qeckit", "--help"],
        capture_output=True,
        text=True,
    )
    assert "simulate" in run.stdout
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "galois", "matplotlib", "numpy"}


@pytest.mark.slow
def test_each_help_page_has_an_example_that_runs(command):
    for function, example in EXAMPLES.items():
        name = function.__name__.replace("_", "-")
        assert f"Example: qeckit {name}" in command.text(name, "--help")
        if name == "decode":
            sampler = stim.Circuit.from_file("steane.stim").compile_detector_sampler(seed=1)
            files = {"filepath": "events.b8", "obs_out_filepath": "flips.b8"}
            sampler.sample_write(10, format="b8", obs_out_format="b8", **files)
        command.text(name, *example.split())
