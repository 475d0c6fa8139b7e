"""Bare, flagged and cat-state circuits: python benchmarks/extraction_styles.py FOLDER [SECONDS]

The codes are those of ldpc_codes.py, which says what FOLDER holds, and a few small ones. Each
circuit is sampled and decoded by `auto` on one core, for SECONDS or until it has failed 200 times.
"""

import sys
import time
import warnings
from pathlib import Path

from ldpc_codes import P, codes
from racing import failure_rate

import qeckit as qk

ROUNDS = 4
SMALL = ("steane", "color:5", "golay")

if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 15
    for label, code in [*codes(Path(sys.argv[1])), *((it, qk.load_code(it)) for it in SMALL)]:
        weight = max(generator.weight for generator in code.generators)
        print(f"{label} [[{code.n},{code.k}]], weight {weight}", flush=True)
        for style in ("bare", "flag", "shor"):
            start = time.perf_counter()
            circuit = qk.memory_circuit(code, "circuit", P, rounds=ROUNDS, extraction=style)
            rate = failure_rate(circuit, 200, seconds)
            took = time.perf_counter() - start
            print(f"  {style:4} {circuit.num_qubits:5} qubits, {took:3.0f} s: {rate}", flush=True)
