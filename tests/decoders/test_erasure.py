"""Erasure: its circuits against Stim, and the decoders that use heralds against exact answers."""

import itertools

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.faults.heralds import heralds_of
from qeckit.results.curves import curves


def model_of(code, noise, p=None, **settings):
    return qk.FaultModel.from_circuit(qk.memory_circuit(code, noise, p, **settings))


def rate_of(source, decoder="auto", **settings):
    (result,) = qk.simulate(source, decoder=decoder, method="exact", workers=1, **settings)
    return result.rate


def brute_force_rate(code, p):
    """An erasure that holds L logical classes is guessed right once in L times."""
    every = np.array(list(itertools.product((0, 1), repeat=2 * code.n)))
    x, z = every[:, : code.n], every[:, code.n :]

    def commutes(paulis):
        bits = np.array([stim.PauliString(str(it)).to_numpy() for it in paulis], int)
        return ~((x @ bits[:, 1].T + z @ bits[:, 0].T) % 2).any(axis=1)

    supports = (x | z) @ 2 ** np.arange(code.n)
    unseen = supports[commutes(code.generators)]
    harmless = supports[commutes([*code.generators, *code.logical_x, *code.logical_z])]
    return sum(
        p ** erased.bit_count()
        * (1 - p) ** (code.n - erased.bit_count())
        * (1 - np.sum(harmless & ~erased == 0) / np.sum(unseen & ~erased == 0))
        for erased in range(2**code.n)
    )


@pytest.mark.parametrize("name", ["five-qubit", "steane", "XXXX,ZZZZ", "surface:2x3", "ZZI,IZZ"])
def test_erasure_alone_has_the_rate_that_brute_force_gives(name):
    expected = brute_force_rate(qk.load_code(name), 0.3)
    for decoder in ("ml", "elimination"):
        assert rate_of(name, decoder, noise="erasure", p=0.3) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("code", "decoder"), [("surface:2x3", "matching"), ("steane", "relay")])
def test_other_decoders_are_as_good_under_erasure_alone(code, decoder):
    expected = brute_force_rate(qk.load_code(code), 0.3)
    assert rate_of(code, decoder, noise="erasure", p=0.3) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("code", ["surface:9", "bb:144"])
def test_elimination_never_fails_below_the_distance(code):
    model = model_of(code, "erasure", 0.05)
    detectors, observables = model.sample(500, seed=1)
    decoder = qk.make_decoder(model)
    few = heralds_of(model).split(detectors)[0].sum(axis=1) < 9
    assert decoder.name == "elimination" and observables[few].any()
    assert np.array_equal(decoder.decode(detectors)[few], observables[few])


@pytest.mark.parametrize("decoder", ["matching", "relay"])
def test_heralds_are_used_among_other_errors(decoder):
    settings = {"noise": "data_erasure=0.2,data_x=0.03", "basis": "z"}
    best = rate_of("surface:3", "ml", **settings)
    assert best <= rate_of("surface:3", decoder, **settings) < 1.03 * best


@pytest.mark.parametrize("decoder", ["matching", "relay"])
def test_a_detector_error_model_keeps_its_heralds(decoder):
    circuit = qk.memory_circuit("surface:3", "data_erasure=0.2,data_x=0.01", basis="z").to_stim()
    errors = circuit.detector_error_model(approximate_disjoint_errors=True, decompose_errors=True)
    shots, actual = circuit.compile_detector_sampler(seed=1).sample(
        4000, separate_observables=True, bit_packed=True
    )
    own, theirs = (
        (qk.make_decoder(source, decoder).decode(shots) != actual).sum()
        for source in (circuit, errors)
    )
    assert heralds_of(qk.FaultModel.from_dem(errors)).detectors.tolist() == list(range(9))
    assert theirs < 1.1 * own


@pytest.mark.parametrize(
    ("code", "noise"),
    [
        *itertools.product(["repetition:3", "steane", "shor", "ZII,IZZ"], ["bit-flip", "circuit"]),
        ("xzzx:3", "phase-flip"),
        ("five-qubit", "phenomenological"),
    ],
)
def test_pauli_noise_has_no_heralds(code, noise):
    assert heralds_of(model_of(code, noise, 0.01, rounds=1, extraction="bare")) is None


def test_a_herald_that_can_be_misread_is_still_one():
    model = qk.FaultModel.from_circuit(
        "HERALDED_ERASE(0.2) 0\nMPAD(0.1) 0\nDETECTOR rec[-1] rec[-2]\nM 0\nDETECTOR rec[-1]"
    )
    assert heralds_of(model).detectors.tolist() == [0]


def test_elimination_refuses_faults_with_no_herald():
    model = model_of("surface:3", "data_erasure=0.2,data_x=0.01,data_z=0.01")
    with pytest.raises(qk.QecKitError, match="every fault to be a heralded erasure"):
        qk.make_decoder(model, "elimination")


