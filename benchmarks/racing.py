"""What the benchmarks share: inputs, timing and the printed table."""

import time

import numpy as np
import stim
from scipy.stats import binomtest

import qeckit as qk


def surface_circuit(distance, p=1e-3):
    """Stim's rotated surface code with all four of its kinds of noise, for `distance` rounds."""
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def shuffled_matrix(code, seed=0):
    """The [X|Z] matrix with its rows and qubits in a random order."""
    rng = np.random.default_rng(seed)
    matrix = np.array((qk.load_code(code)).check_matrix)
    qubits = rng.permutation(matrix.shape[1] // 2)
    return matrix[rng.permutation(len(matrix))][:, np.concatenate([qubits, qubits + len(qubits)])]


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def failure_rate(circuit, most_failures, most_seconds, **options):
    """Failures per shot in words, with the 95% Wilson interval. The set-up is not timed."""
    model = qk.FaultModel.from_circuit(circuit)
    decoder = qk.make_decoder(model, **options)
    decoder.decode(model.sample(1, seed=0)[0])  # loads the kernels
    failures, shots, batch, end = 0, 0, 16, time.perf_counter() + most_seconds
    while failures < most_failures and (start := time.perf_counter()) < end:
        detectors, observables = model.sample(batch, seed=shots)
        failures += int((decoder.decode(detectors) != observables).any(axis=1).sum())
        shots += batch
        if time.perf_counter() - start < most_seconds / 30:
            batch *= 2
    low, high = binomtest(failures, shots).proportion_ci(method="wilson")
    return f"{failures / shots:.2e} ({low:.2e} to {high:.2e}), {failures} of {shots}"


def race(ours, theirs, repeats=5):
    """The best time of each, taken in turns after a warm-up, so that both meet the same load."""
    times = [(seconds(ours), seconds(theirs)) for _ in range(repeats + 1)][1:]
    return tuple(map(min, zip(*times, strict=True)))


def report(label, ours, theirs, peer, target):
    """Print both times, and the ratio beside its target."""
    verdict = "met" if theirs / ours >= target else "NOT met"
    print(
        f"{label:34} qeckit {ours:9.4f} s   {peer} {theirs:9.4f} s   "
        f"{theirs / ours:6.2f}x   target {target:.3g}x {verdict}",
        flush=True,
    )
