import sys

import numpy as np
import pymatching
import pytest
import sinter
import stim

import qeckit as qk
from qeckit.decoders.registry import DECODERS
from qeckit.faults.model_sectors import model_sectors, without_unused_sectors
from tests.oracles import all_errors, assert_near, generated, group_members, small_random_codes


def model_of(code, noise="depolarizing", p=0.05, **options):
    return qk.FaultModel.from_circuit(qk.memory_circuit(code, noise, p, **options))


def failures(decoder, detectors, observables):
    return int((decoder.decode(detectors) != observables).any(axis=1).sum())


@pytest.mark.parametrize("code", [code for code in small_random_codes(24, 6) if code.k], ids=repr)
def test_ml_matches_a_sum_over_every_error(code):
    errors, _, syndromes = all_errors(code)
    x, z = np.hsplit(errors, 2)
    probabilities = np.array([0.8, 0.025, 0.15, 0.025])[x + 2 * z].prod(axis=1)
    cosets = (np.arange(len(errors))[:, None] ^ group_members(code)).min(axis=1)
    totals, best = np.bincount(cosets, probabilities), {}
    for coset in set(cosets):
        key = syndromes[coset].tobytes()
        best[key] = max(best.get(key, 0), totals[coset])
    (result,) = qk.simulate(code, noise="biased", bias=3, p=0.2, decoder="ml")
    assert result.rate == pytest.approx(1 - sum(best.values()), rel=1e-9)


def test_lookup_takes_the_fewest_faults_where_ml_takes_the_likeliest():
    rates = [
        qk.simulate("bit-flip", noise="bit-flip", p=0.9, decoder=d)[0].rate
        for d in ("lookup", "ml")
    ]
    assert rates == pytest.approx([0.972, 0.028])


@pytest.mark.parametrize("decoder", [name for name in DECODERS if name != "elimination"])
@pytest.mark.parametrize("p", [0.0, 0.1])
def test_every_decoder_is_a_majority_vote_on_the_repetition_code(decoder, p):
    if decoder == "tesseract":
        pytest.importorskip("tesseract_decoder")
    (result,) = qk.simulate("repetition:5", noise="bit-flip", p=p, decoder=decoder, method="exact")
    assert result.rate == pytest.approx(10 * p**3 - 15 * p**4 + 6 * p**5)


@pytest.mark.parametrize(
    ("decoder", "errors"),
    [
        ("ml", 0),
        ("lookup", 20),
        ("matching", 0),
        ("relay", 0),
        ("bposd", 0),
        ("bplsd", 0),
        ("auto", 0),
    ],
)
def test_only_lookup_miscorrects_certain_faults(decoder, errors):
    (result,) = qk.simulate("bit-flip", noise="bit-flip", p=1, decoder=decoder, max_shots=20)
    assert result.errors == errors


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("name", ["matching", "matching-correlated"])
def test_matching_is_as_good_as_pymatching_on_stims_model(distance, name):
    circuit = generated(distance=distance, p=0.005)
    model = qk.FaultModel.from_circuit(circuit)
    detectors, observables = model.sample(50_000, seed=1)
    flag = {"enable_correlations": name != "matching"}
    peer = pymatching.Matching.from_detector_error_model(
        circuit.detector_error_model(decompose_errors=True), **flag
    )
    predicted = peer.decode_batch(
        detectors, bit_packed_shots=True, bit_packed_predictions=True, **flag
    )
    ours = failures(qk.make_decoder(model, name), detectors, observables)
    assert 0 < ours <= 1.03 * (predicted != observables).sum()


@pytest.mark.parametrize("name", ["matching", "matching-correlated"])
def test_matching_keeps_the_likelier_of_parallel_edges(name):
    text = "X_ERROR(0.01) 0\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-1] rec[-2]"
    text += "\nOBSERVABLE_INCLUDE(0) rec[-1]"
    decoder = qk.make_decoder(qk.FaultModel.from_circuit(text), name)
    assert decoder.decode(np.array([[1]], np.uint8)).tolist() == [[1]]


@pytest.mark.parametrize(
    ("code", "decoder", "remedy"),
    [
        ("steane", "matching", "relay"),
        ("five-qubit", "matching-correlated", "relay"),
        ("surface:7", "ml", "matching"),
    ],
)
def test_a_decoder_refuses_what_it_cannot_represent(code, decoder, remedy):
    with pytest.raises(qk.QecKitError, match=remedy):
        qk.simulate(code, p=0.01, decoder=decoder)


@pytest.mark.parametrize("decoder", ["matching", "matching-correlated"])
def test_matching_takes_a_users_hyperedges_as_stim_does_and_says_what_that_costs(decoder):
    with pytest.warns(qk.QecKitWarning, match="miscorrects .*% of the single faults.*relay"):
        qk.make_decoder(model_of("steane"), decoder)


def test_auto_falls_back_as_models_grow():
    assert qk.make_decoder(model_of("surface:3")).name == "ml"
    assert qk.make_decoder(model_of("surface:7")).name == "likeliest+relay"
    assert qk.make_decoder(model_of("surface:7", "bit-flip")).name == "likeliest+matching"
    assert qk.make_decoder(model_of("surface:5", "circuit", 1e-3)).name.startswith("matching")


def test_unpacked_shots_are_refused():
    with pytest.raises(qk.QecKitError, match="packbits"):
        qk.make_decoder(model_of("steane")).decode(np.zeros((3, 12), bool))


