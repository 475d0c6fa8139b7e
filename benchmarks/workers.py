"""Two workers against one, Dask against local workers, the coordinator's pace, and resuming."""

import contextlib
import itertools
import json
import math
import tempfile
from pathlib import Path

from distributed import Client
from racing import report, seconds, surface_circuit

import qeckit as qk
from qeckit.collection.workers.dask import DaskWorkers
from qeckit.collection.workers.jobs import Job
from qeckit.collection.workers.local import LocalWorkers
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
from qeckit.results.storage import results_file


def job(shots=12_000_000, **where):
    circuit = surface_circuit(11, 2e-3)
    return seconds(lambda: qk.simulate(circuit, decoder="matching", max_shots=shots, **where))


def pace(name, workers, count):
    """Tasks of one shot, whose work is next to nothing."""
    task = Task(qk.Circuit.from_stim(surface_circuit(3)), DecoderSpec("matching"))
    jobs = (Job(Task.count, (1, range(shot, shot + 1))) for shot in itertools.count())
    with (
        contextlib.closing(workers),
        contextlib.closing(workers.stream(task, jobs, math.inf)) as results,
    ):
        rates = [count / seconds(lambda: list(itertools.islice(results, count))) for _ in range(2)]
    busy = rates[1] * workers.job_seconds
    print(f"{name}: {rates[1]:,.0f} tasks a second, which keeps {busy:,.0f} workers busy")


def resume(folder):
    """A file of many points, of which the command asks for one."""
    path = Path(folder, "many.jsonl")
    options = {"p": 0.01, "max_shots": 1000, "seed": 1, "out": path}
    qk.simulate("steane", **options)
    record = json.loads(path.read_text().splitlines()[-1])
    del record["check"]
    with path.open("ab") as file:
        for number in range(100_000):
            file.write(
                results_file.encode(
                    "result", record | {"point": str(number), "request": str(number)}
                )
            )
    print(f"100,000 records resume in {seconds(lambda: qk.simulate('steane', **options)):.1f} s")


if __name__ == "__main__":
    job(1000)  # loads the kernels
    two = job(workers=2)
    report("two workers", two, job(workers=1), "one", 1.8)
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        report("two Dask workers", job(scheduler=client), two, "local", 1 / 1.15)
        pace("Dask", DaskWorkers(client), 1000)
    pace("local", LocalWorkers(2), 50_000)
    with tempfile.TemporaryDirectory() as folder:
        resume(folder)
