"""Independent answers for the tests: brute force, Stim and a dense state vector."""

import itertools
import random

import numpy as np
import stim

import qeckit as qk

WORD_BOUNDARIES = [63, 64, 65, 127, 128, 129]
TEXTBOOK = ["bit-flip", "phase-flip", "five-qubit", "steane", "shor"]


def random_tableau(n, seed, gates=None, css=False):
    """Seeded, unlike stim.Tableau.random. Few gates make degenerate codes."""
    rng = random.Random(seed)
    lines = [f"I {n - 1}"]
    lines += [f"H {qubit}" for qubit in range(n) if rng.random() < 0.5]
    for _ in range(gates or 6 * n * n.bit_length()):
        if n > 1:
            lines.append("CX {} {}".format(*rng.sample(range(n), 2)))
        lines.append(f"{rng.choice('XZ' if css else ['H', 'S', 'X', 'C_XYZ'])} {rng.randrange(n)}")
    return stim.Circuit("\n".join(lines)).to_tableau()


def random_code(n, k, seed, dependent=0, **options):
    """A code with signs, and with some products of generators among the generators."""
    tableau, rng = random_tableau(n, seed, **options), random.Random(seed)
    rows = [tableau.z_output(qubit) for qubit in range(n - k)] or [stim.PauliString(n)]
    for _ in range(dependent):
        rows.insert(rng.randrange(len(rows) + 1), rng.choice(rows) * rng.choice(rows))
    return qk.StabilizerCode([str(row) for row in rows])


def small_random_codes(count, largest=7):
    codes = []
    for seed in range(count):
        rng = random.Random(seed)
        n = rng.randint(2, largest)
        gates = rng.choice([None, None, n])
        code = random_code(
            n, rng.randint(0, min(3, n - 1)), seed, seed % 3, gates=gates, css=seed % 4 == 0
        )
        codes.append(code)
    return codes


def shuffled(code, seed):
    """The bare matrix with its rows and qubits in a random order."""
    rng = np.random.default_rng(seed)
    matrix, qubits = np.array(code.check_matrix), rng.permutation(code.n)
    matrix = matrix[rng.permutation(len(matrix))][:, np.concatenate([qubits, qubits + code.n])]
    return qk.StabilizerCode.from_check_matrix(matrix)


def all_errors(code):
    """The [X|Z] row, weight and syndrome of each of the 4^n errors."""
    n = code.n
    errors = (np.arange(4**n)[:, None] >> np.arange(2 * n) & 1).astype(np.uint8)
    weights = (errors[:, :n] | errors[:, n:]).sum(axis=1)
    return errors, weights, np.roll(errors, n, axis=1) @ np.array(code.check_matrix).T % 2


def group_members(code):
    """The stabilizers, as indices into `all_errors`."""
    members = {0}
    for row in np.array(code.check_matrix):
        number = int(row @ (1 << np.arange(2 * code.n)))
        members |= {member ^ number for member in members}
    return sorted(members)


def brute_force_distance(code):
    _, weights, syndromes = all_errors(code)
    undetected = ~syndromes.any(axis=1)
    undetected[group_members(code) if code.k else [0]] = False
    return int(weights[undetected].min())


def one_qubit_errors(n):
    return [qk.Pauli(f"{letter}{qubit}", n) for qubit, letter in itertools.product(range(n), "XYZ")]


def apply_matrix(state, matrix, qubits):
    """The state has one axis a qubit."""
    count = len(qubits)
    moved = np.tensordot(matrix.reshape((2,) * 2 * count), state, (range(count, 2 * count), qubits))
    return np.moveaxis(moved, range(count), qubits)


def stim_matrix(name):
    return stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)


def generated(task="surface_code:rotated_memory_z", distance=3, p=1e-3, rounds=None):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds or distance,
        after_clifford_depolarization=p,
        before_round_data_depolarization=p,
        before_measure_flip_probability=p,
        after_reset_flip_probability=p,
    )


def unpack(rows, count):
    return np.unpackbits(rows, axis=1, count=count, bitorder="little")


def assert_same_statistics(ours, theirs):
    """Each bit, and the parity of each pair of neighbours, agrees within five sigma."""
    assert ours.shape[1] == theirs.shape[1]
    first, second = (
        np.hstack([bits, bits ^ np.roll(bits, 1, 1)]).mean(0) for bits in (ours, theirs)
    )
    mean = (first + second) / 2
    sigma = np.sqrt(mean * (1 - mean) * (1 / len(ours) + 1 / len(theirs)))
    assert np.all(np.abs(first - second) <= 5 * sigma + 1e-12)


def assert_near(result, rate):
    """A sampled result lies within four sigma of a known rate."""
    assert abs(result.rate - rate) <= 4 * np.sqrt(rate * (1 - rate) / result.shots)
