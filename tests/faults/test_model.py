import copy
import pickle

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model_sectors import model_sectors, without_unused_sectors
from tests.oracles import assert_same_statistics, generated, unpack

TASKS = [
    "repetition_code:memory",
    "surface_code:rotated_memory_x",
    "surface_code:unrotated_memory_z",
    "color_code:memory_xyz",
]
PAIR = "M 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]\n"


def sample_bits(circuit, shots, seed=1):
    model = qk.FaultModel.from_circuit(circuit)
    detectors, observables = model.sample(shots, seed=seed)
    return np.hstack(
        [unpack(detectors, model.num_detectors), unpack(observables, model.num_observables)]
    )


@pytest.mark.parametrize("task", TASKS)
def test_stim_circuits_survive_a_round_trip(task):
    assert qk.Circuit.from_stim(generated(task)).to_stim() == generated(task)


@pytest.mark.parametrize("task", TASKS)
def test_symptoms_are_those_of_stims_error_model(task):
    circuit = generated(task, p=1e-4)
    theirs = {}
    for error in circuit.detector_error_model(flatten_loops=True).flattened():
        if error.type == "error":
            bits = (
                t.val + circuit.num_detectors * t.is_logical_observable_id()
                for t in error.targets_copy()
            )
            theirs[tuple(bits)] = error.args_copy()[0]
    model = qk.FaultModel.from_circuit(circuit)
    ours = dict(
        zip(map(tuple, model.symptoms.to_lists()), mechanisms(model).probabilities, strict=True)
    )
    del ours[()]
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(
    "circuit",
    [
        *(generated(task, p=0.01) for task in TASKS),
        pytest.param(generated(distance=5, p=0.3), marks=pytest.mark.slow),
        "X_ERROR(0.9) 0\nDEPOLARIZE1(1) 1\nDEPOLARIZE2(0.5) 0 1\n" + PAIR,
        "E(0.3) X0 X1\nELSE_CORRELATED_ERROR(0.6) Y1\n" + PAIR,
        "HERALDED_ERASE(0.3) 0\nDETECTOR rec[-1]\n" + PAIR,
        "H 0\nCX 0 1\nM(0.2) 0\nCX rec[-1] 0 rec[-1] 1\nX_ERROR(0.1) 1\n" + PAIR,
        "RY 0\nRX 1\nPAULI_CHANNEL_1(0.1,0.3,0.2) 0 1\nMRY(0.1) 0\nDETECTOR rec[-1]\n"
        "OBSERVABLE_INCLUDE(1) X1",
    ],
)
def test_samples_have_the_statistics_that_stim_gives(circuit):
    sampler = stim.Circuit(str(circuit)).compile_detector_sampler(seed=1)
    assert_same_statistics(
        sample_bits(circuit, 50_000), sampler.sample(50_000, append_observables=True)
    )


@pytest.mark.parametrize("p", [0.15, 0.6, 1.0])
def test_outcomes_of_one_location_are_exclusive(p):
    shots = 2_000_000
    detectors, _ = qk.FaultModel.from_circuit(f"DEPOLARIZE2({p}) 0 1\n" + PAIR).sample(shots, 1)
    expected = 4 * p / 15
    shares = np.bincount(detectors[:, 0])[1:] / shots
    assert np.abs(shares - expected).max() < 4 * np.sqrt(expected / shots)


def test_the_number_of_faults_is_binomial_with_many_locations():
    qubits = " ".join(map(str, range(500)))
    text = f"X_ERROR(0.4) {qubits}\nM {qubits}\n" + "".join(
        f"DETECTOR rec[-{i + 1}]\n" for i in range(500)
    )
    counts = sample_bits(text, 40_000).sum(axis=1)
    assert counts.mean() == pytest.approx(200, abs=0.25)
    assert counts.var() == pytest.approx(120, rel=0.03)


def test_batches_do_not_change_the_shots():
    model = qk.FaultModel.from_circuit(
        generated(p=0.02) + stim.Circuit("R 0 1\nX_ERROR(0.7) 0\n" + PAIR)
    )
    whole = np.hstack(model.sample(100, seed=5))
    batches = [np.hstack(model.sample(10, seed=5, first_shot=10 * i)) for i in range(10)]
    assert np.array_equal(whole, np.vstack(batches))
    assert not np.array_equal(whole, np.hstack(model.sample(100, seed=6)))


def test_no_noise_and_no_shots():
    model = qk.FaultModel.from_circuit(generated(p=0))
    assert not model.sample(10)[0].any()
    assert model.sample(0)[0].shape == (0, 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("H 0\nM 0\nDETECTOR rec[-1]", "Detector 0 .* initial reset of qubit 0"),
        (
            "TICK\nRX 3\nM 3\nOBSERVABLE_INCLUDE(2) rec[-1]",
            "Observable 2 .* RX on qubit 3 in layer 1",
        ),
        ("M 0\nDETECTOR rec[-1]\nMX 0\nM 0\nDETECTOR rec[-1]", "Detector 1 .* MX on qubit 0"),
        ("E(0.1) X0\nH 0\nELSE_CORRELATED_ERROR(0.1) X0", "ELSE_CORRELATED_ERROR"),
        (qk.Circuit().append("M", 0).append("H", 0, condition={-1: 1}), "H 0"),
        ("REPEAT 1000000000000 {\nH 0\n}", "limit"),
    ],
)
def test_what_a_fault_model_cannot_hold_is_refused(text, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.FaultModel.from_circuit(text)


@pytest.mark.parametrize(
    "remake",
    [
        pytest.param(lambda model: model, id="built"),
        pytest.param(lambda model: pickle.loads(pickle.dumps(model, 4)), id="pickle-4"),
        pytest.param(lambda model: pickle.loads(pickle.dumps(model, 5)), id="pickle-5"),
        pytest.param(copy.deepcopy, id="copied"),
        pytest.param(lambda model: model_sectors(model)[0].model, id="sector"),
        pytest.param(without_unused_sectors, id="used-sectors"),
        pytest.param(
            lambda _: qk.FaultModel.from_dem(generated().detector_error_model()), id="stim"
        ),
    ],
)
def test_a_models_arrays_are_read_only(remake):
    model = remake(qk.FaultModel.from_circuit(generated()))
    arrays = model.location_starts, model.probabilities, model.outcome_symptoms
    for array in (*arrays, model.symptoms.starts, model.symptoms.indices):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_a_model_that_was_sampled_and_pickled_gives_the_same_shots():
    model = qk.FaultModel.from_circuit(generated(p=0.02))
    shots = np.hstack(model.sample(100, seed=5))
    assert np.array_equal(np.hstack(pickle.loads(pickle.dumps(model)).sample(100, seed=5)), shots)
