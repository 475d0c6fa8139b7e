"""An experiment needs a fault model, and a circuit only for the tableau."""

import pickle

import pytest

import qeckit as qk
from qeckit.collection.workers.jobs import pack_task
from qeckit.decoders.spec import DecoderSpec
from qeckit.estimation.task import Task
from tests.oracles import assert_near

# Of the five-qubit code at p = 0.1, by brute force.
RATE = 7.950814815e-2


def model_at(p):
    return qk.FaultModel.from_circuit(qk.memory_circuit("five-qubit", p=p))


def run(model, method, out=None):
    return qk.simulate(model, method=method, seed=1, out=out)[0]


@pytest.mark.parametrize("method", ["exact", "rare"])
def test_a_model_alone_gives_the_exact_rate(method):
    result = run(model_at(0.1), method)
    assert (result.method, result.tracked) == (method, 2)
    assert result.rate == pytest.approx(RATE, rel=1e-8)


def test_a_model_alone_is_sampled_stored_and_resumed(tmp_path):
    result = run(model_at(0.1), "sample", "r.jsonl")
    assert_near(result, RATE)
    stored = (tmp_path / "r.jsonl").read_bytes()
    assert [run(model_at(0.1), "sample", "r.jsonl")] == [result] == qk.load_results("r.jsonl")
    assert (tmp_path / "r.jsonl").read_bytes() == stored


def test_a_model_is_known_by_its_content():
    first, same, other = (Task(model_at(p), DecoderSpec("ml")).digest for p in (0.1, 0.1, 0.2))
    assert first == same != other


@pytest.mark.parametrize("source", [model_at, lambda p: qk.memory_circuit("five-qubit", p=p)])
def test_what_an_experiment_has_built_does_not_travel(source):
    task = Task(source(0.1), DecoderSpec("ml"))
    size = len(pack_task(task))
    errors = task.count(1, range(20_000)).errors
    assert errors == pytest.approx(20_000 * RATE, rel=0.1)
    assert len(packed := pack_task(task)) == size
    assert pickle.loads(packed).count(1, range(20_000)).errors == errors


def test_a_model_that_cannot_be_run_is_refused():
    with pytest.raises(qk.QecKitError, match="no gates"):
        Task(model_at(0.1), DecoderSpec("ml"), "tableau")
    unobserved = qk.FaultModel.from_circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]")
    with pytest.raises(qk.QecKitError, match="no observables"):
        Task(unobserved, DecoderSpec("ml"))
