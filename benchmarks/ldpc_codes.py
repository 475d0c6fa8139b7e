"""Codes that no decoder was tuned on: python benchmarks/ldpc_codes.py FOLDER [SECONDS]

FOLDER holds the code files of unitaryfoundation/qldpc-challenge. Each code is simulated under
circuit noise from the command line. Then `auto` and `bposd` decode the same shots, as many as
`bposd` gets through in SECONDS.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import qeckit as qk

P = 0.001
PUBLISHED = ("45-9-3", "62-10-6", "100-20-8", "146-18-4", "200-8-9")


def generalized_bicycle(size, a, b):
    polynomials = ("+".join(f"x^{power}" for power in powers) for powers in (a, b))
    return qk.bivariate_bicycle(size, 1, *polynomials)


def codes(folder):
    yield (
        "cyclic, not CSS",
        qk.StabilizerCode([("XIIIZZIIIX".ljust(41, "I") * 2)[shift:][:41] for shift in range(41)]),
    )
    yield "hypergraph product", qk.hypergraph_product(qk.hamming_checks(3))
    for name in PUBLISHED:
        yield name, qk.load_code(next(folder.rglob(f"{name}.json")))
    yield "generalized bicycle", generalized_bicycle(23, [0, 5, 8, 12], [0, 1, 5, 7])
    yield "generalized bicycle", generalized_bicycle(63, [0, 1, 14, 16, 22], [0, 3, 13, 20, 42])
    # Both polynomials are multiples of 1 + x + x², so the code has logical qubits.
    a, b = [0, 1, 2, 7, 8, 9, 19, 20, 21], [0, 4, 5, 11, 13, 24, 28, 32, 39]
    yield "generalized bicycle", generalized_bicycle(45, a, b)


def from_command_line(code):
    with tempfile.TemporaryDirectory() as folder:
        qk.save_code(code, path := Path(folder) / "code.txt")
        words = f"--noise circuit -p {P} --time-limit 20 --seed 1 --json".split()
        start = time.perf_counter()
        run = subprocess.run(["qeckit", "simulate", path, *words], capture_output=True, check=True)
    (result,) = json.loads(run.stdout)
    return result, time.perf_counter() - start


def failures_on_the_same_shots(code, seconds):
    model = qk.FaultModel.from_circuit(qk.memory_circuit(code, "circuit", 2 * P))
    detectors, observables = model.sample(100_000, seed=1)
    peer, shots, theirs = qk.make_decoder(model, "bposd"), 0, 0
    end = time.perf_counter() + seconds
    while time.perf_counter() < end and shots < len(detectors):
        theirs += bool((peer.decode(detectors[shots : shots + 1]) != observables[shots]).any())
        shots += 1
    predicted = qk.make_decoder(model).decode(detectors[:shots])
    return int((predicted != observables[:shots]).any(axis=1).sum()), theirs, shots


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    for label, each in codes(Path(sys.argv[1])):
        found, took = from_command_line(each)
        weight = max(generator.weight for generator in each.generators)
        print(
            f"{label} [[{each.n},{each.k}]], weight {weight}: {found['rate']:.2e} "
            f"({found['low']:.2e} to {found['high']:.2e}) by {found['decoder']} in {took:.0f} s",
            flush=True,
        )
        if seconds := float(sys.argv[2]) if len(sys.argv) > 2 else 20:
            ours, theirs, shots = failures_on_the_same_shots(each, seconds)
            print(f"  at p = {2 * P}, of {shots} shots: auto {ours}, bposd {theirs}", flush=True)
