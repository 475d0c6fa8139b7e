"""One walk for a curve: what it saves, and what tuning the decoder at one p costs.

python benchmarks/shared_walk.py
"""

import time
import warnings

import qeckit as qk

RATES = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3]
# The decoder's p is this many times the shots'.
MISMATCHES = [0.01, 0.1, 1, 10]


def time_saved(code, decoder):
    settings = {"noise": "circuit", "basis": "z", "decoder": decoder, "method": "rare"}
    settings |= {"seed": 1, "workers": 1, "time_limit": 600}
    start = time.process_time()
    together = qk.simulate(code, p=RATES, **settings)
    middle = time.process_time()
    apart = [qk.simulate(code, p=p, **settings)[0] for p in RATES]
    seconds = f"{middle - start:.0f} s together, {time.process_time() - middle:.0f} s apart"
    ratios = ", ".join(f"{a.rate / b.rate:.2f}" for a, b in zip(together, apart, strict=True))
    print(f"{code}, {decoder}: {seconds}; rates together / apart: {ratios}", flush=True)


def cost_of_tuning(code, decoder, p, shots):
    """All decoders see the same shots."""

    def circuit(rate):
        return qk.memory_circuit(code, "circuit", rate, basis="z")

    detectors, observables = qk.FaultModel.from_circuit(circuit(p)).sample(shots, seed=1)
    failures = []
    for factor in MISMATCHES:
        predicted = qk.make_decoder(circuit(factor * p), decoder).decode(detectors)
        failures.append(f"{(predicted != observables).any(axis=1).sum()} at {factor:g} p")
    print(f"{code}, {decoder}, p = {p:g}: failures if tuned: {', '.join(failures)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    qk.simulate("surface:3", noise="circuit", p=RATES[:2], decoder="matching", method="rare")
    cost_of_tuning("surface:5", "matching", 1e-3, 3_000_000)
    cost_of_tuning("surface:5", "matching-correlated", 1e-3, 3_000_000)
    cost_of_tuning("color:5", "relay", 1e-3, 200_000)
    cost_of_tuning("bb:72", "relay", 2e-3, 40_000)
    time_saved("surface:5", "matching")
    time_saved("surface:7", "matching")
