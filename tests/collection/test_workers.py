import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pymatching
import pytest
from distributed import Client, LocalCluster

import qeckit as qk
from qeckit.collection.workers import dask, local
from tests.oracles import assert_near

JOB = {
    "noise": "phenomenological",
    "p": 0.02,
    "basis": "z",
    "decoder": "matching",
    "max_errors": 2200,
    "seed": 1,
}
COMMAND = [sys.executable, "-m", "qeckit", "simulate", "surface:9", "--json", "--out", "r.jsonl"]
COMMAND += [
    word
    for key, value in JOB.items()
    for word in (("-p" if key == "p" else f"--{key.replace('_', '-')}"), str(value))
]


@pytest.fixture(scope="module")
def undisturbed():
    return qk.simulate("surface:9", **JOB, workers=1)[0]


@pytest.mark.slow
def test_the_undisturbed_rate_is_that_of_stim_and_pymatching(undisturbed):
    circuit = qk.memory_circuit("surface:9", JOB["noise"], JOB["p"], basis="z").to_stim()
    shots, sampler = 100_000, circuit.compile_detector_sampler(seed=1)
    detectors, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    guesses = matching.decode_batch(detectors, bit_packed_shots=True, bit_packed_predictions=True)
    expected = shots * undisturbed.rate
    assert abs((guesses != flips).sum() - expected) < 4 * expected**0.5 < expected / 2


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def stored_bytes():
    return os.path.getsize("r.jsonl") if os.path.exists("r.jsonl") else 0


def start_and_wait_for_a_record():
    size = stored_bytes()
    run = subprocess.Popen(
        [*COMMAND, "--workers", "2"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    wait_for(lambda: stored_bytes() > size or run.poll() is not None)
    return run


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


@pytest.mark.slow
def test_killed_and_torn_runs_resume_to_the_same_counts(undisturbed):
    rng = random.Random(1)
    for _ in range(3):
        run = start_and_wait_for_a_record()
        time.sleep(rng.uniform(0, 0.7))
        children = psutil.Process(run.pid).children() if run.poll() is None else []
        run.kill()
        run.communicate()
        wait_for(lambda children=children: have_ended(children))
        os.truncate("r.jsonl", stored_bytes() - rng.randrange(2, 300))
    assert qk.simulate("surface:9", **JOB, out="r.jsonl") == [undisturbed]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to a process")
def test_ctrl_c_saves_prints_and_leaves_no_process():
    run = start_and_wait_for_a_record()
    children = wait_for(psutil.Process(run.pid).children)
    run.send_signal(signal.SIGINT)
    output, errors = run.communicate()
    (printed,), (stored,) = json.loads(output), qk.load_results("r.jsonl")
    assert (run.returncode, printed["stopped_by"], printed["shots"]) == (
        130,
        "interrupt",
        stored.shots,
    )
    assert "Interrupted" in errors
    assert "Traceback" not in errors
    assert have_ended(children)


@pytest.mark.slow
def test_two_writers_on_one_file_are_safe(undisturbed):
    other = start_and_wait_for_a_record()
    assert qk.simulate("surface:9", **JOB, out="r.jsonl", workers=1) == [undisturbed]
    other.communicate()
    assert (other.returncode, qk.load_results("r.jsonl")) == (0, [undisturbed])


@pytest.mark.slow
def test_a_killed_local_worker_changes_no_count(undisturbed, monkeypatch):
    killed, send = [], local._Process.send

    def send_and_kill(process, *message):
        send(process, *message)
        if len(process.jobs) == 3 and not killed:
            killed.append(process)
            process.process.kill()

    monkeypatch.setattr(local._Process, "send", send_and_kill)
    assert qk.simulate("surface:9", **JOB, workers=3) == [undisturbed]
    assert killed


SCRIPT = """
import os, time
import numpy as np
import qeckit as qk

PARENT = os.getpid()

class Picky:
    def compile_decoder_for_dem(self, *, dem):
        self.calls = 0
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        print("chatter")
        self.calls += 1
        if os.getpid() != PARENT and self.calls > 3:
            raise KeyError("only in a worker")
        return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)

qk.simulate("surface:9", p=0.1, decoder=Picky(), max_shots=1e12, time_limit=100, workers=2)
"""


@pytest.mark.slow
def test_a_script_needs_no_guard_and_a_workers_error_reaches_the_user():
    Path("script.py").write_text(SCRIPT)
    run = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=False)
    assert "The decoder Picky raised KeyError: 'only in a worker'" in run.stderr


@pytest.mark.slow
def test_a_decoder_that_cannot_be_sent_runs_here():
    class Locked:
        lock = threading.Lock()

        def compile_decoder_for_dem(self, *, dem):
            return self

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)

    with pytest.warns(qk.QecKitWarning, match="one worker"):
        (result,) = qk.simulate(
            "steane", p=0.1, decoder=Locked(), max_shots=1e12, time_limit=4, workers=2, seed=1
        )
    assert_near(result, qk.simulate("steane", p=0.1, decoder=Locked(), method="exact")[0].rate)


def test_small_jobs_start_no_process(monkeypatch):
    qk.simulate("steane", p=0.1, max_shots=1000)
    started = []
    monkeypatch.setattr(local, "_Process", started.append)
    (result,) = qk.simulate("steane", p=0.1, max_shots=1000, workers=8, seed=1)
    assert_near(result, 0.115422)
    assert not started


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    local += ["--scheduler-file", str(folder / "scheduler.json")]
    quiet = {"stderr": subprocess.DEVNULL, "cwd": folder}
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    processes += [
        subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], **quiet)
        for _ in range(2)
    ]
    try:
        with Client(
            scheduler_file=folder / "scheduler.json", set_as_default=False, timeout=120
        ) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_rare_estimate(cluster):
    options = {"noise": "bit-flip", "p": 1e-3, "decoder": "matching", "method": "rare", "seed": 1}
    assert qk.simulate("surface:7", **options, scheduler=cluster[0]) == qk.simulate(
        "surface:7", **options
    )


@pytest.mark.slow
def test_dask_finds_the_same_codes(cluster):
    far, near = (qk.search_codes("bicycle", 42, **it) for it in ({"scheduler": cluster[0]}, {}))
    assert far.exhaustive and [it.name for it in far.codes] == [it.name for it in near.codes]


@pytest.mark.slow
def test_a_killed_dask_worker_changes_no_count(cluster, undisturbed):
    client, workers = cluster
    killer = threading.Thread(target=lambda: wait_for(stored_bytes) and workers[0].kill())
    killer.start()
    results = qk.simulate("surface:9", **JOB, scheduler=client.scheduler.address, out="r.jsonl")
    killer.join()
    assert results == [undisturbed]
    assert len(client.nthreads()) == 1


def test_an_unreachable_scheduler_gets_a_message(command, monkeypatch):
    import socket

    monkeypatch.setattr(dask, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert "No Dask scheduler answers" in command.error(
            "simulate", "steane", "--scheduler", address
        )


@pytest.mark.slow
def test_waiting_for_a_clusters_workers_uses_up_no_time():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=0, processes=False, protocol="tcp", **settings) as cluster,
        Client(cluster) as client,
    ):
        threading.Timer(3, cluster.scale, [1]).start()
        (result,) = qk.simulate(
            "bit-flip",
            noise="bit-flip",
            p=0.1,
            max_shots=5000,
            time_limit=2.5,
            seed=1,
            scheduler=client,
        )
    assert (result.shots, result.stopped_by) == (5000, "max_shots")
    assert result.rate == pytest.approx(0.028, abs=0.01)
