from pathlib import Path

import numpy as np
import pytest
import qiskit.qasm2
import stim
from qiskit.quantum_info import Statevector, concurrence, partial_trace
from scipy.stats import unitary_group

import qeckit as qk
from tests.formats.test_circuit_files import EVERYTHING
from tests.oracles import assert_same_statistics

STATE = np.array([0.6, 0.48 + 0.64j])


def padded(state, extra):
    return np.kron(state, np.eye(2**extra)[0])


@pytest.mark.parametrize("name", ["five-qubit", "steane", "shor"])
@pytest.mark.parametrize("noise", ["rotation", "damping"])
def test_any_error_on_one_qubit_is_corrected(name, noise):
    code = qk.load_code(name)
    encoder, table = qk.encoding_circuit(code), qk.syndrome_table(code)
    for seed, qubit in enumerate([*range(code.n)] * 3):
        simulator = qk.StateVectorSimulator(padded(STATE, code.n - 1), seed)
        simulator.run(encoder)
        if noise == "rotation":
            simulator.run(
                qk.Circuit().append_unitary(unitary_group.rvs(2, random_state=seed), qubit)
            )
        else:
            simulator.apply("AMPLITUDE_DAMP", qubit, 0.7)
        for at, letter in table[simulator.run(qk.Circuit().append("MPP", code.generators))].terms:
            simulator.apply(letter, at)
        assert simulator.bloch_vector(0, code) == pytest.approx([0.576, 0.768, -0.28])
        simulator.run(encoder.inverse())
        assert simulator.fidelity(STATE, [0]) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_a_t_gate_is_teleported_onto_an_encoded_qubit(seed):
    zero, one = qk.code_words(qk.load_code("steane")).values()
    phase = np.exp(1j * np.pi / 4)
    magic = (zero + phase * one) / np.sqrt(2)
    simulator = qk.StateVectorSimulator(np.kron(STATE[0] * zero + STATE[1] * one, magic), seed)
    simulator.apply("CX", [qubit for first in range(7) for qubit in (first, first + 7)])
    simulator.measure("I" * 7 + "Z" * 7)
    simulator.apply("S_DAG", range(7), condition={-1: 1})
    assert simulator.fidelity(STATE[0] * zero + phase * STATE[1] * one, range(7)) == pytest.approx(
        1
    )


def test_gates_agree_with_qiskit():
    rng, circuit = np.random.default_rng(1), qk.Circuit().append("H", range(4))
    shapes = {"T": 1, "T_DAG": 1, "CCX": 3, "CCZ": 3, "CSWAP": 3, "ISWAP": 2, "C_XYZ": 1}
    angles = {"ROT_X": 1, "ROT_Y": 1, "ROT_Z": 1, "PHASE": 1, "U3": 3, "CPHASE": 1}
    for name in [*shapes, *angles] * 2:
        count = shapes.get(name, 1 + (name == "CPHASE"))
        circuit.append(name, rng.permutation(4)[:count], rng.normal(size=angles.get(name, 0)))
    simulator, theirs = (
        qk.StateVectorSimulator(4),
        Statevector(qiskit.qasm2.loads(qk.to_qasm(circuit))),
    )
    simulator.run(circuit)
    assert simulator.fidelity(theirs.reverse_qargs().data) == pytest.approx(1)
    assert simulator.probabilities([3, 1]) == pytest.approx(theirs.probabilities([1, 3]))
    simulator.run(circuit.inverse())
    assert simulator.probabilities()[0] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_concurrence_of_a_mixed_pair_agrees_with_qiskit(seed):
    state = unitary_group.rvs(8, random_state=seed)[0]
    expected = concurrence(partial_trace(Statevector(state), [0]))
    assert qk.StateVectorSimulator(state).concurrence(0, 1) == pytest.approx(expected, abs=1e-6)


def test_controlled_unitaries():
    matrix, state = unitary_group.rvs(4, random_state=1), unitary_group.rvs(8, random_state=2)[0]
    simulator = qk.StateVectorSimulator(state)
    simulator.run(qk.Circuit().append_unitary(matrix, [1, 2], controls=0))
    assert np.allclose(simulator.to_state_vector(), [*state[:4], *matrix @ state[4:]])


@pytest.mark.slow
def test_noise_feedback_and_products_have_stims_statistics():
    text = EVERYTHING + "DEPOLARIZE2(0.3) 0 1\nRY 3\nMRX !3\nM(0.2) 0 1 2 3"
    ours = qk.sample(text, 1500, seed=1, simulator="statevector")
    assert_same_statistics(ours, stim.Circuit(text).compile_sampler(seed=1).sample(20_000))


def test_damping_decays_at_its_rate(command):
    circuit = qk.Circuit().append("X", 0).append("AMPLITUDE_DAMP", 0, 0.3).append("M", 0)
    assert qk.sample(circuit, 2000, seed=1, simulator="statevector").mean() == pytest.approx(
        0.7, abs=0.04
    )
    Path("t.qasm").write_text(
        "OPENQASM 2.0; qreg q[1]; creg c[1]; h q; t q; t q; s q; h q; measure q -> c;"
    )
    assert command.json("sample", "t.qasm", "--simulator", "statevector") == ["1"]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: qk.Circuit().append_unitary([[1, 1], [0, 1]], 0), "not unitary"),
        (lambda: qk.Circuit().append_unitary(np.eye(2), [0, 1]), "4 × 4"),
        (lambda: qk.Circuit().append_channel([np.diag([1, 0.5])], 0), "Kraus"),
        (lambda: qk.StateVectorSimulator(40), "26 qubits"),
        (lambda: qk.StateVectorSimulator([1, 1]), "norm"),
        (lambda: qk.StateVectorSimulator(1).measure(0, force=True), "probability 0"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(qk.QecKitError, match=words):
        build()
