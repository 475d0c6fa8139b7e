"""A circuit and its detector error model are the same experiment, whatever decodes them."""

from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import qeckit as qk
from qeckit.faults.heralds import heralds_of
from tests.oracles import generated

CASES = Path(__file__).parents[1] / "cases"


def exact_rate(source, decoder, **options):
    (result,) = qk.simulate(source, decoder=decoder, method="exact", **options)
    return result.rate


def stims_model(circuit, **options):
    return circuit.detector_error_model(approximate_disjoint_errors=True, **options)


def failures(decoder, shots):
    return int((decoder.decode(shots[0]) != shots[1]).any(axis=1).sum())


def stims_shots(circuit, count):
    sampler = circuit.compile_detector_sampler(seed=1)
    return sampler.sample(count, separate_observables=True, bit_packed=True)


def symptoms(errors):
    """The probability of each set of detectors and observables, with its parts added up."""
    found = {}
    for line in errors.flattened():
        if line.type == "error":
            flipped = set()
            for target in line.targets_copy():
                flipped ^= set() if target.is_separator() else {str(target)}
            (p,), before = line.args_copy(), found.get(frozenset(flipped), 0)
            found[frozenset(flipped)] = p + before - 2 * p * before
    return {key: p for key, p in found.items() if key and p > 1e-12}


def test_an_export_keeps_the_observable_that_its_parts_lack(command):
    command.text("circuit", CASES / "dropped-observable.stim", "-o", "a.dem")
    assert exact_rate("a.dem", "ml") == pytest.approx(0.012)
    assert exact_rate(CASES / "dropped-observable.stim", "ml") == pytest.approx(0.012)


def test_a_plug_in_gets_the_model_as_it_was_written():
    errors = stim.Circuit.from_file(CASES / "dropped-observable.stim").detector_error_model()
    assert exact_rate(errors, qk.sinter_decoders()["qeckit-ml"]) == pytest.approx(0.012)


def test_an_export_has_only_the_errors_of_its_circuit(command):
    for name in "five.dem", "five.stim":
        command.text("circuit", "five-qubit", "-p", 0.002, "-o", name)
    theirs = symptoms(stim.Circuit.from_file("five.stim").detector_error_model())
    assert symptoms(stim.DetectorErrorModel.from_file("five.dem")) == pytest.approx(theirs)


@pytest.mark.parametrize(
    "decoder", ["ml", "likeliest", "matching", "matching-correlated", "relay", "bposd", "bplsd"]
)
def test_a_part_with_no_detector_works_in_every_decoder(decoder):
    assert exact_rate(CASES / "bare-observable.dem", decoder) == pytest.approx(0.012)


@pytest.mark.filterwarnings("ignore:Matching miscorrects")
def test_matching_accepts_what_stim_decomposes():
    circuit = stim.Circuit.from_file(CASES / "y-only.stim")
    shots = stims_shots(circuit, 100_000)
    graph = pymatching.Matching(stims_model(circuit, decompose_errors=True))
    theirs = graph.decode_batch(shots[0], bit_packed_shots=True, bit_packed_predictions=True)
    assert 0 < failures(qk.make_decoder(circuit, "matching"), shots) <= (theirs != shots[1]).sum()


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize(
    ("task", "distance"),
    [
        ("surface_code:rotated_memory_z", 5),
        ("repetition_code:memory", 9),
        ("color_code:memory_xyz", 3),
    ],
)
def test_auto_takes_the_same_decoder_for_both(task, distance, decomposed):
    circuit = generated(task, distance)
    errors = stims_model(circuit, decompose_errors=decomposed, ignore_decomposition_failures=True)
    assert qk.make_decoder(errors).name == qk.make_decoder(circuit).name


def test_gauge_detectors_need_their_flag(command):
    path = CASES / "gauge-detector.stim"
    assert "--allow-gauge-detectors" in command.error("simulate", path)
    circuit = stim.Circuit.from_file(path)
    rate = exact_rate(circuit.detector_error_model(allow_gauge_detectors=True), "ml")
    (found,) = command.json("simulate", path, "--allow-gauge-detectors")
    assert found["rate"] == pytest.approx(rate)
    command.text("circuit", path, "--allow-gauge-detectors", "-o", "g.dem")
    assert symptoms(stim.DetectorErrorModel.from_file("g.dem"))[frozenset({"D2"})] == 0.5
    circuit.compile_detector_sampler().sample_write(200, filepath="s.01", append_observables=True)
    words = "decode", path, "--in", "s.01", "--appended-observables"
    assert "--allow-gauge-detectors" in command.error(*words)
    assert command.json(*words, "--allow-gauge-detectors")["unexplained"] == 0
    words = "simulate", path, "--allow-gauge-detectors", "--postselect-detectors", 2
    assert "Detector 2 is random" in command.error(*words)
    for name in "simulate", "circuit", "polynomial":
        assert "no effect" in command.error(name, "steane", "--allow-gauge-detectors")


