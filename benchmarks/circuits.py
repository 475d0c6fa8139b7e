"""Scheduling times, our surface code circuit against Stim's, and building a fault model."""

import resource
from functools import partial

import stabilizer_qec
import stim
from racing import race, report, seconds, shuffled_matrix, surface_circuit

import qeckit as qk

big = surface_circuit(25)
ours, theirs = partial(qk.FaultModel.from_circuit, big), big.detector_error_model
report("fault model, d = 25", *race(ours, theirs, repeats=3), "Stim", 1 / 3)
print(f"peak memory of both: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
theirs = stabilizer_qec.Circuit(str(big)).detector_error_model
report("fault model, d = 25", *race(ours, theirs, repeats=3), "stabilizer-qec", 1 / 3)

qk.memory_circuit("color:5", "circuit", 1e-3)  # loads the kernels
names = ["five-qubit", "steane", "shor", "8-3-3", "reed-muller-15", "golay", "color:5", "surface:9"]
for name in names:
    code = qk.StabilizerCode.from_check_matrix(shuffled_matrix(name))
    taken = seconds(partial(qk.memory_circuit, code, "circuit", 1e-3))
    distance = qk.circuit_distance(qk.memory_circuit(code, "circuit", 1e-3), time_limit=10)
    print(f"{name:15} scheduled in {taken:5.2f} s, circuit distance {distance}", flush=True)

code = qk.StabilizerCode.from_check_matrix(shuffled_matrix("surface:7"))
for basis in "zx":
    written = stim.Circuit.generated(f"surface_code:rotated_memory_{basis}", distance=7, rounds=7)
    found = qk.memory_circuit(code, "circuit", 1e-3, basis=basis).without_noise()
    first, second = qk.simulate(
        [found, written], noise="circuit", p=2e-3, decoder="matching", max_errors=4000, seed=1
    )
    print(
        f"d = 7, {basis} basis: ours {first.rate:.3e} ({first.low:.3e} to {first.high:.3e}), "
        f"Stim's {second.rate:.3e} ({second.low:.3e} to {second.high:.3e}), "
        f"ratio {first.rate / second.rate:.2f}, target at most 1.1"
    )
