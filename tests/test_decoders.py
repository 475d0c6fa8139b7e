import numpy as np
import pymatching
import pytest
from oracles import all_errors, generated, group_members, small_random_codes

import qeckit as qk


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


@pytest.mark.parametrize("decoder", ["ml", "lookup", "matching", "bposd", "auto"])
@pytest.mark.parametrize("p", [0.0, 0.1])
def test_every_decoder_is_a_majority_vote_on_the_repetition_code(decoder, p):
    (result,) = qk.simulate("repetition:5", noise="bit-flip", p=p, decoder=decoder, method="exact")
    assert result.rate == pytest.approx(10 * p**3 - 15 * p**4 + 6 * p**5)


@pytest.mark.parametrize("decoder", ["ml", "lookup", "matching", "bposd"])
def test_every_decoder_takes_certain_faults(decoder):
    (result,) = qk.simulate("bit-flip", noise="bit-flip", p=1, decoder=decoder, max_shots=20)
    assert result.errors in (0, 20)


@pytest.mark.parametrize("distance", [3, 5])
def test_matching_is_as_good_as_pymatching_on_stims_model(distance):
    circuit = generated(distance=distance, p=0.005)
    model = qk.FaultModel.from_circuit(circuit)
    detectors, observables = model.sample(50_000, seed=1)
    peer = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    predicted = peer.decode_batch(detectors, bit_packed_shots=True, bit_packed_predictions=True)
    ours = failures(qk.make_decoder(model, "matching"), detectors, observables)
    assert ours == pytest.approx((predicted != observables).sum(), rel=0.03)


def test_matching_keeps_the_likelier_of_parallel_edges():
    text = "X_ERROR(0.01) 0\nX_ERROR(0.2) 1\nM 0 1\nDETECTOR rec[-1] rec[-2]"
    text += "\nOBSERVABLE_INCLUDE(0) rec[-1]"
    decoder = qk.make_decoder(qk.FaultModel.from_circuit(text), "matching")
    assert decoder.decode(np.array([[1]], np.uint8)).tolist() == [[1]]


@pytest.mark.parametrize(
    ("code", "decoder", "remedy"),
    [
        ("steane", "matching", "bposd"),
        ("five-qubit", "matching", "bposd"),
        ("surface:7", "ml", "matching"),
    ],
)
def test_a_decoder_refuses_what_it_cannot_represent(code, decoder, remedy):
    with pytest.raises(qk.QecKitError, match=remedy):
        qk.make_decoder(model_of(code), decoder)


def test_auto_falls_back_as_models_grow():
    assert qk.make_decoder(model_of("surface:3")).name == "ml"
    assert qk.make_decoder(model_of("surface:7")).name.startswith("likeliest+matching")
    assert qk.make_decoder(model_of("surface:5", "circuit", 1e-3)).name.startswith("matching")


def test_unpacked_shots_are_refused():
    with pytest.raises(qk.QecKitError, match="packbits"):
        qk.make_decoder(model_of("steane")).decode(np.zeros((3, 12), bool))
