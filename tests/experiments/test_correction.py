import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.noise.models import NAMED_MODELS
from tests.oracles import TEXTBOOK, one_qubit_errors, small_random_codes

CODES = [
    *map(qk.load_code, [*TEXTBOOK, "XXXX,YYYY", "-XXXX,ZZZZ,-YYYY", "II"]),
    *small_random_codes(30),
]


@pytest.mark.parametrize("name", ["five-qubit", "steane", "shor"])
@pytest.mark.parametrize("state", ["0", "+", "+i", "1", "-i"])
def test_every_one_qubit_error_is_corrected_through_the_ancillas(name, state):
    code = qk.load_code(name)
    for seed, error in enumerate(one_qubit_errors(code.n)):
        memory = qk.CorrectionRound(code, state, seed)
        memory.inject(error)
        memory.correct(memory.decode(memory.extract_syndrome()))
        assert memory.measure_logicals() == [(state[0] in "1-", True)]
        assert not memory.extract_syndrome().any()
        assert not memory.logical_error


def test_two_errors_flip_the_logical_qubit():
    memory = qk.CorrectionRound("bit-flip")
    memory.inject("XXI")
    memory.correct(memory.decode(memory.extract_syndrome()))
    assert memory.logical_error
    assert memory.measure_logicals() == [(True, True)]


@pytest.mark.parametrize("code", CODES, ids=repr)
def test_ancillas_read_the_syndrome_of_the_matrix(code):
    memory = qk.CorrectionRound(code, "+i", seed=1)
    assert not memory.extract_syndrome().any()
    for error in one_qubit_errors(code.n):
        memory.inject(error)
        assert np.array_equal(memory.extract_syndrome(), code.syndrome(error))
        memory.correct(error)
    assert memory.measure_logicals() == [(False, True)] * code.k


@pytest.mark.parametrize("code", [code for code in CODES if code.k], ids=repr)
def test_memory_detectors_are_deterministic_and_zero_without_noise(code):
    for basis in ("both", "x", "z") if code.is_css else ("both",):
        circuit = qk.memory_circuit(code, "circuit", 1e-3, rounds=3, basis=basis).to_stim()
        circuit.detector_error_model()  # raises on a random detector or observable
        detectors, _ = circuit.reference_detector_and_observable_signs()
        assert not detectors.any()
        assert circuit.num_observables == code.k * (2 if basis == "both" else 1)


@pytest.mark.parametrize("noise", NAMED_MODELS)
def test_default_rounds(noise):
    bias = 10 if noise == "biased" else None
    (result,) = qk.simulate("repetition:5", noise=noise, p=0.01, bias=bias, basis="z", max_shots=1)
    assert result.rounds == (
        1 if noise in ("bit-flip", "phase-flip", "depolarizing", "biased", "erasure") else 5
    )


def test_circuit_noise_reaches_every_qubit_in_every_layer():
    circuit = qk.memory_circuit("five-qubit", "circuit", 0.01, rounds=1).to_stim()
    layers = str(circuit).split("TICK")[1:-1]
    for layer in layers:
        noise = [
            item
            for item in stim.Circuit(layer)
            if "DEPOLARIZE" in item.name or "ERROR" in item.name
        ]
        hit = sorted(target.value for item in noise for target in item.targets_copy())
        assert hit == list(range(len(hit)))
        assert len(hit) >= 9
    assert "MR(0.01)" in layers[-1]


def test_transversal_bases_need_a_css_code():
    with pytest.raises(qk.QecKitError, match="basis='both'"):
        qk.memory_circuit("five-qubit", p=0.1, basis="x")


def test_random_errors_follow_the_bias():
    memory = qk.CorrectionRound("repetition:50", seed=1)
    letters = "".join(memory.inject_random(0.5, "biased", bias=4).letters for _ in range(100))
    shares = [letters.count(letter) / 5000 for letter in "XYZ"]
    assert shares == pytest.approx([0.05, 0.05, 0.4], abs=0.02)
