"""No command loses a file, reports success after a short write, or leaves anything behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import typer

import qeckit as qk
from qeckit.cli.checks import OUTPUT_FLAGS
from qeckit.cli.main import app
from qeckit.support.files import write_atomically

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs links, sh or signals")
CODE = "# my notes\nXXXX\nZZZZ\n"


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def shell(line, **environment):
    """Runs a line in which `qeckit` is this Python's."""
    script = f'qeckit() {{ "$0" -m qeckit "$@"; }}; {line}'
    words = ["sh", "-c", script, sys.executable]
    return subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("code.txt", "circuit code.txt -o code.txt"),
        ("code.txt", "circuit code.txt -o ./absent/../code.txt"),
        ("hx.txt", "circuit --hx hx.txt --hz 1111 -o hx.txt"),
        ("c.stim", "circuit c.stim -p 0.01 -o c.stim"),
        ("m.dem", "circuit m.dem -o m.dem"),
        ("s.txt", "circuit steane --schedule s.txt -o s.txt"),
        ("s.json", "circuit steane --schedule s.json --save-schedule s.json"),
        ("code.json", "circuit code.json --save-schedule code.json"),
        ("code.txt", "convert code.txt -o code.txt --format binary"),
        ("hz.csv", "convert --hx 1111 --hz hz.csv -o hz.csv"),
        ("c.stim", "convert c.stim --without-noise -o c.stim"),
        ("code.html", "report code.html -o code.html"),
        ("code.svg", "trace code.svg --error X0 --plot code.svg"),
        ("code.svg", "simulate steane code.svg --plot code.svg"),
        ("code.jsonl", "simulate code.jsonl --out code.jsonl"),
        ("r.svg", "plot r.svg -o r.svg"),
        ("style.svg", "plot r.jsonl --style style.svg -o style.svg"),
        ("r.svg", "threshold r.svg -o r.svg"),
        ("r.csv", "export r.jsonl r.csv -o r.csv"),
        ("s.01", "decode m.dem --in s.01 -o s.01"),
        ("o.01", "decode m.dem --in s.01 --obs-in o.01 -o o.01"),
    ],
)
def test_no_command_overwrites_an_input(command, name, line):
    Path(name).write_text(CODE)
    assert f"{name}, which the command reads" in command.error(*line.split())
    assert contents() == {name: CODE.encode()}


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    "line", ["circuit code.txt -o link.txt", "simulate link.txt --out code.txt"]
)
def test_a_link_does_not_hide_an_input(command, link, line):
    Path("code.txt").write_text(CODE)
    link("code.txt", "link.txt")
    assert "would replace" in command.error(*line.split())
    assert set(contents().values()) == {CODE.encode()}


@pytest.mark.parametrize(
    "line",
    ["circuit steane -o a.txt --save-schedule ./a.txt", "simulate steane --out a.png --plot a.png"],
)
def test_two_outputs_need_two_files(command, line):
    assert "a file of its own" in command.error(*line.split())
    assert contents() == {}


def test_an_old_output_is_replaced_though_a_word_of_the_command_is_its_name(command):
    for name in ("steane", "json"):
        Path(name).write_text("old")
        command.text("convert", "steane", "--format", "json", "-o", name)
        assert qk.load_code(Path(name)) == qk.load_code("steane")


def test_every_flag_whose_help_says_that_it_writes_is_known_as_an_output():
    verbs = ("Write", "Draw", "Keep", "Save")
    flags = {
        flag.opts[0]
        for command in typer.main.get_command(app).commands.values()
        for flag in command.params
        if flag.metavar == "FILE" and (flag.help.startswith(verbs) or "-o" in flag.opts)
    }
    assert flags == OUTPUT_FLAGS


@pytest.mark.parametrize("name", ["x" * 300 + ".txt", "a\0.txt", "absent/a.txt", ""])
def test_a_name_that_no_file_can_have_is_refused(name):
    with pytest.raises(qk.QecKitError, match="Cannot write"):
        write_atomically(name, "text")
    assert contents() == {}


