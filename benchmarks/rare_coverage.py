"""How often the interval of `rare` holds the exact rate, with the default stopping rule.

    python benchmarks/rare_coverage.py [SEEDS]

Each case is small enough for an exact rate. So that the walk carries all of that rate, no failing
set is listed.
"""

import sys
import time
from unittest import mock

import qeckit as qk

CASES = {
    "matching": ("surface:3", {"noise": "circuit", "p": 3e-4, "rounds": 2, "basis": "z"}),
    "relay": ("color:7", {"noise": "bit-flip", "p": 0.003, "basis": "z"}),
}


def main(seeds):
    for decoder, (code, options) in CASES.items():
        circuit, start = qk.memory_circuit(code, **options), time.perf_counter()
        settings = {"decoder": decoder, "workers": 1}
        exact = qk.simulate(circuit, method="exact", **settings)[0].rate
        with mock.patch("qeckit.estimation.splitting.plan.affordable_weight", return_value=1):
            found = [qk.simulate(circuit, method="rare", seed=it, **settings)[0] for it in seeds]
        below, above = (sum(it.high < exact for it in found), sum(it.low > exact for it in found))
        print(
            f"{code} with {decoder}, rate {exact:.3e}: {len(found) - below - above} of "
            f"{len(found)} cover, {below} lie below and {above} above. Mean over exact "
            f"{sum(it.rate for it in found) / len(found) / exact:.4f}, "
            f"{sum(it.replicas for it in found) / len(found):.0f} replicas each, "
            f"{time.perf_counter() - start:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main(range(int(sys.argv[1]) if sys.argv[1:] else 200))
