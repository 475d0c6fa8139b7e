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


if __name__ == "__main__":
    qk.simulate(surface_circuit(3), decoder="matching", max_shots=1000)  # loads the kernels
    for distance, shots, target in (
        (3, 400_000_000, 10),
        (5, 100_000_000, 5),
        (11, 6_000_000, 1.5),
    ):
        circuit = surface_circuit(distance)
        ours = partial(qk.simulate, circuit, decoder="matching", max_shots=shots, workers=2)
        task = sinter.Task(circuit=circuit, decoder="pymatching")
        theirs = partial(sinter.collect, num_workers=2, tasks=[task], max_shots=shots)
        label, own_time = f"d = {distance}, {shots:,} shots", seconds(ours)
        report(label, own_time, seconds(theirs), "sinter", target)
        theirs = partial(with_stabilizer_qec, circuit, shots)
        report(label, own_time, seconds(theirs), "stabilizer-qec", 1)
    peaks = (
        resource.getrusage(who).ru_maxrss / 1024
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print("peak memory: {:.0f} MB here, {:.0f} MB in any worker".format(*peaks))
