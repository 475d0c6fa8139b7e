"""None"""

import contextlib
import io
import re
import signal
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import psutil
import pytest

import qeckit as qk
from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.collection import options as memory_limit
from qeckit.collection import points, sampling, set_up
from qeckit.collection.workers import local
from qeckit.estimation.task import Batch, Task
from qeckit.experiments import style_choice
from qeckit.experiments.memory import MemoryExperiment
from qeckit.extraction import selection as styles
from qeckit.extraction.checks import disjoint_groups_first, greedy_schedule
from qeckit.extraction.scheduling import effort
from qeckit.faults.model import model_size
from qeckit.noise.models import NoiseSpecification
from qeckit.support.progress import Progress
from tests.oracles import generated

JOB = {"noise": "circuit", "p": 0.004, "decoder": "matching", "max_shots": 3000, "seed": 1}
# Panteleev and Kalachev's [[46,2,9]], whose cat states would take 736 qubits.
BICYCLE = qk.bivariate_bicycle(23, 1, "1+x^5+x^8+x^12", "1+x+x^5+x^7")


def forget_searches():
    for cached in styles.searched_extraction, style_choice.in_style, style_choice.best_style:
        cached.cache_clear()


@pytest.fixture
def little_effort(monkeypatch):
    monkeypatch.setattr(effort, "_USUAL_SECONDS", 0.3)
    monkeypatch.setattr(points, "LABEL_SECONDS", 0.5)
    yield
    forget_searches()


@pytest.fixture
def all_is_large(monkeypatch):
    monkeypatch.setattr("qeckit.faults.model._LARGE_OUTCOMES", 0)


@pytest.mark.parametrize(
    ("name", "style", "digest"),
    [
        ("steane", "auto", "449406cfb2"),
        ("8-3-3", "shor", "5459d49ca0"),
        ("golay", "shor", "3c248a352d"),
        ("surface:9", "auto", "a82bb7f422"),
    ],
)
def test_circuits_are_those_of_version_0_1_so_that_its_results_resume(name, style, digest):
    circuit = qk.memory_circuit(name, "circuit", 1e-3, extraction=style)
    assert Task(circuit, None).digest.startswith(digest)


def test_a_saved_schedule_gives_the_circuit_of_version_0_1_where_the_search_finds_a_better_one():
    path = Path(__file__).parents[1] / "schedule-color-5.json"
    circuit = qk.memory_circuit("color:5", "circuit", 1e-3, schedule=path)
    assert Task(circuit, None).digest.startswith("8c07c03def")


@pytest.mark.usefixtures("little_effort")
@pytest.mark.slow
def test_a_large_code_gets_no_cat_states_and_its_loss_is_stated():
    with pytest.warns(qk.QecKitWarning, match="distance") as caught:
        (result,) = qk.simulate(BICYCLE, noise="circuit", p=1e-3, postselect=True, max_shots=1)
    assert result.extraction == "bare"
    assert not any("shor" in str(it.message) or "auto" in str(it.message) for it in caught)
    circuit = qk.memory_circuit(BICYCLE, "circuit", 1e-3)
    circuit.to_stim().detector_error_model()  # raises on a random detector
    forget_searches()
    assert qk.memory_circuit(BICYCLE, "circuit", 1e-3) == circuit


@pytest.mark.usefixtures("little_effort")
def test_an_open_circuit_distance_is_not_passed_off_as_kept():
    plan = MemoryExperiment(BICYCLE, NoiseSpecification.parse("circuit"), style="bare")
    assert "may lose distance" in plan.loss(CircuitDistance(5, None))
    assert plan.loss(CircuitDistance(9, 9)) is None


def test_a_cyclic_codes_layers_do_not_grow_with_its_length():
    word = "XZZX".ljust(61, "I")
    code = qk.StabilizerCode([word[shift:] + word[:shift] for shift in range(61, 0, -1)])
    orders = [[qubit for qubit, _ in it.terms] for it in code.generators]
    grouped = greedy_schedule(code.generators, orders, disjoint_groups_first(code.generators))
    assert len(grouped) <= 16 < len(greedy_schedule(code.generators, orders))


