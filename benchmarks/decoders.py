"""Accuracy and speed of each decoder: python benchmarks/decoders.py SECONDS CIRCUIT.stim...

Each decoder gets the same shots, for SECONDS of one core's time. None is answered from a cache.
"""

import sys
import time
import warnings
from pathlib import Path

import scipy.stats

import qeckit as qk

DECODERS = ("auto", "matching", "matching-correlated", "relay", "bposd", "bplsd", "tesseract")
LARGEST_BATCH = 20_000


def measure(model, decoder, seconds):
    # Only a hard shot has relay compile its second stage.
    decoder.decode(model.sample(2000 if "relay" in decoder.name else 10, seed=0)[0])
    shots, failures, spent, size = 0, 0, 0.0, 1
    while spent < seconds:
        detectors, observables = model.sample(size, seed=shots + 1)
        start = time.process_time()
        predicted = decoder.decode(detectors)
        spent += time.process_time() - start
        shots += size
        failures += int((predicted != observables).any(axis=1).sum())
        size = min(1 + shots // 2, LARGEST_BATCH)
    low, high = scipy.stats.binomtest(failures, shots).proportion_ci()
    return f"{failures / shots:.2e} ({low:.2e} to {high:.2e}), {1e6 * spent / shots:.3g} µs"


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    for path in sys.argv[2:]:
        print(Path(path).name)
        faults = qk.FaultModel.from_circuit(qk.load_circuit(path))
        for name in DECODERS:
            try:
                built = qk.make_decoder(faults, name)
            except qk.QecKitError:
                print(f"  {name:20} refused")
                continue
            found = measure(faults, built, float(sys.argv[1]))
            print(f"  {name:20} {found}, as {built.name}", flush=True)
