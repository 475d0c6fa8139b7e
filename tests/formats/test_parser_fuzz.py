"""Damaged input gives an answer or one clear error, soon and in little memory."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.cli.options import parse_decoder_options

SINTER_HEADER = "shots,errors,discards,seconds,decoder,strong_id,json_metadata\n"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="The caps are POSIX signals and limits.")
def test_every_parser_answers_or_refuses():
    # In a process of its own, so that the caps and a crash in native code spare the other tests.
    fuzz = Path(__file__).with_name("parser_fuzz.py")
    words = [sys.executable, fuzz, "--seed", "1", "--count", "30"]
    run = subprocess.run(words, capture_output=True, text=True)
    assert run.returncode == 0, f"{run.stderr}\nThe last input is in {Path('input').resolve()}."
    reports = [json.loads(line) for line in run.stdout.splitlines()]
    assert {it["parser"]: it["findings"] for it in reports if it["findings"]} == {}
    # A parser that refused everything would pass too, and so would slips that damage nothing.
    assert sum(it["answer"] for it in reports) > 200
    assert sum(it["refusal"] for it in reports) > 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "run", "end"),
    [
        ("XXXX,ZZZZ\n", "#" + "a" * 50 + "\n", ""),
        ("XXXX\nZZZZ\n", "a" * 20, ""),
        ("1 1 0 0\n0 0 1 ", "9" * 20, "x"),
    ],
    ids=["lines", "letters", "digits"],
)
def test_a_long_run_takes_no_quadratic_time(start, run, end):
    Path("code.txt").write_text(start + run * 10_000 + end)
    qk.load_code("steane")  # It compiles, before the clock runs.
    before = time.process_time()
    with contextlib.suppress(qk.QecKitError):
        qk.load_code("code.txt")
    assert time.process_time() - before < 5


def test_blocks_that_open_and_close_on_one_line_count_as_nested():
    Path("c.stim").write_text("REPEAT 1 {" * 60 + "H 0\n" + "}" * 60)
    with pytest.raises(qk.QecKitError, match="nest over 50"):
        qk.load_circuit("c.stim")


@pytest.mark.filterwarnings("ignore::qeckit.QecKitWarning")
@pytest.mark.parametrize(
    "metadata", ['{""p"":' + "9" * 400 + "}", "[" * 5000], ids=["huge", "deep"]
)
def test_odd_metadata_in_one_row_of_sinter_leaves_the_others(metadata):
    rows = f'10,1,0,1,m,a,"{metadata}"\n20,1,0,1,m,b,"{{""p"":0.1,""k"":1}}"\n'
    Path("r.csv").write_text(SINTER_HEADER + rows)
    assert 20 in [result.shots for result in qk.load_results("r.csv")]


def test_odd_values_of_decoder_options():
    assert parse_decoder_options(["split=" + "[" * 5000]) == {"split": "[" * 5000}
    with pytest.raises(qk.QecKitError, match="64 bits"):
        parse_decoder_options(["max_iter=" + "9" * 400])
