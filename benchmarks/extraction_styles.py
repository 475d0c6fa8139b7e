"""Bare, flagged and cat-state circuits: python benchmarks/extraction_styles.py FOLDER [SECONDS]

The codes are those of ldpc_codes.py, which says what FOLDER holds, and a few small ones. Each
circuit is sampled and decoded by `auto` on one core, for SECONDS or until it has failed 200 times.
The style that `auto` takes comes first, with the processor time of that choice. SECONDS = 0 stops
there.
"""

import sys
import time
import warnings
from pathlib import Path

from ldpc_codes import P, codes
from racing import failure_rate

import qeckit as qk
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification

ROUNDS = 4
SMALL = ("steane", "color:5", "golay", "8-3-3")

if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 15
    qk.memory_circuit("4-2-2", "circuit", P)  # loads the kernels
    for label, code in [*codes(Path(sys.argv[1])), *((it, qk.load_code(it)) for it in SMALL)]:
        weight = max(generator.weight for generator in code.generators)
        print(f"{label} [[{code.n},{code.k}]], weight {weight}", flush=True)
        experiment = MemoryExperiment(code, NoiseSpecification.parse("circuit"), rounds=ROUNDS)
        distance, start = experiment.distance, time.process_time()
        chosen, took = experiment.extraction.style, time.process_time() - start
        print(f"  auto takes {chosen} at distance {distance}, in {took:.2f} s", flush=True)
        for style in ("bare", "flag", "shor") if seconds else ():
            start = time.perf_counter()
            circuit = qk.memory_circuit(code, "circuit", P, rounds=ROUNDS, extraction=style)
            rate = failure_rate(circuit, 200, seconds)
            took = time.perf_counter() - start
            print(f"  {style:4} {circuit.num_qubits:5} qubits, {took:3.0f} s: {rate}", flush=True)
