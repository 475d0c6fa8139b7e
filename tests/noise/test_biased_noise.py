"""Bias in every noise model, and bases for codes that are CSS after one-qubit Cliffords."""

import itertools

import numpy as np
import pytest
import stim

import qeckit as qk


def channels(circuit, name):
    return {item.arguments for item in circuit.instructions(unroll=False) if item.name == name}


def test_biased_circuit_noise_follows_the_stated_convention():
    noisy = qk.add_noise("CX 0 1\nH 2\nTICK\nM 0 1 2", "circuit", 0.03, bias=3)
    (one,), (two,) = channels(noisy, "PAULI_CHANNEL_1"), channels(noisy, "PAULI_CHANNEL_2")
    assert one == pytest.approx([0.00375, 0.00375, 0.0225])
    pairs = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]
    assert two == pytest.approx([0.006 if it in ("IZ", "ZI", "ZZ") else 0.001 for it in pairs])
    assert channels(noisy, "M") == {(0.03,)}


@pytest.mark.parametrize("noise", ["phenomenological", "circuit", "si1000"])
def test_a_bias_of_one_half_is_depolarizing(noise):
    plain, biased = (
        qk.FaultModel.from_circuit(qk.memory_circuit("ZZI,IZZ", noise, 0.01, rounds=2, bias=bias))
        for bias in (None, 0.5)
    )
    assert np.array_equal(plain.outcome_symptoms, biased.outcome_symptoms)
    assert plain.probabilities == pytest.approx(biased.probabilities)


@pytest.mark.parametrize("bias", [0, 100, np.inf])
def test_a_biased_model_can_be_read_back_from_its_text(bias):
    model = qk.NoiseModel.named("circuit", 0.01, bias)
    assert qk.NoiseModel.named(str(model), 0.5) == model


@pytest.mark.parametrize(
    ("noise", "p"),
    [
        ("data_x=p,data_z=p,readout=p,bias=100", 0.1),
        ("data_z=0.1,idle=0,bias=100", None),
        (qk.NoiseModel(data_x=0.1, reset=0.1, bias=3), None),
    ],
)
def test_a_bias_that_would_change_nothing_is_refused(noise, p):
    with pytest.raises(qk.QecKitError, match="would change nothing"):
        qk.memory_circuit("steane", noise, p)


def test_the_budget_names_biased_faults():
    (result,) = qk.simulate(
        "ZZ", noise="circuit", bias=np.inf, p=0.01, rounds=1, budget=True, workers=1
    )
    assert {"one_qubit_gate", "two_qubit_gate", "idle", "readout"} <= set(result.error_budget)


def turned(code, seed):
    """The code after a random one-qubit Clifford on each qubit."""
    rng, every = np.random.default_rng(seed), list(stim.Tableau.iter_all(1))
    tableau = sum((every[it] for it in rng.integers(24, size=code.n)), stim.Tableau(0))
    images = (tableau(stim.PauliString(str(generator))) for generator in code.generators)
    return qk.StabilizerCode([str(image).replace("_", "I") for image in images])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["steane", "XXXX,ZZZZ", "ZZI,IZZ"])
def test_a_turned_css_code_keeps_the_rates_of_its_two_bases(name, seed):
    code = qk.load_code(name)
    other = turned(code, seed)

    def outcomes(code):
        results = [qk.simulate(code, p=0.1, basis=basis, workers=1)[0] for basis in "xz"]
        return sorted((round(it.rate, 12), it.effective_distance) for it in results)

    assert outcomes(other) == outcomes(code)
    for basis in "xz":
        circuit = qk.memory_circuit(other, "phenomenological", 0.0, rounds=2, basis=basis).to_stim()
        parities = circuit.compile_sampler(seed=1).sample(20)
        for item in circuit[::-1]:
            if item.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS"):
                break
            read = [target.value for target in item.targets_copy()]
            assert not (parities[:, read].sum(axis=1) % 2).any()


@pytest.mark.parametrize("noise", ["circuit", "si1000"])
@pytest.mark.parametrize("basis", "xz")
def test_stim_confirms_the_distance_of_xzzx_in_each_basis(noise, basis):
    circuit = qk.memory_circuit("xzzx:3", noise, 1e-3, basis=basis).to_stim()
    assert circuit.num_observables == 1
    assert len(circuit.shortest_graphlike_error()) == 3


def test_each_basis_of_a_rectangular_xzzx_code_has_its_own_distance():
    circuits = (qk.memory_circuit("xzzx:3x5", "phenomenological", 0.01, basis=it) for it in "xz")
    found = {
        (
            len(it.to_stim().shortest_graphlike_error()),
            it.to_stim().get_detector_coordinates()[it.num_detectors - 1][1],
        )
        for it in circuits
    }
    assert found == {(3, 3), (5, 5)}


def test_a_code_that_no_cliffords_make_css_is_refused():
    with pytest.raises(qk.QecKitError, match="basis='both'"):
        qk.memory_circuit("five-qubit", p=0.1, basis="x")
