"""The fault sampler against Stim's detector sampler, on one thread each."""

from functools import partial

from racing import race, report, surface_circuit

import qeckit as qk

for distance, shots in ((5, 2_000_000), (11, 200_000)):
    circuit = surface_circuit(distance)
    model, sampler = qk.FaultModel.from_circuit(circuit), circuit.compile_detector_sampler()
    ours = partial(model.sample, shots, seed=1)
    theirs = partial(sampler.sample, shots, separate_observables=True, bit_packed=True)
    report(f"d = {distance}, {shots:,} shots", *race(ours, theirs), "Stim", 10)
