"""Shared by the tests and by the examples in docstrings and docs."""

import compileall
import gc
import json
import os
import sys

import pytest

from qeckit.cli.main import main

# Both must be set before numpy loads. Its threads would only fight the other test process.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
# Collecting garbage among numba's objects would slow every test down.
gc.set_threshold(100_000)


def pytest_configure(config):
    """Many tests start a Python, which must not compile the package anew each time."""
    compileall.compile_dir(config.rootpath / "qeckit", quiet=2)


def pytest_collection_finish():
    """The modules and the collected tests live to the end, so the collector can skip them."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


class Command:
    """Runs `qeckit` in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def run(self, *words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        self.out, self.err = self.capsys.readouterr()
        return stop.value.code

    def text(self, *words):
        assert self.run(*words) == 0, self.err
        return self.out

    def json(self, *words):
        return json.loads(self.text(*words, "--json"))

    def error(self, *words):
        assert self.run(*words) == 2
        assert self.out == ""
        return self.err


@pytest.fixture
def command(capsys):
    return Command(capsys)