def test_relay_answers_each_shot_by_its_own_heralds_in_windows_too():
    model = model_of("surface:3", "two_qubit_gate=p", 0.02, erasure_fraction=0.9, rounds=24)
    detectors, observables = model.sample(200, seed=1)
    decoder, matching = qk.make_decoder(model), qk.make_decoder(model, "matching")
    answers = decoder.decode(detectors)
    assert np.array_equal(decoder.decode(detectors[::-1])[::-1], answers)
    assert (answers != observables).sum() <= (matching.decode(detectors) != observables).sum()


def test_a_gate_erasure_randomizes_both_qubits_under_one_herald():
    gate = qk.add_noise("SWAP 0 1", "two_qubit_gate=p", 0.4, erasure_fraction=1)
    pairs = "MPP X0*X3 Z0*Z3 X1*X4 Z1*Z4"  # qubit 2 carries the herald
    circuit = stim.Circuit(f"{pairs}\nSWAP 0 1\n{gate}\n{pairs}")
    results = circuit.compile_sampler(seed=1).sample(40_000)
    herald, errors = results[:, 4], (results[:, :4] ^ results[:, 5:]) @ 2 ** np.arange(4)
    assert not errors[~herald].any()
    assert np.bincount(errors[herald]) == pytest.approx([1000] * 16, abs=130)


@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
@pytest.mark.parametrize("basis", ["both", "z"])
def test_heralds_leave_the_other_detectors_as_they_were(style, basis):
    settings = {"rounds": 4, "basis": basis, "extraction": style}
    plain = qk.memory_circuit("XXXX,ZZZZ", "circuit", 0.01, **settings)
    erased = qk.memory_circuit("XXXX,ZZZZ", "circuit", 0.01, erasure_fraction=0.5, **settings)
    assert_same_faults(plain, erased)


def assert_same_faults(plain, erased):
    erased.to_stim().detector_error_model(approximate_disjoint_errors=True)
    first, second = (qk.FaultModel.from_circuit(circuit) for circuit in (plain, erased))
    blind = heralds_of(second).blind
    assert sorted(blind.symptoms.to_lists()) == sorted(first.symptoms.to_lists())


def test_heralds_go_into_a_circuit_with_repeats():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=6)
    erased = qk.add_noise(circuit, "circuit", 0.01, erasure_fraction=0.5)
    assert "REPEAT" in str(erased)
    assert_same_faults(qk.add_noise(circuit, "circuit", 0.01), erased)


def test_the_budget_tells_erasures_from_other_faults():
    settings = {"budget": True, "workers": 1, "method": "exact", "rounds": 1}
    (result,) = qk.simulate("ZZ", noise="circuit", p=0.01, erasure_fraction=0.5, **settings)
    assert {"two_qubit_erasure", "two_qubit_gate"} <= set(result.error_budget)
    (result,) = qk.simulate("five-qubit", noise="erasure", p=0.2, **settings)
    low, high = (brute_force_rate(qk.load_code("five-qubit"), p) for p in (0.1999, 0.2001))
    slope = np.log(high / low) / np.log(0.2001 / 0.1999)
    assert result.error_budget["data_erasure"]["value"] == pytest.approx(slope, rel=1e-3)


def test_results_keep_their_erasure_fraction(tmp_path):
    for fraction, p in ((0.5, 0.01), (0.9, 0.02)):
        settings = {"rounds": 1, "workers": 1, "out": tmp_path / "r.jsonl"}
        qk.simulate("ZZ", noise="circuit", p=p, erasure_fraction=fraction, **settings)
    stored = qk.load_results(tmp_path / "r.jsonl")
    assert sorted(points[0].erasure_fraction for points in curves(stored)) == [0.5, 0.9]
    assert "erasure fraction 0.9" in str(stored)


@pytest.mark.parametrize(
    ("noise", "fraction", "words"),
    [("depolarizing", 0.5, "has none"), ("erasure", 0.5, "has none"), ("circuit", 2, "fraction")],
)
def test_a_fraction_that_makes_no_sense_is_refused(noise, fraction, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.memory_circuit("steane", noise, 0.1, erasure_fraction=fraction)


def test_heralds_do_not_add_to_the_circuit_distance():
    circuit = qk.memory_circuit("surface:3", "two_qubit_gate=p", 0.01, erasure_fraction=1)
    assert str(qk.circuit_distance(circuit)) == "3"


def test_a_detector_that_only_looks_like_a_herald_counts_for_the_distance():
    text = "R 0\nRX 1\nCX 1 0\nPAULI_CHANNEL_1(0.1,0.1,0) 0\nMPP Z0*Z1 X0*X1\nDETECTOR rec[-2]\n"
    assert str(qk.circuit_distance(text + "OBSERVABLE_INCLUDE(0) rec[-1]")) == "infinite"
