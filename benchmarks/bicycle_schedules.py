"""Our schedules of the bivariate bicycle codes, and our gross circuit against the published one.

python benchmarks/bicycle_schedules.py [SECONDS] gives each rate at a low p that long on one core.
"""

import sys
import time

import numpy as np
from racing import failure_rate, shuffled_matrix

import qeckit as qk
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification

BEST_KNOWN = {"bb:72": 6, "bb:90": 9, "bb:108": 10, "gross": 11}
P, ROUNDS, FAILURES = 0.005, 3, 2000


def published_gross_circuit(basis, p=P):
    """The schedule of Bravyi et al. (arXiv:2308.07915), with our noise and our ancillas."""

    def monomial(of_x, of_y):
        return np.kron(
            np.roll(np.eye(12, dtype=int), of_x, 1), np.roll(np.eye(6, dtype=int), of_y, 1)
        )

    a = [monomial(3, 0), monomial(0, 1), monomial(0, 2)]
    b = [monomial(0, 3), monomial(1, 0), monomial(2, 0)]
    zero = 0 * a[0]
    x_terms = [np.hstack([it, zero]) for it in a] + [np.hstack([zero, it]) for it in b]
    z_terms = [np.hstack([it.T, zero]) for it in b] + [np.hstack([zero, it.T]) for it in a]
    layers = [[] for _ in range(7)]
    for layer, (x_term, z_term) in enumerate(
        zip((1, 4, 3, 5, 0, 2), (3, 5, 0, 1, 2, 4), strict=True)
    ):
        layers[layer + 1] += np.argwhere(x_terms[x_term]).tolist()
        layers[layer] += (np.argwhere(z_terms[z_term]) + np.array([72, 0])).tolist()
    hx, hz = sum(x_terms), sum(z_terms)
    code = qk.StabilizerCode.from_check_matrix(np.block([[hx, 0 * hx], [0 * hz, hz]]))
    return qk.memory_circuit(
        code, "circuit", p, rounds=ROUNDS, basis=basis, schedule={"layers": layers}
    )


qk.circuit_distance(qk.memory_circuit("bb:72", "circuit", P))  # loads the kernels
for name, best in BEST_KNOWN.items():
    code = qk.StabilizerCode.from_check_matrix(shuffled_matrix(name))
    plan = MemoryExperiment(code, NoiseSpecification.parse("circuit"))
    start = time.perf_counter()
    circuit = plan.at(P)
    taken = time.perf_counter() - start
    found = qk.circuit_distance(circuit, time_limit=60)
    proof = time.perf_counter() - start - taken
    print(
        f"{name:7} {plan.round.two_qubit_layers} layers in {taken:4.1f} s, circuit distance "
        f"{found} in {proof:4.1f} s, target {best}",
        flush=True,
    )

for basis in "zx":
    ours = qk.memory_circuit(code, "circuit", P, rounds=ROUNDS, basis=basis)
    for label, circuit in (("ours", ours), ("published", published_gross_circuit(basis))):
        rate = failure_rate(circuit, FAILURES, 45, decoder="relay", split=True, solutions=1)
        print(f"gross, {basis} basis, {label:9}: {rate}", flush=True)

seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 120
for p in (0.002, 0.001):
    ours = qk.memory_circuit(code, "circuit", p, rounds=ROUNDS, basis="z")
    for label, circuit in (("ours", ours), ("published", published_gross_circuit("z", p))):
        (found,) = qk.simulate(
            circuit,
            decoder="relay",
            decoder_options={"split": True},
            method="spectrum",
            time_limit=seconds,
            seed=1,
            workers=1,
        )
        print(f"gross, p = {p}, {label:9}: {found.rate:.1e} ({found.low:.1e} to {found.high:.1e})")
