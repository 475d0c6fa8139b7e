"""What the benchmarks share: inputs, timing and the printed table."""

import time

import numpy as np
import stim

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
