"""Steane's and Knill's rounds, against Stim's flows, distances and post-selected shots."""

from pathlib import Path

import numpy as np
import pytest
import stim
from scipy.stats import binomtest

import qeckit as qk
from qeckit.algebra import gf2
from qeckit.algebra.randomness import stream_key
from qeckit.experiments.memory import MemoryExperiment
from qeckit.faults.model import shot_rows
from qeckit.faults.retries import RetrySampler
from qeckit.faults.retry_tags import retried_blocks
from qeckit.noise.models import NoiseSpecification
from tests.extraction.test_fault_tolerance import stims_distance

STYLES = ("steane", "knill")
CODES = ("steane", "-XXXX,ZZZZ,-YYYY", "-ZZI,IZZ", "XXXXXX,-ZZZZZZ", "bacon-shor:2")
JOB = {"noise": "circuit", "rounds": 2, "seed": 1, "workers": 1}


def memory(code, style, noise="circuit", **options):
    parsed = NoiseSpecification.parse(noise)
    return MemoryExperiment(qk.load_code(code), parsed, style=style, **options)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("code", CODES[:-1])
def test_a_round_measures_each_generator_and_keeps_each_logical_operator(code, style):
    experiment = memory(code, style)
    round_, code = experiment.round, experiment.code
    circuit, size = round_.circuit.to_stim(), len(round_.qubits)

    def on(block, pauli):
        return stim.PauliString(str(block.placed(pauli, size)))

    for generator, results in zip(code.generators, round_.outcomes, strict=True):
        assert circuit.has_flow(stim.Flow(input=on(round_.block, generator), measurements=results))
    for pauli in (*code.generators, *code.logical_x, *code.logical_z):
        after = on(round_.following.block, pauli)
        assert circuit.has_flow(stim.Flow(input=on(round_.block, pauli), output=after))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("code", CODES)
def test_no_detector_fires_without_faults_in_any_basis_or_number_of_rounds(code, style):
    for rounds, basis, noise in (1, "x", "circuit"), (2, "z", "si1000"), (5, "both", "circuit"):
        circuit = memory(code, style, noise, rounds=rounds, basis=basis).at(1e-3).to_stim()
        circuit.detector_error_model()  # raises on a random detector or observable
        assert not circuit.reference_detector_and_observable_signs()[0].any()


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("code", ["steane", "surface:3", "shor"])
def test_the_round_keeps_the_distance(code, style):
    circuit = qk.memory_circuit(code, "circuit", 1e-3, rounds=2, extraction=style)
    found = qk.circuit_distance(circuit)
    assert (found.lower, found.upper, stims_distance(circuit.to_stim())) == (3, 3, 3)


def test_a_budget_prepares_one_block_after_the_other():
    circuit = qk.memory_circuit("steane", "circuit", 1e-3, extraction="steane", max_qubits=15)
    assert circuit.num_qubits == 15 + 1  # and the reference
    assert stims_distance(circuit.to_stim()) == 3
    with pytest.raises(qk.QecKitError, match="at least 15 qubits"):
        qk.memory_circuit("steane", "circuit", 1e-3, extraction="steane", max_qubits=14)


