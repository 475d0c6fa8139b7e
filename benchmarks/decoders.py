"""Accuracy and speed of each decoder: python benchmarks/decoders.py SECONDS CIRCUIT.stim..."""

import sys
from pathlib import Path

import qeckit as qk

for path in sys.argv[2:]:
    print(Path(path).name)
    for decoder in (
        "auto",
        "matching",
        "matching-correlated",
        "relay",
        "bposd",
        "bplsd",
        "tesseract",
    ):
        try:
            (found,) = qk.simulate(
                path, decoder=decoder, max_errors=10_000, time_limit=float(sys.argv[1]), seed=1
            )
        except qk.QecKitError:
            print(f"  {decoder:20} refused")
            continue
        print(
            f"  {decoder:20} {found.rate:.2e} ({found.low:.2e} to {found.high:.2e}), "
            f"{found.shots / found.seconds:,.0f} shots/s, as {found.decoder}",
            flush=True,
        )
