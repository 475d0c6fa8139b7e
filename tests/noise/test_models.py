import pytest
import stim

import qeckit as qk
from tests.oracles import generated


def rates_by_gate(circuit):
    return {
        (it.name, *it.gate_args_copy())
        for it in circuit.flattened()
        if it.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK")
    }


def test_si1000_uses_cz_and_z_basis_readout_at_its_own_rates():
    found = rates_by_gate(qk.memory_circuit("steane", "si1000", 0.01, basis="x").to_stim())
    noisy = {item for item in found if len(item) > 1}
    assert noisy == {
        ("DEPOLARIZE2", 0.01),
        ("DEPOLARIZE1", 0.001),
        ("DEPOLARIZE1", 0.02),
        ("DEPOLARIZE1", 0.01),
        ("X_ERROR", 0.02),
        ("M", 0.05),
    }
    assert {
        name for name, *_ in found - noisy if not stim.gate_data(name).is_single_qubit_gate
    } == {"CZ"}


@pytest.mark.parametrize(
    "gate",
    [it for it, data in stim.gate_data().items() if data.is_unitary and data.is_two_qubit_gate],
)
def test_compiling_to_cz_keeps_each_gate(gate):
    text = f"H 0\nTICK\n{gate} 0 1\nTICK\nS 1"
    compiled = qk.add_noise(text, "si1000", 1e-3).to_stim().without_noise()
    assert compiled.to_tableau() == stim.Circuit(f"H 0\n{gate} 0 1\nS 1").to_tableau()


@pytest.mark.parametrize("task", ["surface_code:rotated_memory_x", "color_code:memory_xyz"])
@pytest.mark.parametrize("noise", ["circuit", "si1000"])
def test_noise_added_to_a_circuit_keeps_its_detectors(task, noise):
    noisy = qk.add_noise(generated(task, p=0, rounds=4), noise, 1e-3).to_stim()
    assert noisy.detector_error_model().num_detectors == generated(task, rounds=4).num_detectors
    assert "REPEAT" in str(noisy)


def test_phenomenological_noise_added_to_stims_circuit_is_stims_own():
    task = {"code_task": "surface_code:rotated_memory_z", "distance": 3, "rounds": 4}
    with pytest.warns(qk.QecKitWarning, match="9 qubits as data.*4 round"):
        ours = qk.add_noise(stim.Circuit.generated(**task), "phenomenological", 0.01).to_stim()
    theirs = stim.Circuit.generated(
        **task, before_round_data_depolarization=0.01, before_measure_flip_probability=0.01
    )
    first, second = (it.flattened().detector_error_model() for it in (ours, theirs))
    assert first.approx_equals(second, atol=1e-12)


def test_rates_of_the_users_own():
    circuit = qk.memory_circuit("bit-flip", "two_qubit_gate=2p,readout=0.03", 0.01)
    assert {it for it in rates_by_gate(circuit.to_stim()) if len(it) > 1} == {
        ("DEPOLARIZE2", 0.02),
        ("MR", 0.03),
    }


@pytest.mark.parametrize(
    ("noise", "p", "word"),
    [
        ("si1000", 0.3, "0.2"),
        ("redout=p", 0.1, "readout"),
        ("idle=", 0.1, "multiple of p"),
        ("idle=0.1", 0.1, "own rates"),
    ],
)
def test_bad_noise_is_refused(noise, p, word):
    with pytest.raises(qk.QecKitError, match=word):
        qk.memory_circuit("steane", noise, p)


def test_noise_is_never_added_twice():
    with pytest.raises(qk.QecKitError, match="noise of its own"):
        qk.add_noise(generated(), "circuit", 1e-3)
