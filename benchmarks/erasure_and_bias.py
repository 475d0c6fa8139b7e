"""Figures for erasure and bias, on one core: python benchmarks/erasure_and_bias.py PART

PART is threshold, speed or xzzx. The last draws docs/images/xzzx.png.
"""

import sys
import time
from pathlib import Path

import qeckit as qk

SETTINGS = {"workers": 1, "seed": 1}


def threshold():
    codes, rates = ["surface:9", "surface:13", "surface:17", "surface:25"], "0.47:0.53:7"
    print(qk.threshold(qk.simulate(codes, noise="erasure", p=rates, max_shots=20_000, **SETTINGS)))


def speed():
    """Whole calls of `simulate`, in processor seconds."""
    shots = 500_000
    qk.simulate("surface:25", noise="erasure", p=0.3, max_shots=100, **SETTINGS)
    for p in (0.1, 0.3, 0.4, 0.5):
        start = time.process_time()
        qk.simulate("surface:25", noise="erasure", p=p, max_shots=shots, **SETTINGS)
        print(f"p = {p}: {shots / (time.process_time() - start):,.0f} shots a second")


def xzzx():
    results = qk.simulate(
        ["surface:5", "xzzx:5"],
        noise="circuit",
        bias=100,
        p="0.001:0.005:5",
        decoder="relay",
        max_errors=100,
        **SETTINGS,
    )
    print(results)
    qk.plot_error_rates(results).figure.savefig(Path(__file__).parents[1] / "docs/images/xzzx.png")


if __name__ == "__main__":
    {"threshold": threshold, "speed": speed, "xzzx": xzzx}[sys.argv[1]]()