@pytest.mark.parametrize("name", ["surface:7", "bb:72"])
@pytest.mark.slow
def test_the_size_of_a_model_is_known_beforehand_and_linear_in_the_rounds(name):
    sizes = []
    for rounds in (12, 36):
        circuit = qk.memory_circuit(name, "circuit", 1e-3, rounds=rounds)
        sizes.append(size := model_size(circuit))
        tracemalloc.start()
        model = qk.FaultModel.from_circuit(circuit)
        model.sample(1, seed=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert size.outcomes == len(model.probabilities)
        assert size.entries == pytest.approx(len(model.symptoms.indices), rel=0.3)
        assert 0.5 * size.bytes < peak < 1.3 * size.bytes
    assert sizes[1].bytes == pytest.approx(3 * sizes[0].bytes, rel=0.15)


def test_a_job_past_the_memory_limit_is_refused_before_it_is_built(command, monkeypatch):
    monkeypatch.delattr(qk.FaultModel, "from_circuit")
    words = "simulate surface:5 --noise circuit -p 0.001 --rounds 3000 --memory-limit 1"
    message = command.error(*words.split())
    assert re.search(r"needs about [\d.]+ GB .* limit is 1 GB. Lower --rounds", message)


@pytest.mark.parametrize(("limit", "words"), [("0", "above 0"), ("0.01", "smallest job")])
def test_a_useless_memory_limit_is_refused(command, limit, words):
    assert words in command.error("simulate", "steane", "--memory-limit", limit)


def test_workers_are_dropped_unless_they_were_asked_for(monkeypatch):
    with pytest.raises(qk.QecKitError, match=r"on 8 workers.*Lower `workers` to 3"):
        qk.simulate("surface:3", **JOB, workers=8, memory_limit=10**9)
    counts = []
    monkeypatch.setattr("qeckit.collection.options.worker_count", lambda _: 8)
    monkeypatch.setattr(local.LocalWorkers, "arrange", lambda _, count, apart: counts.append(count))
    qk.simulate("surface:3", **JOB, memory_limit=10**9)
    assert max(counts) == 3


def test_the_default_memory_limit_respects_a_container(monkeypatch):
    assert memory_limit.MemoryLimit.of(None).bytes <= psutil.virtual_memory().total / 2
    Path("limit").write_text("1000000000\n")
    monkeypatch.setattr(memory_limit, "_CONTAINER_LIMITS", ("missing", "limit"))
    assert memory_limit.MemoryLimit.of(None).bytes == 500_000_000


def test_a_run_resumes_under_another_memory_limit():
    first = qk.simulate("surface:3", **JOB, out="r.jsonl")
    stored = Path("r.jsonl").read_bytes()
    assert qk.simulate("surface:3", **JOB, out="r.jsonl", memory_limit=4 * 10**8) == first
    assert Path("r.jsonl").read_bytes() == stored


@pytest.mark.slow
def test_a_large_model_is_built_elsewhere_with_the_same_result(request, monkeypatch):
    expected = qk.simulate("surface:3", **JOB, workers=1)
    request.getfixturevalue("all_is_large")
    monkeypatch.setattr(points, "_GRACE_SECONDS", 120)
    monkeypatch.delattr(qk.FaultModel, "from_circuit")
    assert qk.simulate("surface:3", **JOB, workers=1) == expected


@pytest.mark.usefixtures("all_is_large")
@pytest.mark.slow
def test_a_refusal_from_the_other_process_reaches_the_user():
    with pytest.raises(qk.QecKitError, match="Matching cannot represent"):
        qk.simulate("steane", p=0.1, decoder="matching", max_shots=10)


BLOCKING_SCRIPT = """
import signal
from pathlib import Path
import qeckit as qk
from qeckit.collection import set_up

class Stuck:
    def compile_decoder_for_dem(self, *, dem):
        Path("building").touch()
        sum(range(10**13))  # holds the GIL, and looks for no signal

signal.signal(signal.SIGINT, signal.default_int_handler)
set_up._LONGEST_BLOCKING_SECONDS = -1
print(qk.simulate("steane", p=0.1, decoder=Stuck(), max_shots=10, workers=1).interrupted)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to a process")
def test_ctrl_c_ends_a_native_call_that_never_returns():
    run = subprocess.Popen([sys.executable, "-c", BLOCKING_SCRIPT], stdout=subprocess.PIPE)
    children = []
    try:
        while not Path("building").exists():
            assert run.poll() is None
            time.sleep(0.01)
        children = psutil.Process(run.pid).children()
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=30)[0].strip() == b"True"
        assert children
        assert not any(child.is_running() for child in children)
    finally:
        run.kill()
        for child in children:
            with contextlib.suppress(psutil.NoSuchProcess):
                child.kill()


def test_a_long_set_up_is_announced_before_it_starts(monkeypatch):
    monkeypatch.delattr(MemoryExperiment, "distance")
    with (
        warnings.catch_warnings(action="error", category=qk.QecKitWarning),
        pytest.raises(qk.QecKitWarning, match=r"may take \d+ s.*time limit of 3 s"),
    ):
        qk.simulate("gross", noise="circuit", p=1e-3, time_limit=3)


def test_a_silent_phase_shows_its_elapsed_time(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    deadline = time.monotonic() + 30
    with Progress("Building"):
        while not re.search(r"Building.*1 s", terminal.getvalue()):
            assert time.monotonic() < deadline
            time.sleep(0.02)


def test_slow_decoders_get_full_batches_until_time_runs_short():
    last = Batch(512, 0, 0, 0, None, 0.25)
    assert sampling._next_size(last, 0.1, seconds_left=60) == 2048
    assert sampling._next_size(last, 0.1, seconds_left=1) < 512


def test_auto_starts_no_walk_with_belief_propagation_on_a_large_model(monkeypatch):
    monkeypatch.setattr("qeckit.collection.estimator._FEWEST_PILOT_SHOTS", 10)
    monkeypatch.setattr("qeckit.collection.estimator._PILOT_SECONDS", 0)
    monkeypatch.setattr(set_up, "_LONGEST_BLOCKING_SECONDS", 1e9)
    monkeypatch.delattr("qeckit.collection.walking.CurveWalk.run")
    circuit = generated(distance=7, p=1e-5, rounds=21)
    (result,) = qk.simulate(circuit, decoder="bposd", time_limit=0.5, workers=1, seed=1)
    assert (result.method, result.stopped_by) == ("sample", "time_limit")
    assert result.errors == 0 < result.high
