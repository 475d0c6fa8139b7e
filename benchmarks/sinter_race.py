"""Shots a second against sinter with PyMatching: the same circuit, decoder and two workers.

Each time is for the whole call, with the start of its workers and the building of its decoder.
"""

import resource
from functools import partial

import sinter
from racing import report, seconds, surface_circuit

import qeckit as qk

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
        report(f"d = {distance}, {shots:,} shots", seconds(ours), seconds(theirs), "sinter", target)
    peaks = (
        resource.getrusage(who).ru_maxrss / 1024
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    print("peak memory: {:.0f} MB here, {:.0f} MB in any worker".format(*peaks))
