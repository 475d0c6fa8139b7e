"""Sampling and matching on two cores, against sinter with PyMatching and against stabilizer-qec.

Each time is for the whole call, with the start of its workers and the building of its decoder.
"""

import resource
from functools import partial

import sinter
import stabilizer_qec
from racing import report, seconds, surface_circuit

import qeckit as qk

BATCH = 200_000
# The distance, the shots, and the ratio to reach against sinter.
RACES = ((3, 400_000_000, 10), (5, 100_000_000, 5), (11, 6_000_000, 1.5))


def with_stabilizer_qec(circuit, shots):
    own = stabilizer_qec.Circuit(str(circuit))
    sampler = own.compile_detector_sampler()
    matching = stabilizer_qec.Matching(own.detector_error_model(decompose_errors=True))
    packed = {"bit_packed_shots": True, "bit_packed_predictions": True}
    failures = 0
    for _ in range(shots // BATCH):
        events, flips = sampler.sample(BATCH, separate_observables=True, bit_packed=True, threads=2)
        failures += (matching.decode_batch(events, threads=2, **packed) != flips).sum()
    return failures


def with_qeckit(circuit, shots):
    return qk.simulate(circuit, decoder="matching", max_shots=shots, workers=2)


def with_sinter(circuit, shots):
    task = sinter.Task(circuit=circuit, decoder="pymatching")
    return sinter.collect(num_workers=2, tasks=[task], max_shots=shots)


def time_of(tool, distance, shots):
    return seconds(partial(tool, surface_circuit(distance), shots))


if __name__ == "__main__":
    time_of(with_qeckit, 3, 1000)  # loads the kernels
    # Ours run first, so that the peers do not add to the peak memory.
    own_times = [time_of(with_qeckit, distance, shots) for distance, shots, _ in RACES]
    peaks = (
        resource.getrusage(who).ru_maxrss / 1024
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print("peak memory: {:.0f} MB here, {:.0f} MB in any worker".format(*peaks), flush=True)
    for (distance, shots, target), ours in zip(RACES, own_times, strict=True):
        label = f"d = {distance}, {shots:,} shots"
        report(label, ours, time_of(with_sinter, distance, shots), "sinter", target)
        report(label, ours, time_of(with_stabilizer_qec, distance, shots), "stabilizer-qec", 1)
