"""Circuit distances on one core, beside the times that Fanerst/tropidist publishes.

    python benchmarks/circuit_distance.py FOLDER [--long]

FOLDER holds circuits from the testdata of quantumlib/tesseract-decoder. Each runs as it is, and
again with its detectors' coordinates removed. --long gives the [[288,12,18]] circuit an hour.
tropidist's times are from one thread of an EPYC 9654, so the ratios compare two machines.
"""

import re
import sys
import time
from pathlib import Path

import qeckit as qk

# A part of the file's name, and tropidist's seconds.
CIRCUITS = {"[[72,12,6]]": 0.3, "[[90,8,10]]": 0.5, "[[144,12,12]]": 1.6, "r=9,d=9": None}


def measure(label, text, published, time_limit):
    circuit = qk.Circuit.from_stim(text)
    start, processor = time.perf_counter(), time.process_time()
    found = qk.circuit_distance(circuit, time_limit=time_limit, workers=1)
    took, processor = time.perf_counter() - start, time.process_time() - processor
    ratio = f"   published {published} s   {published / took:.1f}x" if published else ""
    print(f"{label:34} d = {found!s:7} {took:7.2f} s ({processor:.2f} s busy){ratio}", flush=True)


def text_of(folder, name):
    return next(path for path in sorted(folder.iterdir()) if name in path.name).read_text()


def main(folder, is_long):
    # The first search loads the kernels.
    qk.circuit_distance(text_of(folder, "[[90,8,10]]"), workers=1)
    if is_long:
        measure("[[288,12,18]]", text_of(folder, "[[288,12,18]]"), None, 3600)
        return
    for name, published in CIRCUITS.items():
        text = text_of(folder, name)
        measure(name, text, published, 120)
        stripped = re.sub(r"DETECTOR\([^)]*\)", "DETECTOR", text)
        measure(f"{name}, no coordinates", stripped, published, 120)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--long" in sys.argv)
