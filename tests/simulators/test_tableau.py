import random

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.algebra.gates import GATES
from qeckit.simulators.measurements import run_shots
from tests.oracles import WORD_BOUNDARIES, apply_matrix, assert_same_statistics, stim_matrix


def random_gate(rng, n):
    name = rng.choice(list(GATES))
    return name, rng.sample(range(n), GATES[name].qubits)


def random_product(rng, n):
    terms = [f"{rng.choice('XYZ')}{qubit}" for qubit in rng.sample(range(n), rng.randint(1, 3))]
    return qk.Pauli(rng.choice("+-") + " ".join(terms), n)


@pytest.mark.parametrize("seed", range(20))
def test_against_a_state_vector(seed):
    rng, n = random.Random(seed), 4
    simulator, state = qk.TableauSimulator(n, seed), np.eye(2**n, dtype=complex)[0]
    for _ in range(80):
        if rng.random() < 0.75:
            name, qubits = random_gate(rng, n)
            simulator.apply(name, qubits)
            state = apply_matrix(state.reshape((2,) * n), stim_matrix(name), qubits).ravel()
            continue
        pauli = random_product(rng, n)
        outcome, determined = simulator.measure(pauli)
        state = (state + (-1) ** outcome * pauli.to_matrix() @ state) / 2
        assert np.vdot(state, state) == pytest.approx(1 if determined else 0.5, abs=1e-4)
        state /= np.linalg.norm(state)
    for stabilizer in simulator.stabilizers:
        assert np.allclose(stabilizer.to_matrix() @ state, state, atol=1e-4)


@pytest.mark.parametrize("n", [3, *WORD_BOUNDARIES, pytest.param(513, marks=pytest.mark.slow)])
def test_against_stim(n):
    rng = random.Random(n)
    ours, theirs = qk.TableauSimulator(n, seed=n), stim.TableauSimulator()
    for _ in range(60):
        gates = (random_gate(rng, n) for _ in range(n // 3))
        text = "\n".join(f"{name} {' '.join(map(str, qubits))}" for name, qubits in gates)
        rotation = "*".join(f"{letter}{qubit}" for qubit, letter in random_product(rng, n).terms)
        text += f"\n{rng.choice(['SPP', 'SPP_DAG'])} {rng.choice(['', '!'])}{rotation}"
        ours.run(text)
        theirs.do(stim.Circuit(text))
        pauli = random_product(rng, n)
        outcome, determined = ours.measure(pauli)
        assert determined == (theirs.peek_observable_expectation(stim.PauliString(str(pauli))) != 0)
        theirs.postselect_observable(stim.PauliString(str(pauli)), desired_value=outcome)
    stabilizers, destabilizers = (
        [stim.PauliString(str(pauli)) for pauli in paulis]
        for paulis in (ours.stabilizers, ours.destabilizers)
    )
    assert all(theirs.peek_observable_expectation(pauli) == 1 for pauli in stabilizers)
    assert len(stim.Tableau.from_conjugated_generators(xs=destabilizers, zs=stabilizers)) == n


@pytest.mark.parametrize(
    "text",
    [
        "H 0\nCX 0 1\nR 0\nM 0 1 !1\nRX 0\nRY 1\nMX 0\nMY 1\nMRX 1 1\nMRY !0 0\nMR !1 1",
        "MXX 0 1\nMYY 0 !1\nMZZ(0.2) 0 1\nMPP X0*X1 !Z0*Z1 X0*Z1*X0\nMPAD 0 1\nMPAD(0.3) 1",
        "H 0\nM 0\nCX rec[-1] 1\nCY rec[-1] 2\nH 3\nCZ 3 rec[-1]\nH 3\nXCZ 4 rec[-1]\nM 1 2 3 4",
        "X_ERROR(0.1) 0\nY_ERROR(0.7) 1\nDEPOLARIZE1(0.9) 2\nDEPOLARIZE2(0.3) 3 4\nM 0 1 2 3 4",
        "RX 1\nPAULI_CHANNEL_1(0.1,0.2,0.4) 0 1\nM 0\nMX 1\nCX sweep[0] 0\nM 0",
        "PAULI_CHANNEL_2(.1,0,0,.2,0,0,0,0,0,0,0,.05,.3,0,0) 0 1\nM 0 1",
        "E(0.3) X0 X1\nELSE_CORRELATED_ERROR(0.5) X1 Y2\nH 3\n"
        "ELSE_CORRELATED_ERROR(0.5) X0\nM 0 1 2",
        "HERALDED_ERASE(0.4) 0 1\nHERALDED_PAULI_CHANNEL_1(0.1,0.2,0,0.3) 2\nM 0 1 2",
        "REPEAT 3 {\nX_ERROR(0.2) 0\nREPEAT 2 {\nM(0.1) 0\nCX rec[-1] 1\n}\nMR 1\n}",
    ],
)
def test_instructions_have_the_statistics_that_stim_gives(text):
    ours = run_shots(qk.Circuit.from_stim(text), np.uint64(1), range(20_000)).record
    assert_same_statistics(ours, stim.Circuit(text).compile_sampler(seed=1).sample(20_000))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("second", [0, 1])
def test_any_gate_can_be_conditioned_on_earlier_runs(first, second):
    simulator = qk.TableauSimulator(2)
    simulator.apply("MPAD", [first, second])
    simulator.apply("H", 0, condition={-2: 1, -1: 0})
    simulator.apply("X", 1, condition={-1: 0})
    assert simulator.expectation("XI") == (first and not second)
    assert simulator.expectation("IZ") == (1 if second else -1)


def test_a_seed_repeats_a_run():
    text = "H 0\nMR 0\n" * 64
    runs = [qk.TableauSimulator(1, seed).run(text) for seed in (1, 1, 2)]
    assert runs[0].dtype == bool
    assert runs[0].tolist() == runs[1].tolist() != runs[2].tolist()


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda simulator: simulator.apply("H", 2), "outside"),
        (lambda simulator: simulator.apply("CX", [0, 0]), "different qubits"),
        (lambda simulator: simulator.apply("CNT", [0, 1]), "Unknown instruction"),
        (lambda simulator: simulator.apply("X_ERROR", 0, 1.5), "1.5"),
        (lambda simulator: simulator.run("CX rec[-1] 0"), "further back"),
        (lambda simulator: simulator.run("MPP X0*Z0"), "Hermitian"),
        (lambda simulator: simulator.measure(0, force=True), "always gives 0"),
    ],
)
def test_bad_operations_are_refused(act, words):
    with pytest.raises(qk.QecKitError, match=words):
        act(qk.TableauSimulator(2))
