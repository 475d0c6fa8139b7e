"""Set-up against the number of rounds: python benchmarks/decoder_set_up.py CODE DECODER

CODE is a code's name, or a distance for Stim's rotated surface code. Times are processor seconds,
and the memory is the peak of the whole process.
"""

import resource
import sys
import time

import stim

import qeckit as qk

P = 1e-3


def circuit_of(code, rounds):
    if not code.isdigit():
        return qk.memory_circuit(code, "circuit", P, rounds=rounds)
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=int(code),
        rounds=rounds,
        after_clifford_depolarization=P,
        before_round_data_depolarization=P,
        before_measure_flip_probability=P,
        after_reset_flip_probability=P,
    )


def measure(code, decoder, rounds):
    circuit = circuit_of(code, rounds)
    start = time.process_time()
    model = qk.FaultModel.from_circuit(circuit)
    built = time.process_time()
    qk.make_decoder(model, decoder)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        f"{code}, {decoder}, {rounds} rounds: model {built - start:.2f} s, decoder "
        f"{time.process_time() - built:.2f} s, {peak // unit} MiB"
    )


if __name__ == "__main__":
    measure(*sys.argv[1:3], 30)  # compiles and imports
    for each in 1000, 10_000:
        print(measure(*sys.argv[1:3], each), flush=True)
