"""Rare-event estimates with `relay`, beside direct sampling of 100 failures.

    python benchmarks/rare_ldpc.py GROSS.stim COLOUR.stim sample|rare WORKERS [CASE ...]

GROSS.stim is the Z memory at p = 0.001 of trmue/relay, and COLOUR.stim the superdense colour code
with d = 7 at p = 0.002 of quantumlib/tesseract-decoder. Sampling takes hours, so the results are
kept in rare_ldpc.jsonl, and a second run resumes.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import qeckit as qk


class Case(NamedTuple):
    code: str
    p: float
    precision: float
    seconds: float


# With both types of detector, the gross code fails too seldom to be sampled below p = 0.004.
CASES = {
    "colour": Case("colour", 2e-3, 0.1, 120),
    "bb72-1e-3": Case("bb:72", 1e-3, 0.2, 120),
    "bb72-3e-4": Case("bb:72", 3e-4, 0.2, 120),
    "bb72-1e-4": Case("bb:72", 1e-4, 0.2, 120),
    "split-4e-3": Case("gross", 4e-3, 0.2, 300),
    "split-3e-3": Case("gross", 3e-3, 0.2, 300),
    "split-2e-3": Case("gross", 2e-3, 0.3, 600),
    "split-1e-3": Case("gross", 1e-3, 0.3, 1200),
    "split-1e-4": Case("gross", 1e-4, 0.3, 3600),
    "gross-4e-3": Case("gross", 4e-3, 0.3, 540),
    "gross-1e-3": Case("gross", 1e-3, 0.3, 1200),
    "gross-1e-4": Case("gross", 1e-4, 0.3, 3600),
}


def circuit_of(case, gross, colour):
    if case.code == "gross":
        return qk.Circuit.from_stim(Path(gross).read_text().replace("(0.001)", f"({case.p})"))
    if case.code == "colour":
        return qk.Circuit.from_stim(Path(colour).read_text())
    return qk.memory_circuit(case.code, "circuit", case.p)


def main(gross, colour, method, workers, *names):
    for name in names or CASES:
        case = CASES[name]
        # The time limits are for two workers.
        limits = {"precision": case.precision, "time_limit": 2 * case.seconds / int(workers)}
        if method == "sample":
            limits = {"max_errors": 100, "time_limit": 3600}
        if name.startswith("split"):
            limits |= {"decoder": "relay", "decoder_options": {"split": True}}
        circuit = circuit_of(case, gross, colour)
        (found,) = qk.simulate(
            circuit, method=method, workers=int(workers), seed=1, out="rare_ldpc.jsonl", **limits
        )
        work = f"{found.errors} failures in {found.shots:,} shots" if found.shots else ""
        work = work or f"{found.replicas} replicas, converged: {found.converged}"
        print(
            f"{name:11} {method:6} {found.rate:.2e} ({found.low:.2e} to {found.high:.2e}) "
            f"in {found.seconds:.0f} s, {work}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
