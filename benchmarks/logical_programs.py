"""Logical programs: python benchmarks/logical_programs.py [cnot] [gross] [X] [Z] [compile]

`cnot` gives the distances and rates of two CNOTs on surface codes, `gross` the circuit distance of
a measurement on the gross code, `X` and `Z` its extrapolated error rates in that basis on one core,
and `compile` the time for long programs.
"""

import functools
import random
import resource
import sys
import time
import warnings

import qeckit as qk

P = 0.001
# Each runs between {reset} and {read} in one basis. Qubit 2 is the surgery's own helper.
CNOTS = {
    "transversal": "{reset} 0 1; TICK; CX 0 1; TICK; {read} 0 1",
    "by surgery": "{reset} 0 1; RX 2; MPP Z0*Z2; MPP X2*X1; M 2; "
    "CX rec[-1] 1 rec[-3] 1; CZ rec[-2] 0; {read} 0 1",
}
BASES = {"Z": {"reset": "R", "read": "M"}, "X": {"reset": "RX", "read": "MX"}}
OTHERS = " ".join(map(str, range(1, 12)))
MEASUREMENTS = {
    "X": f"RX 0 {OTHERS}; MPP X0; MX 0 {OTHERS}",
    "Z": f"R 0 {OTHERS}; MPP X0; M {OTHERS}",
}


def cnot():
    for label, template in CNOTS.items():
        for d in 3, 5, 7:
            for basis, words in BASES.items():
                circuit = qk.logical_circuit(f"surface:{d}", template.format(**words), "circuit", P)
                found = qk.circuit_distance(circuit, time_limit=60)
                (rate,) = qk.simulate(
                    circuit, method="sample", max_errors=100, time_limit=30, seed=1
                )
                print(
                    f"{label:12} d = {d}, {basis} basis: {rate.qubits} qubits, distance {found}, "
                    f"{rate.rate:.1e} ({rate.low:.1e} to {rate.high:.1e}) by {rate.decoder}",
                    flush=True,
                )


def gross():
    for basis, program in MEASUREMENTS.items():
        circuit, start = qk.logical_circuit("gross", program, "circuit", P), time.perf_counter()
        found = qk.circuit_distance(circuit, time_limit=300)
        print(f"gross, {basis} basis: distance {found} in {time.perf_counter() - start:.0f} s")


def curve(program):
    start, rates = time.perf_counter(), [1e-4, 3e-4, 1e-3, 2e-3, 3e-3]
    options = {"noise": "circuit", "method": "spectrum", "seed": 1, "workers": 1}
    print(qk.simulate("gross", logical=program, p=rates, **options))
    print(f"in {time.perf_counter() - start:.0f} s", flush=True)


def compile_long_programs():
    """The first program also finds the surgeries, which the later ones take as they are."""
    for count in 100, 100, 1000:
        rng, every = random.Random(1), " ".join(map(str, range(10)))
        lines = [f"R {every}"]
        for gate in rng.choices(["H", "S", "CX", "CZ"], k=count):
            lines.append(" ".join([gate, *map(str, rng.sample(range(10), len(gate)))]))
        start = time.perf_counter()
        circuit = qk.logical_circuit("surface:5", "\n".join([*lines, f"M {every}"]), "circuit", P)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{count:5} gates: {circuit.num_qubits} qubits, {circuit.num_detectors:,} detectors, "
            f"{time.perf_counter() - start:.1f} s, {peak:.2f} GB",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    parts = {
        "compile": compile_long_programs,
        "cnot": cnot,
        "gross": gross,
    }
    parts |= {basis: functools.partial(curve, it) for basis, it in MEASUREMENTS.items()}
    for name in sys.argv[1:] or parts:
        parts[name]()
