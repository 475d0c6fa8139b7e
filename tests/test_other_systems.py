"""What Linux can imitate of Windows and macOS."""

import io
import os
import signal
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import qeckit as qk
from qeckit.cli.output import spell_missing_signs
from qeckit.collection.workers.processes import TimedJob, apart_from_terminal
from qeckit.extraction.scheduling.sat.solver import LayerSolver

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "cp932"])
def test_no_sign_of_the_source_is_lost_in_a_legacy_code_page(encoding):
    signs = {it for path in ROOT.glob("qeckit/**/*.py") for it in path.read_text("utf-8")}
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    spell_missing_signs(stream)
    stream.write("".join(sorted(signs - {"?"})) + " |0⟩⊗|1⟩ 10⁻⁴")
    stream.flush()
    text = stream.buffer.getvalue().decode(encoding)
    assert "?" not in text
    assert text.endswith(" |0>(x)|1> 10^-4")


def test_a_command_spells_its_kets_in_a_legacy_code_page():
    words = [sys.executable, "-m", "qeckit", "analyze", "ZZI,IZZ", "--code-words"]
    run = subprocess.run(
        words, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert b"|111>" in run.stdout


def test_no_thread_of_a_child_waits_on_standard_input():
    # Reading the parent's pipe would block, while the null device ends at once.
    job = TimedJob(map, os.read, [0], [1])
    job._child.process.wait(timeout=30)
    assert job.stop() == [b""]


def test_windows_gets_a_process_group_in_place_of_a_session():
    assert apart_from_terminal("win32") == {"creationflags": 0x200}
    assert apart_from_terminal("darwin") == {"start_new_session": True}


@pytest.mark.parametrize(("machine", "takes_newest"), [("x86_64", False), ("arm64", True)])
def test_only_intel_macs_are_kept_to_an_older_numba(machine, takes_newest):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    system = {"sys_platform": "darwin", "platform_machine": machine}
    rules = [it for it in map(Requirement, project["dependencies"]) if it.name == "numba"]
    rules = [it for it in rules if it.marker is None or it.marker.evaluate(system)]
    assert all("0.62.1" in it.specifier for it in rules)
    assert all("0.63.0" in it.specifier for it in rules) == takes_newest


def test_the_workflow_runs_the_readmes_commands():
    workflow = yaml.safe_load((ROOT / ".github/workflows/readme.yml").read_text("utf-8"))
    runs = [step["run"] for step in workflow["jobs"]["commands"]["steps"] if "run" in step]
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    assert runs == [line for line in lines if line.startswith("pip install")][:2]


@pytest.mark.skipif(sys.platform == "win32", reason="it sends itself a signal")
def test_ctrl_c_inside_the_sat_solver_is_an_interrupt(monkeypatch):
    def solve_until_interrupted(self, budget, *_, **__):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        # Twelve pigeons do not fit eleven holes, which no solver sees quickly.
        first = self._solver.nof_vars() + 1
        holes = [[first + 11 * pigeon + hole for hole in range(11)] for pigeon in range(12)]
        self._add(holes)
        for own in zip(*holes, strict=True):
            self._add([[-one, -other] for one in own for other in own if one < other])
        budget.work_left = 1e3
        return solve(self, budget)

    solve, previous = LayerSolver.solve, signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(LayerSolver, "solve", solve_until_interrupted)
    try:
        with pytest.raises(KeyboardInterrupt):
            qk.memory_circuit("XXXXII,IIXXXX,ZZZZII,IIZZZZ", "circuit", 1e-3, extraction="bare")
    finally:
        signal.signal(signal.SIGINT, previous)
