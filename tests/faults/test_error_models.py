"""Detector error models in and out, against Stim and PyMatching."""

from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import qeckit as qk
from tests.oracles import assert_same_statistics, generated, unpack

VOTE = "error[left](0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1\n"


def errors_of(model):
    """The probability of each set of targets, with repeats expanded and hints dropped by Stim."""
    found = {}
    for error in model.flattened():
        targets = set()
        for target in error.targets_copy() if error.type == "error" else ():
            targets ^= set() if target.is_separator() else {str(target)}
        if targets:
            (p,), q = error.args_copy(), found.get(frozenset(targets), 0)
            found[frozenset(targets)] = p + q - 2 * p * q
    return found


def test_nested_repeats_are_sampled_as_stim_samples_them():
    text = """
        error(0.2) D0 L1
        repeat 3 {
            error(0.1) D0 D1 ^ D1 D2 L0
            repeat 2 {
                error(0.3) D1 D1 D0
                shift_detectors(1) 1
            }
            error(0) D0 L0
            shift_detectors 2
        }
        error(0.9) D0
    """
    model, errors = qk.FaultModel.from_dem(text), stim.DetectorErrorModel(text)
    ours = map(unpack, model.sample(20_000, seed=1), (model.num_detectors, 2))
    theirs = errors.compile_sampler(seed=1).sample(20_000)[:2]
    assert_same_statistics(np.hstack(list(ours)), np.hstack(theirs))
    assert model.to_dem() == errors


def test_a_circuits_error_model_is_stims():
    circuit = generated(p=0.01)
    ours = qk.FaultModel.from_circuit(circuit).to_dem()
    assert errors_of(ours) == pytest.approx(errors_of(circuit.detector_error_model()), rel=1e-9)
    groups = (group for error in ours if error.type == "error" for group in error.target_groups())
    assert max(sum(it.is_relative_detector_id() for it in group) for group in groups) == 2


def test_outcomes_with_no_independent_form_are_written_with_a_warning():
    circuit = "PAULI_CHANNEL_2(0.1,0,0,0.1,0,0,0,0,0,0,0,0,0,0,0) 0 1\nM 0 1\n"
    model = qk.FaultModel.from_circuit(circuit + "DETECTOR rec[-1]\nDETECTOR rec[-2]")
    with pytest.warns(qk.QecKitWarning, match="approximate"):
        assert list(errors_of(model.to_dem()).values()) == pytest.approx([0.1, 0.1])


def test_a_circuits_file_gives_its_rate_and_distance(command):
    options = "--noise", "circuit", "-p", "0.01", "--rounds", "2", "--basis", "z"
    built = command.json("circuit", "repetition:3", *options, "-o", "c.dem")
    read = command.json("circuit", "c.dem")
    assert read["circuit_distance"] == built["circuit_distance"]
    assert len(read["witness"]) == 3
    assert all(stim.DetectorErrorModel.from_file("c.dem").get_detector_coordinates().values())
    (ours,), (theirs,) = (
        command.json("simulate", "c.dem"),
        command.json("simulate", "repetition:3", *options),
    )
    assert (ours["method"], ours["rate"]) == ("exact", pytest.approx(theirs["rate"], rel=1e-9))


@pytest.mark.parametrize("flag", ["-p", "--bias", "--erasure-fraction", "--rounds"])
def test_a_model_takes_no_flag_that_would_be_ignored(command, flag, tmp_path):
    (path := tmp_path / "m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0")
    assert "is a detector error model" in command.error("circuit", path, flag, 1)


def test_hints_are_no_faults():
    errors = stim.DetectorErrorModel(
        "error(0.1) D0 L0 ^ D1\nerror(0.1) D0 ^ D2\nerror(0.1) D1 ^ D2"
    )
    assert str(qk.circuit_distance(errors)) == "3"
    assert qk.simulate(errors)[0].rate == pytest.approx(0.028)


@pytest.mark.parametrize("name", ["matching", "matching-correlated"])
def test_matching_follows_the_hints_as_pymatching_does(name):
    circuit = generated(distance=5, p=0.006)
    errors, correlated = circuit.detector_error_model(decompose_errors=True), name != "matching"
    shots = circuit.compile_detector_sampler(seed=1).sample(2000, bit_packed=True)
    peer = pymatching.Matching.from_detector_error_model(errors, enable_correlations=correlated)
    theirs = peer.decode_batch(shots, bit_packed_shots=True, enable_correlations=correlated)
    assert (qk.make_decoder(errors, name).decode(shots) != theirs).sum() <= 2
    assert (qk.make_decoder(circuit, name).decode(shots) != theirs).sum() <= 20


def test_a_model_is_stored_and_has_a_budget_by_its_tags():
    Path("vote.txt").write_text(VOTE.replace("L0", "L2"))
    (first,) = qk.simulate("vote.txt", budget=True, out="r.jsonl", rounds=2)
    assert (first.rate, first.tracked) == (pytest.approx(0.028), 1)
    assert first.error_budget["left"]["value"] == pytest.approx(0.018 / 0.028)
    assert qk.load_results("r.jsonl") == [first]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat 1000000000 {\nrepeat 1000000000 {\nerror(0.1) D0 L0\n}\n}", "1,000,.* errors"),
        ("error(0.1) L0\nrepeat 1000000000000 {\nshift_detectors 1\n}", "detectors, and the limit"),
        ("error(0.1) D0 L0\nerror(1.5) D0", "line 2"),
        ("error[open(0.1) D0", "not closed"),
        ("error(0.1) D0", "no observables"),
        ("# nothing\n", "no errors"),
    ],
)
def test_bad_models_are_refused(text, message):
    Path("m.dem").write_text(text)
    with pytest.raises(qk.QecKitError, match=message):
        qk.simulate("m.dem")


def test_post_selecting_some_detectors_decodes_the_rest():
    # D0 stays quiet if neither of the first two errors happens, or both, and then the vote is lost.
    errors, kept = stim.DetectorErrorModel(VOTE), 0.9**2 + 0.1**2
    (exact,) = qk.simulate(errors, postselect_detectors=[0])
    assert (exact.rate, exact.discard_rate) == pytest.approx((0.01 / kept, 1 - kept))
    for decoder in "matching", "relay":
        options = {"decoder": decoder, "max_shots": 50_000, "seed": 1, "out": "r.jsonl"}
        (sampled,) = qk.simulate(errors, postselect_detectors="0", **options)
        assert sampled.rate == pytest.approx(exact.rate, rel=0.15)
        assert sampled.discards == pytest.approx(9000, rel=0.04)
        assert qk.simulate(errors, **options)[0].rate == pytest.approx(0.028, rel=0.1)
    for detectors, message in ("0,1-2", "no detector 2"), ("1-0", "'1-0'"), ([-1], "-1"):
        with pytest.raises(qk.QecKitError, match=message):
            qk.simulate(errors, postselect_detectors=detectors)
