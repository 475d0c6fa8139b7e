"""Time and memory to read sparse codes of 2,000 and 20,000 qubits. Both should grow tenfold."""

import tempfile
import tracemalloc
from pathlib import Path

from racing import seconds

import qeckit as qk


def measure(path):
    time = min(seconds(lambda: qk.load_code(path)) for _ in range(3))
    tracemalloc.start()
    qk.load_code(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time, peak / 1e6


codes = [qk.bivariate_bicycle(size, 10, "x^3 + y + y^2", "y^3 + x + x^2") for size in (100, 1000)]
with tempfile.TemporaryDirectory() as folder:
    for ending in ("txt", "json", "mtx", "npz"):
        path, figures = Path(folder, f"code.{ending}"), []
        for code in codes:
            qk.save_code(code, path)
            figures.append("{:6.3f} s {:5.1f} MB".format(*measure(path)))
        print(f"{ending:5}", "   ".join(figures))