def test_auto_beats_correlated_matching_on_a_small_circuit():
    model = model_of("surface:3", "si1000", 1e-3, basis="z")
    shots = model.sample(300_000, seed=1)
    auto, correlated = (
        failures(qk.make_decoder(model, it), *shots) for it in ("auto", "matching-correlated")
    )
    assert auto < 0.9 * correlated


def test_matching_needs_only_the_sector_with_the_observable():
    model = qk.FaultModel.from_circuit(generated(distance=5, p=0.004))
    (sector,), smaller = model_sectors(model), without_unused_sectors(model)
    detectors, observables = model.sample(20_000, seed=1)
    own = np.packbits(
        np.unpackbits(detectors, axis=1, bitorder="little")[:, sector.detectors],
        axis=1,
        bitorder="little",
    )
    assert smaller.num_detectors == 72
    assert np.array_equal(
        qk.make_decoder(smaller, "matching").decode(own),
        qk.make_decoder(model, "matching").decode(detectors),
    )
    (result,) = qk.simulate(
        generated(distance=5, p=0.004), decoder="matching", max_shots=5000, seed=1
    )
    assert_near(
        result, failures(qk.make_decoder(model, "matching"), detectors, observables) / 20_000
    )


@pytest.mark.parametrize("name", ["bposd", "bplsd"])
@pytest.mark.parametrize("split", [False, True])
def test_belief_propagation_corrects_two_errors_and_forgets_earlier_shots(name, split):
    model = model_of("bb:72", p=0.03)
    detectors, _ = model.sample(500, seed=1)
    decoder = qk.make_decoder(model, name, split=split)
    assert np.array_equal(decoder.decode(detectors), decoder.decode(detectors[::-1])[::-1])
    found = qk.failure_polynomial(
        "bb:72", decoder=name, decoder_options={"split": split}, max_weight=2
    )
    assert found.counts == (0, 0, 0)


def test_options_are_checked_and_recorded(command):
    words = "simulate", "steane", "-p", "0.1", "--decoder", "bposd", "--decoder-option"
    (result,) = command.json(*words, "osd_order=1000", "--decoder-option", "bp_method=product_sum")
    assert (
        result["decoder_options"].items()
        >= {"osd_order": 1000, "bp_method": "product_sum", "max_iter": 30}.items()
    )
    assert "osd_order" in command.error(*words, "osdorder=1")
    assert "whole number" in command.error(*words, "max_iter=many")
    assert "ldpc refuses" in command.error(*words, "bp_method=guess")
    assert "by name" in command.error("simulate", "steane", "--decoder-option", "osd_order=1")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tesseract_decoder", None)
    with pytest.raises(qk.QecKitError, match=r"pip install '\.\[tesseract\]'"):
        qk.simulate("steane", p=0.1, decoder="tesseract")


class ThroughFiles(sinter.Decoder):
    def decode_via_files(self, **arguments):
        sinter.BUILT_IN_DECODERS["pymatching"].decode_via_files(**arguments)


@pytest.mark.parametrize("decoder", [sinter.BUILT_IN_DECODERS["pymatching"], ThroughFiles()])
def test_sinters_decoders_plug_in(decoder):
    (result,) = qk.simulate("repetition:5", noise="bit-flip", p=0.1, decoder=decoder)
    assert (result.decoder, result.rate) == (type(decoder).__name__, pytest.approx(0.00856))


def test_a_plug_in_matcher_is_never_left_to_drop_faults():
    with pytest.raises(qk.QecKitError, match="would drop"):
        qk.simulate("bb:72", p=0.1, decoder=sinter.BUILT_IN_DECODERS["pymatching"])


class Faulty:
    def __init__(self, answer):
        self.answer = answer

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.answer(len(bit_packed_detection_event_data))


@pytest.mark.parametrize(
    ("answer", "word"),
    [
        (lambda count: 1 / 0, "ZeroDivisionError"),
        (lambda count: np.zeros(count, np.uint8), "shape"),
        (lambda count: np.zeros((count, 1), bool), "bool"),
        (lambda count: np.full((count, 1), 128, np.uint8), "little"),
    ],
)
def test_a_faulty_plug_in_is_reported_by_name(answer, word):
    with pytest.raises(qk.QecKitError, match=f"Faulty .*{word}"):
        qk.simulate("steane", p=0.1, decoder=Faulty(answer), max_shots=100)


def test_our_decoders_plug_into_sinter():
    circuit = generated(p=0.005)
    ours, theirs = sorted(
        sinter.collect(
            num_workers=1,
            tasks=[sinter.Task(circuit=circuit)],
            decoders=["qeckit-matching", "pymatching"],
            custom_decoders=qk.sinter_decoders(),
            max_shots=50_000,
        ),
        key=lambda stats: stats.decoder,
    )
    assert ours.errors == pytest.approx(theirs.errors, rel=0.3)  # six sigma, as sinter has no seed


def test_an_error_model_keeps_its_repeats_and_its_parts():
    errors = stim.DetectorErrorModel("repeat 2 {\nerror(0.1) D0 L0 ^ D1\nshift_detectors 2\n}")
    decoder = qk.sinter_decoders()["qeckit-auto"].compile_decoder_for_dem(dem=errors)
    shots = np.array([[0], [3], [12], [15]], np.uint8)
    assert decoder.decode_shots_bit_packed(
        bit_packed_detection_event_data=shots
    ).ravel().tolist() == [0, 1, 1, 0]
