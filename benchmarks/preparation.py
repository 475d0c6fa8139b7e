"""Gate counts of verified logical zeros from shuffled matrices, each checked independently.

    python benchmarks/preparation.py [CODE ...]

The check shares no code with the search. Stim gives the effect of each fault, the sums of up to
t - 1 faults are listed by the checks that they fire, and the last fault is looked up.
"""

import functools
import itertools
import operator
import sys
import time
from collections import defaultdict

import numpy as np
import stim

import qeckit as qk

# The faces of the [[17,1,5]] colour code on the square-octagon lattice.
FACES = [
    (0, 1, 2, 3),
    (0, 2, 4, 5),
    (4, 5, 8, 9),
    (8, 9, 12, 13),
    (6, 7, 10, 11),
    (10, 11, 14, 15),
    (7, 11, 15, 16),
    (2, 3, 5, 6, 9, 10, 13, 14),
]


def default_codes():
    faces = [[int(qubit in face) for qubit in range(17)] for face in FACES]
    hamming = qk.hamming_checks(4)
    yield from map(qk.load_code, ("steane", "shor", "surface:3"))
    yield qk.css_code(hamming, hamming).renamed("[[15,7,3]]")
    yield qk.css_code(faces, faces).renamed("[[17,1,5]]")
    yield from map(qk.load_code, ("color:5", "surface:5", "golay"))


def shuffled(code, rng):
    """With its qubits and its generators in a random order, and some generators multiplied."""
    order = rng.permutation(code.n)
    rows = np.array(code.check_matrix, np.uint8)[:, [*order, *(order + code.n)]]
    for _ in range(len(rows)):
        first, second = rng.choice(len(rows), 2, replace=False)
        if rows[first, : code.n].any() == rows[second, : code.n].any():
            rows[first] ^= rows[second]
    return qk.StabilizerCode.from_check_matrix(rng.permutation(rows), name=code.name)


def effects_of_faults(circuit, stabilizers):
    """The checks that each fault fires and the stabilizers that it flips, as two integers."""
    noisy = stim.Circuit()
    for item in circuit:
        if item.name in ("TICK", "DETECTOR"):
            noisy.append(item)
            continue
        noisy.append(item.name, item.targets_copy(), [0.01] if item.name[0] == "M" else [])
        noisy.append(f"DEPOLARIZE{1 + (item.name == 'CX')}", item.targets_copy(), 0.01)
    for index, stabilizer in enumerate(stabilizers):
        noisy.append("MPP", stim.target_combined_paulis(stim.PauliString(str(stabilizer))))
        noisy.append("OBSERVABLE_INCLUDE", stim.target_rec(-1), index)
    assert not noisy.reference_sample().any()
    errors = (it.targets_copy() for it in noisy.detector_error_model() if it.type == "error")
    return {
        (
            sum(1 << it.val for it in targets if it.is_relative_detector_id()),
            sum(1 << it.val for it in targets if it.is_logical_observable_id()),
        )
        for targets in errors
    }


def withstands(circuit, code, faults):
    for letter in "ZX":
        every = (*code.generators, *code.logical_z)
        stabilizers = [it for it in every if letter in it.letters]
        columns = [
            sum(1 << index for index, it in enumerate(stabilizers) if it.letters[qubit] != "I")
            for qubit in range(code.n)
        ]
        effects, by_checks = effects_of_faults(circuit, stabilizers), defaultdict(list)
        for checks, syndrome in effects:
            by_checks[checks].append(syndrome)
        light = {0}
        for count in range(1, faults + 1):
            light |= {
                functools.reduce(operator.xor, it) for it in itertools.combinations(columns, count)
            }
            for others in itertools.combinations(effects, count - 1):
                checks = syndrome = 0
                for fired, flipped in others:
                    checks, syndrome = checks ^ fired, syndrome ^ flipped
                if any(syndrome ^ last not in light for last in by_checks.get(checks, ())):
                    return False
    return True


if __name__ == "__main__":
    print("code         faults  gates  ancillas  depth  seconds  confirmed")
    for code in map(qk.load_code, sys.argv[1:]) if sys.argv[1:] else default_codes():
        code, start = shuffled(code, np.random.default_rng(1)), time.process_time()
        found = qk.prepare_state(code)
        seconds = time.process_time() - start
        is_confirmed = withstands(found.circuit.to_stim(), code, found.faults)
        print(
            f"{code.name:12} {found.faults:6} {found.two_qubit_gates:6} {found.ancillas:9} "
            f"{found.depth:6} {seconds:8.1f}  {is_confirmed}",
            flush=True,
        )
