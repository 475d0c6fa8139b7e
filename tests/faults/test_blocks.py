import tracemalloc

import numpy as np
import pytest

import qeckit as qk
from qeckit.faults import error_models, graphlike, mechanisms


def model_of(code, rounds):
    return qk.FaultModel.from_circuit(qk.memory_circuit(code, "circuit", 0.01, rounds=rounds))


@pytest.mark.parametrize("code", ["surface:3", "five-qubit"])
def test_the_size_of_blocks_changes_nothing(code, monkeypatch):
    def derived():
        model = model_of(code, 3)
        found = graphlike.decompose(model)
        probabilities = mechanisms.mechanisms(model).probabilities
        errors = error_models.decomposed_error_model(model, found.rows, found.parts, probabilities)
        return probabilities.tolist(), found.forced, found.undecomposed, str(errors)

    whole = derived()
    monkeypatch.setattr(mechanisms, "_BLOCK_OUTCOMES", 7)
    monkeypatch.setattr(graphlike, "_SYMPTOMS_PER_CALL", 3)
    monkeypatch.setattr(error_models, "_BLOCK_ERRORS", 5)
    assert derived() == whole


def test_a_long_experiment_is_decomposed_in_little_memory():
    graphlike.decompose(model_of("surface:3", 3))
    model = model_of("surface:3", 1000)
    tracemalloc.start()
    try:
        found = graphlike.decompose(model)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not np.any(found.parts.times(found.rows).differs_from(model.symptoms))
    assert peak < 300 * model.symptoms.height
