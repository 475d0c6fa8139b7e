"""The tableau simulator against Stim's. Each starts from a circuit that it has already read."""

import tracemalloc

import numpy as np
import stim
from racing import race, report, seconds, surface_circuit

import qeckit as qk


def random_circuit(qubits=1000, layers=100, measured=50):
    """Each layer has H or S on every qubit, CX on a random pairing, and some measurements."""
    rng, lines = np.random.default_rng(0), []
    for _ in range(layers):
        gates = rng.integers(2, size=qubits)
        targets = [np.flatnonzero(gates), np.flatnonzero(1 - gates), rng.permutation(qubits)]
        targets.append(rng.choice(qubits, measured, replace=False))
        for name, listed in zip(["H", "S", "CX", "M"], targets, strict=True):
            lines.append(f"{name} {' '.join(map(str, listed))}")
    return stim.Circuit("\n".join(lines))


def compare(label, theirs):
    ours = qk.Circuit.from_stim(theirs)

    def run(circuit=ours):
        qk.TableauSimulator(circuit.num_qubits).run(circuit)

    report(label, *race(run, lambda: stim.TableauSimulator().do(theirs), repeats=15), "Stim", 1)
    fresh = qk.Circuit(ours)
    print(
        "  the first run of a circuit, which also translates it: "
        f"{seconds(lambda: run(fresh)):.4f} s"
    )
    tracemalloc.start()
    run()
    print(
        f"  memory: {tracemalloc.get_traced_memory()[1] / (ours.num_qubits**2 / 2):.2f}x 4n² bits"
    )
    tracemalloc.stop()


compare("1,000 qubits, 100 random layers", random_circuit())
compare("surface code, d = 25, 25 rounds", surface_circuit(25))
