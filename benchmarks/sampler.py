"""The fault sampler against the samplers of Stim and stabilizer-qec, on one thread each."""

from functools import partial

import numpy as np
import stabilizer_qec
from racing import race, report, surface_circuit

import qeckit as qk

# The ratio to reach against each peer.
PEERS = {"Stim": 10, "stabilizer-qec": 1}


def samplers(circuit, shots):
    """Each peer samples the circuit, and then its detector error model."""
    for peer, own in zip(PEERS, (circuit, stabilizer_qec.Circuit(str(circuit))), strict=True):
        sample = own.compile_detector_sampler().sample
        yield peer, "circuit", partial(sample, shots, separate_observables=True, bit_packed=True)
        sample = own.detector_error_model().compile_sampler().sample
        yield peer, "model", partial(sample, shots, bit_packed=True)


def events_per_shot(sample):
    return np.unpackbits(sample()[0][:100_000], axis=1).sum(axis=1).mean()


for distance, shots in ((5, 2_000_000), (11, 200_000)):
    circuit = surface_circuit(distance)
    ours = partial(qk.FaultModel.from_circuit(circuit).sample, shots, seed=1)
    for peer, source, theirs in samplers(circuit, shots):
        assert np.isclose(events_per_shot(ours), events_per_shot(theirs), rtol=0.04), peer
        label = f"d = {distance}, {shots:,} shots, {source}"
        report(label, *race(ours, theirs), peer, PEERS[peer])