def test_a_parity_of_gauge_detectors_is_still_used():
    text = """R 0 1
        X_ERROR(0.1) 0
        MPP X0*X1
        DETECTOR rec[-1]
        Z_ERROR(0.2) 0
        MPP X0*X1
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"""
    assert exact_rate(stim.Circuit(text), "ml", allow_gauge_detectors=True) == 0


def with_heralds_after_each_h(circuit, p):
    # Each herald is a record, which moves the earlier ones further back.
    result, places = stim.Circuit(), []
    for item in circuit.flattened():
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            offsets = [places[it.value] - result.num_measurements for it in item.targets_copy()]
            result.append(item.name, list(map(stim.target_rec, offsets)), item.gate_args_copy())
            continue
        places += range(result.num_measurements, result.num_measurements + item.num_measurements)
        result.append(item)
        for target in item.targets_copy() if item.name == "H" else ():
            result.append("HERALDED_ERASE", [target], p)
            result.append("DETECTOR", [stim.target_rec(-1)])
    return result


HERALDED = {
    "few": (lambda: stim.Circuit.from_file(CASES / "few-heralds.stim"), 20_000, 60),
    "after H": (lambda: with_heralds_after_each_h(generated(), 1e-4), 60_000, 65),
}


@pytest.mark.parametrize("decoder", ["matching", "matching-correlated", "relay", "auto"])
@pytest.mark.parametrize("name", HERALDED)
def test_a_model_with_heralds_decodes_as_well_as_its_circuit(name, decoder):
    build, count, most = HERALDED[name]
    circuit = build()
    shots = stims_shots(circuit, count)
    of_circuit = failures(qk.make_decoder(circuit, decoder), shots)
    assert of_circuit < most
    for decomposed in False, True:
        errors = stims_model(circuit, decompose_errors=decomposed)
        assert failures(qk.make_decoder(errors, decoder), shots) <= 1.2 * of_circuit


def test_no_boundary_detector_passes_for_a_herald():
    circuit = with_heralds_after_each_h(generated(), 1e-4)
    heralds = heralds_of(qk.FaultModel.from_circuit(circuit)).detectors
    assert len(heralds) == circuit.num_detectors - 24
    assert np.array_equal(
        heralds_of(qk.FaultModel.from_dem(stims_model(circuit))).detectors, heralds
    )


@pytest.mark.parametrize("fraction", [0.1, 0.9])
def test_correlated_matching_with_heralds_is_no_worse_than_pymatchings(fraction):
    circuit = qk.memory_circuit("surface:3", "circuit", 0.006, erasure_fraction=fraction, basis="z")
    shots = stims_shots(circuit.to_stim(), 5000)
    errors = stims_model(circuit.to_stim(), decompose_errors=True)
    theirs = pymatching.Matching.from_detector_error_model(errors, enable_correlations=True)
    predicted = theirs.decode_batch(
        shots[0], bit_packed_shots=True, bit_packed_predictions=True, enable_correlations=True
    )
    they_fail = (predicted != shots[1]).any(axis=1)
    for source in circuit, errors:
        decoder = qk.make_decoder(source, "matching-correlated")
        we_fail = (decoder.decode(shots[0]) != shots[1]).any(axis=1)
        # A sign test on the shots that only one of the two gets wrong.
        worse, better = (we_fail & ~they_fail).sum(), (they_fail & ~we_fail).sum()
        assert we_fail.any() and worse - better <= 2 * np.sqrt(worse + better)


def test_faults_with_equal_detectors_stay_apart_until_the_heralds_are_applied():
    settings = {"noise": "data_erasure=p,readout=0.01p", "p": 0.01, "rounds": 5, "seed": 1}
    auto, bposd = qk.simulate("4-2-2", decoder=["auto", "bposd"], max_shots=20_000, **settings)
    assert auto.errors <= 1.3 * bposd.errors < 80
    rates = [exact_rate("4-2-2", it, noise="erasure", p=0.001) for it in ("relay", "ml")]
    assert rates == pytest.approx([4.5e-6, 4.5e-6], rel=0.01)


def test_split_leaves_the_detectors_of_one_basis_together():
    code = qk.load_code(CASES / "subsystem-product.txt", gauge=True)
    circuit = qk.memory_circuit(code, "circuit", 0.001, basis="z")
    shots = stims_shots(circuit.to_stim(), 6000)
    split, whole = (
        failures(qk.make_decoder(circuit, "bposd", split=it), shots) for it in (True, False)
    )
    assert split < 1.25 * whole


def test_the_distance_of_a_model_says_that_it_counts_heralds():
    circuit = qk.memory_circuit("surface:3", "erasure", 0.1)
    assert qk.circuit_distance(circuit) == 3
    with pytest.warns(qk.QecKitWarning, match="look like heralds"):
        assert qk.circuit_distance(stims_model(circuit.to_stim())).lower >= 3