@posix_only
@pytest.mark.parametrize(
    ("line", "unbuffered"),
    [
        ("ulimit -f 1; qeckit --help > help.txt", ""),
        ("ulimit -f 1; qeckit --help > help.txt", "1"),
        ("qeckit --version >&-", ""),
    ],
)
def test_lost_standard_output_is_an_error(line, unbuffered):
    run = shell(line, PYTHONUNBUFFERED=unbuffered)
    assert run.returncode == 2
    assert run.stderr.startswith("Error: Cannot write to standard output")
    assert run.stderr.count("\n") == 1


@posix_only
def test_a_short_write_keeps_the_old_file():
    Path("a.txt").write_text("old")
    script = "from qeckit.support.files import *; write_atomically('a.txt', 5000 * 'x')"
    assert "Cannot write a.txt" in shell(f'ulimit -f 1; "$0" -c "{script}"').stderr
    assert contents() == {"a.txt": b"old"}


@posix_only
def test_an_open_stream_is_appended_to():
    Path("log").write_text("old\n")
    with open("log", "ab") as log:
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        write_atomically("link", "new\n")
    assert Path("log").read_text() == "old\nnew\n"
    with open("log", "rb") as log, pytest.raises(qk.QecKitError, match="Cannot write"):
        write_atomically(f"/dev/fd/{log.fileno()}", "new\n")


@posix_only
def test_predictions_on_standard_output_follow_the_log_and_nothing_else_does():
    Path("m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\n")
    Path("s.01").write_text("10\n00\n")
    Path("log").write_text("old\n")
    run = shell("qeckit decode m.dem --in s.01 -o /dev/stdout >> log")
    assert (run.returncode, Path("log").read_text()) == (0, "old\n1\n0\n")
    assert "shots" in run.stderr


@posix_only
def test_json_does_not_share_standard_output_with_a_file(command):
    assert "--json" in command.error("convert", "steane", "-o", "/dev/stdout", "--json")


_WRITER = """
import signal, sys, stuck
from qeckit.collection.workers.processes import Child
from qeckit.support.files import replacing
signal.signal(signal.SIGHUP, getattr(signal, sys.argv[1]))
with replacing("a.txt") as file:
    print(Child(stuck.serve, lambda *_: None).process.pid, flush=True)
    sys.stdin.readline()
    file.write(b"new")
"""


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_temporary_file_and_no_worker(name):
    # It holds the interpreter's lock, and so never notices that its pipe has closed.
    Path("stuck.py").write_text("def serve(_):\n    sum(range(10**10))\n")
    Path("a.txt").write_text("old")
    words, pipe = [sys.executable, "-c", _WRITER, "SIG_DFL"], subprocess.PIPE
    with subprocess.Popen(words, stdin=pipe, stdout=pipe) as writer:
        worker = int(writer.stdout.readline())
        assert len(list(Path().glob(".*.tmp"))) == 1
        writer.send_signal(getattr(signal, name))
        assert writer.wait(10) == -getattr(signal, name)
    assert not list(Path().glob(".*.tmp"))
    assert Path("a.txt").read_text() == "old"
    deadline = time.monotonic() + 10
    while not has_ended(worker):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@posix_only
def test_nohup_still_keeps_a_run_alive():
    Path("stuck.py").write_text("def serve(_):\n    pass\n")
    words, pipe = [sys.executable, "-c", _WRITER, "SIG_IGN"], subprocess.PIPE
    with subprocess.Popen(words, stdin=pipe, stdout=pipe) as writer:
        writer.stdout.readline()
        writer.send_signal(signal.SIGHUP)
        writer.communicate(b"\n", timeout=10)
    assert Path("a.txt").read_text() == "new"


def test_a_program_keeps_its_own_signal_handler():
    for handler in (signal.default_int_handler, signal.SIG_DFL):
        previous = signal.signal(signal.SIGTERM, handler)
        write_atomically("a.txt", "text")
        assert signal.signal(signal.SIGTERM, previous) is handler
