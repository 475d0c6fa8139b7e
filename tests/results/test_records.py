"""Stored records: their keys, and which of them a later run or a merge may use."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.estimation.splitting.plan import Plan
from qeckit.estimation.splitting.replica import Replica, Walk
from qeckit.results.storage.results_file import ResultRecord, parse_records, typed_records
from qeckit.results.updates import with_counts, with_walk
from tests.oracles import assert_near

FORMAT_1 = Path(__file__).parents[1] / "results-format-1.jsonl"
BLANK = qk.Result(code="code", decoder="ml", method="sample", rate=0.0, low=0.0, high=1.0)


def merged(*records):
    Path("r.jsonl").write_bytes(b"".join(record.line() for record in records))
    (result,) = qk.load_results("r.jsonl")
    return result


def record(result, seed, walk=None):
    result = replace(result, seed=seed, seconds=1.0)
    return ResultRecord(result, "point", None, "subject", "hash", walk, {})


def walked(seed, listed, exact, values):
    replicas = tuple(Replica(value, listed + 1, 0.0, n % 2 == 1) for n, value in enumerate(values))
    walk = Walk(Plan(listed, exact, 0.5, listed + 1, 10, 10), replicas)
    return record(with_walk(BLANK, walk), seed, walk)


def test_typed_records_lose_nothing_of_format_1():
    stored = list(parse_records(FORMAT_1.read_bytes(), FORMAT_1))
    for old, typed in zip(stored, typed_records(stored), strict=True):
        del old["check"], old["format"]
        new = json.loads(typed.line())
        if "replica_values" in old:
            for number, values in enumerate(old["replica_values"]):
                values.append(number % 2 == 1)
        assert {key: new[key] for key in old} == old


def test_a_request_of_format_1_is_known_again():
    shutil.copy(FORMAT_1, "r.jsonl")
    (result,) = qk.simulate("five-qubit", p=0.01, out="r.jsonl")
    assert result.rate == pytest.approx(9.779550815e-4)
    assert Path("r.jsonl").read_bytes() == FORMAT_1.read_bytes()


def test_other_decoder_options_are_another_point():
    def run(order, out):
        options = {"decoder": "bposd", "decoder_options": {"osd_order": order}}
        return qk.simulate("steane", p=0.1, max_shots=2000, seed=1, out=out, **options)[0]

    stored = [run(order, "r.jsonl") for order in (0, 4)]
    assert [it.decoder_options["osd_order"] for it in stored] == [0, 4]
    assert stored == [run(order, None) for order in (0, 4)] == qk.load_results("r.jsonl")


def test_counts_that_run_past_the_last_failure_do_not_answer_max_errors():
    options = {"p": 0.01, "seed": 1}
    (past,) = qk.simulate("steane", max_shots=20_000, out="r.jsonl", **options)
    assert_near(past, 1.578207245e-3)
    (fresh,) = qk.simulate("steane", max_errors=past.errors, **options)
    assert fresh.shots < past.shots
    assert qk.simulate("steane", max_errors=past.errors, out="r.jsonl", **options) == [fresh]


def test_counts_that_end_on_the_last_failure_need_no_more_shots(monkeypatch):
    options = {"p": 0.01, "seed": 1, "max_errors": 30, "out": "r.jsonl"}
    (first,) = qk.simulate("steane", **options)
    assert_near(first, 1.578207245e-3)
    monkeypatch.delattr("qeckit.estimation.task.Task.count")
    assert qk.simulate("steane", max_shots=10**6, **options) == [first]


def test_a_circuit_that_finds_a_codes_result_keeps_its_parameters():
    (of_code,) = qk.simulate("steane", p=0.1, out="r.jsonl")
    (of_circuit,) = qk.simulate(qk.memory_circuit("steane", p=0.1), out="r.jsonl")
    assert (of_circuit.rate, of_circuit.d, of_circuit.p) == (of_code.rate, 3, None)


def test_merged_seeds_keep_their_discards():
    blank = replace(BLANK, decoder=None, postselect=True)
    total = merged(
        record(with_counts(blank, 1000, 10, 500), 1), record(with_counts(blank, 3000, 20, 1000), 2)
    )
    assert (total.shots, total.errors, total.discards) == (4000, 30, 1500)
    assert (total.rate, total.discard_rate) == (30 / 2500, 1500 / 4000)


def test_replicas_merge_only_if_the_same_sets_were_summed_exactly():
    longest = walked(1, 2, 1e-6, [2e-6] * 20)
    alike, unlike = walked(2, 2, 1e-6, [5e-6] * 10), walked(3, 1, 0.0, [4e-6] * 10)
    total = merged(unlike, longest, alike)
    assert total.replicas == 30
    assert total.rate == pytest.approx(1e-6 + 3e-6)


def test_of_several_methods_the_surest_is_taken():
    def rare(rate, high, converged):
        result = replace(BLANK, method="rare", rate=rate, high=high, converged=converged)
        return walked(1, 1, 0.0, [rate])._replace(result=result)

    sampled = record(with_counts(BLANK, 10_000, 100, None), 1)
    width = sampled.result.high - sampled.result.low
    assert merged(sampled, rare(width / 4, width / 2, True)).method == "rare"
    assert merged(sampled, rare(width, 2 * width, True)).method == "sample"
    assert merged(sampled, rare(width / 4, width / 2, False)).method == "sample"
    assert merged(sampled, rare(0.0, width / 100, False)).method == "sample"
