"""Stored counts are extended only by a decoder and a sampler that give the same answers."""

import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.stats import binom

import qeckit as qk
from qeckit.decoders.external.matching import MatchingDecoder
from qeckit.decoders.registry import entry_of
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.splitting import replica as rare
from qeckit.estimation.splitting.estimate import pool
from qeckit.estimation.splitting.plan import Plan
from qeckit.estimation.task import SAMPLER_REVISION, Task
from qeckit.results.curves import curves
from tests.oracles import generated

FORMAT_2 = Path(__file__).parents[1] / "results-format-2.jsonl"


def run(shots, **settings):
    settings = {"noise": "bit-flip", "p": 0.1, "decoder": "matching", "seed": 1} | settings
    return qk.simulate("repetition:5", max_shots=shots, out="r.jsonl", **settings)[0]


def revise_matching(monkeypatch, changes_answers):
    def build(model, _):
        decoder = MatchingDecoder(model)
        if changes_answers:
            right = decoder.decode
            decoder.revision, decoder.decode = 2, lambda shots: right(shots) ^ 1
        return decoder

    revised = replace(entry_of("matching"), revision=2, build=build)
    monkeypatch.setattr("qeckit.decoders.external.matching.ENTRIES", [revised])


@pytest.mark.parametrize("shots", [2000, 3000])
def test_a_revised_decoder_starts_afresh(monkeypatch, shots):
    old = run(2000)
    revise_matching(monkeypatch, changes_answers=True)
    new = run(shots)
    assert (old.rate, new.rate) == pytest.approx((0.00856, 1), abs=0.006)
    stored = qk.load_results("r.jsonl")
    assert [(it.decoder_revision, it.shots) for it in stored] == [(1, 2000), (2, shots)]
    assert len(curves(stored)) == 2


def test_a_revision_that_changes_no_answer_here_keeps_the_counts(monkeypatch):
    old, before = run(2000), Path("r.jsonl").read_bytes()
    revise_matching(monkeypatch, changes_answers=False)
    monkeypatch.delattr(Task, "count")
    assert run(2000) == old
    assert Path("r.jsonl").read_bytes() == before


def test_a_revised_sampler_starts_afresh(monkeypatch):
    run(2000)
    for module in "point_run", "estimator":
        monkeypatch.setattr(f"qeckit.collection.{module}.SAMPLER_REVISION", SAMPLER_REVISION + 1)
    run(2000)
    assert len(qk.load_results("r.jsonl")) == 2


def test_a_seeds_shots_change_only_with_the_revision():
    """If this fails, raise SAMPLER_REVISION, so that no stored run is extended by other shots."""
    circuit, digest = qk.Circuit.from_stim(generated(p=0.01)), hashlib.sha256()
    for method in ("sample", "tableau"):
        for _, rows in Task(circuit, None, method).rows(1, range(200)):
            digest.update(rows.tobytes())
    assert (SAMPLER_REVISION, digest.hexdigest()[:12]) == (1, "a9adbe8116df")


def test_a_seeds_replicas_do_not_change_unnoticed():
    """Any unbiased replicas of one plan can be pooled, so a change here needs no new revision."""
    task = Task(qk.Circuit.from_stim(generated(p=0.01)), DecoderSpec("matching"))
    (replica,) = rare.run_replica(task, 1, Plan(1, 0.0, 1.0, 4, 400, 50), 0)
    assert f"{replica.value:.6e}" == "7.451432e-02"


def test_merged_runs_compare_short_mixing_with_long():
    plan = Plan(1, 0.0, 1.0, 5, 1, 1)
    one_run = [rare.Replica(1 + n % 2 + n / 1000, 2, 0.0, n % 2 == 1) for n in range(17)]
    assert not pool(plan, one_run).converged
    # By position, the second run's short replicas would stand among the first one's long ones.
    assert not pool(plan, one_run + one_run).converged


def test_format_2_opens_and_resumes():
    shutil.copy(FORMAT_2, "r.jsonl")
    lines = [json.loads(line) for line in FORMAT_2.read_text().splitlines()]
    assert {line["format"] for line in lines} == {2}
    sampled, walked = qk.load_results("r.jsonl")
    assert (sampled.shots, sampled.rate) == (2000, pytest.approx(0.00856, abs=0.006))
    assert walked.converged and walked.low < binom.sf(15, 31, 0.03) < walked.high
    assert run(3000).errors >= sampled.errors
    assert len(qk.load_results("r.jsonl")) == 2