@pytest.mark.parametrize("style", STYLES)
def test_retried_blocks_give_the_shots_that_post_selection_leaves(style):
    circuit, shots = qk.memory_circuit("steane", "circuit", 0.02, rounds=2, extraction=style), 60000
    model, blocks = qk.FaultModel.from_circuit(circuit), retried_blocks(circuit)
    assert len(blocks) == 4
    sampler = circuit.to_stim().compile_detector_sampler(seed=1)
    theirs = sampler.sample(2 * shots, append_observables=True)
    is_rejected = np.array([theirs[:, block].any(axis=1) for block in blocks])
    theirs = theirs[~is_rejected.any(axis=0)]

    flips = shot_rows(model)
    retrying, rows = RetrySampler(model, flips, blocks), gf2.zeros(shots, flips.width)
    retrying.add_shots(stream_key(1, 0), 0, rows)
    bits, first_observable = gf2.unpack(rows, flips.width), 8 * -(-model.num_detectors // 8)
    ours = np.hstack([bits[:, : model.num_detectors], bits[:, first_observable:][:, :2]])
    ours, theirs = ours.astype(float), theirs.astype(float)
    assert ours.T @ ours / shots == pytest.approx(theirs.T @ theirs / len(theirs), abs=0.013)
    acceptance = retrying.attempts.accepted / retrying.attempts.tried
    assert acceptance == pytest.approx(1 - is_rejected.mean(), abs=0.004)

    later = gf2.zeros(100, flips.width)
    retrying.add_shots(stream_key(1, 0), 2000, later)
    assert np.array_equal(later, rows[2000:2100])


def test_every_way_to_a_rate_leaves_out_rejected_blocks(command):
    job = JOB | {"p": 0.004, "max_shots": 6000, "max_errors": 6000}
    (own,) = qk.simulate("steane", extraction="knill", out="knill.jsonl", **job)
    assert own.discards is None and own.acceptance_low < own.acceptance < own.acceptance_high < 1
    assert qk.load_results("knill.jsonl")[0].acceptance == own.acceptance
    for name in "knill.stim", "knill.dem":
        words = "--extraction", "knill", "--rounds", 2, "-p", 0.004, "-o", name
        command.text("circuit", "steane", *words)
        assert "discard each shot" in command.err
    sampling = {"seed": 1, "workers": 1, "max_shots": 6000, "max_errors": 6000}
    others = [
        *qk.simulate(["knill.stim", "knill.dem"], **sampling),
        *qk.simulate("knill.stim", method="tableau", **sampling),
        *qk.simulate("knill.stim", budget=True, **sampling),
    ]
    for other in others:
        assert other.acceptance == pytest.approx(own.acceptance, abs=0.002)
        assert other.low < own.high and own.low < other.high


def test_the_rate_is_that_of_stims_accepted_shots():
    circuit = qk.memory_circuit("surface:3", "circuit", 0.004, rounds=2, extraction="steane")
    sampler = circuit.to_stim().compile_detector_sampler(seed=1)
    events, flips = sampler.sample(8000, separate_observables=True, bit_packed=True)
    fired = np.unpackbits(events, axis=1, bitorder="little")
    kept = ~fired[:, np.concatenate(retried_blocks(circuit))].any(axis=1)
    guesses = qk.make_decoder(circuit, "relay").decode(events[kept])
    (found,) = qk.simulate(circuit, decoder="relay", seed=1, workers=1, max_errors=1500)
    failures = int((guesses != flips[kept]).any(axis=1).sum())
    assert binomtest(failures, int(kept.sum()), found.rate).pvalue > 1e-3


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    ("code", "options", "words"),
    [
        ("five-qubit", {}, "needs a CSS code.*bare, flag, shared-flag or shor"),
        ("steane", {"method": "rare"}, "method='sample'"),
        ("steane", {"noise": "phenomenological"}, "several results"),
        ("steane", {"schedule": {"layers": []}}, "schedule"),
    ],
)
def test_what_cannot_work_is_refused(style, code, options, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.simulate(code, extraction=style, p=1e-3, **JOB | options)


@pytest.mark.parametrize("style", STYLES)
def test_a_traced_round_follows_random_faults_and_retries_its_blocks(style):
    rejections = 0
    for seed in range(25):
        traced = qk.CorrectionRound("steane", "+", seed, extraction=style)
        record = traced.run_round(noise="circuit", p=0.01)
        rejections += len(record.rejections)
        assert record.flags == "00"
        # The tableau itself must hold the error that was carried beside it.
        syndrome = [not traced.residual.commutes(it) for it in traced.code.generators]
        assert traced.extract_syndrome().tolist() == syndrome
    assert rejections


def test_trace_shows_the_blocks(command):
    text = command.text("trace", "steane", "--extraction", "knill", "--error", "X3", "--rounds", 1)
    assert "|+> block 7 to 13" in text and "The data qubits carry X3:" in text
    assert "The error was corrected." in text


def test_the_stored_sample_with_an_acceptance_opens_whole():
    (stored,) = qk.load_results(Path(__file__).parents[1] / "results-format-3-blocks.jsonl")
    assert (stored.extraction, stored.qubits, stored.errors) == ("knill", 23, 14)
    assert stored.acceptance == pytest.approx(0.9686, abs=1e-4)
