"""Rare-event estimates on Stim's rotated surface code with matching, beside direct sampling."""

import time

from racing import surface_circuit

import qeckit as qk

for distance, p, method, precision in (
    (5, 1e-3, "sample", 0.03),
    (5, 1e-3, "rare", 0.03),
    (7, 1e-3, "sample", 0.05),
    (7, 1e-3, "rare", 0.05),
    (7, 1e-4, "rare", 0.1),
    (11, 1e-4, "rare", 0.3),
    (11, 1e-4, "rare", 0.1),
):
    start = time.perf_counter()
    options = {"method": method, "precision": precision, "time_limit": 600, "seed": 1}
    (found,) = qk.simulate(surface_circuit(distance, p), decoder="matching", **options)
    print(
        f"d = {distance:2}, p = {p:g}, {method:6} to ±{precision:.0%}: {found.rate:.3e} "
        f"({found.low:.3e} to {found.high:.3e}) in {time.perf_counter() - start:.1f} s",
        flush=True,
    )
