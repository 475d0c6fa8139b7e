"""Which results make a curve, and the rounds, observables and distances that it goes by."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.plots.style import offscreen_axes
from qeckit.results.curves import curves
from qeckit.results.storage.results_file import encode

TWENTY_FLIPS = "REPEAT 20 {\nX_ERROR(0.05) 0\n}\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]"


def shapes(results):
    return [(points[0].code, [item.p for item in points]) for points in curves(results)]


def test_unnamed_codes_are_told_apart_by_content():
    bit, phase = qk.StabilizerCode(["ZZI", "IZZ"]), qk.StabilizerCode(["XXI", "IXX"])
    options = {"noise": "bit-flip", "out": "r.jsonl"}
    results = qk.simulate(bit, p=0.01, **options) + qk.simulate(phase, p=0.02, **options)
    results += qk.simulate([phase, bit], p=0.03, **options)
    expected = [("code", [0.01, 0.03]), ("code (2)", [0.02, 0.03])]
    assert shapes(results) == shapes(qk.load_results("r.jsonl")) == expected


def test_unnamed_circuits_are_told_apart_also_in_exports():
    results = []
    for name, count, p in (("a", 1, 0.01), ("b", 2, 0.02), ("c", 1, 0.03)):
        text = "H 0\nTICK\nH 0\nTICK\n" * count + "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        options = {"noise": "circuit", "p": p, "max_shots": 100, "seed": 1, "out": f"{name}.jsonl"}
        results += qk.simulate(qk.Circuit.from_stim(text), **options)
        qk.export_results(f"{name}.jsonl", f"{name}.csv")
    expected = [("circuit", [0.01, 0.03]), ("circuit (2)", [0.02])]
    assert shapes(results) == shapes(qk.load_results(["a.csv", "b.csv", "c.csv"])) == expected


def test_a_distance_that_only_one_call_proved_does_not_split_a_curve():
    first, second = qk.simulate("steane", p=[0.01, 0.02])
    assert len(curves([replace(first, d=None), second])) == 1


def test_a_skipped_index_is_no_observable():
    circuit = qk.Circuit.from_stim(TWENTY_FLIPS)
    (result,) = qk.simulate(circuit, rounds=20, out="r.jsonl")
    assert result.rate_per_round == pytest.approx(0.05)
    experiment, line = Path("r.jsonl").read_bytes().splitlines(keepends=True)
    released = json.loads(line) | {"tracked": 2}
    del released["check"]
    Path("r.jsonl").write_bytes(experiment + encode("result", released))
    assert qk.load_results("r.jsonl") == qk.simulate(circuit, rounds=20, out="r.jsonl") == [result]


def test_corrected_rounds_are_stored():
    def run(rounds, seed, shots=100, out="r.jsonl"):
        circuit = qk.Circuit.from_stim(TWENTY_FLIPS)
        qk.simulate(circuit, rounds=rounds, seed=seed, max_shots=shots, out=out)
        (stored,) = qk.load_results(out)
        return stored.rounds, stored.shots

    assert run(2, seed=1) == (2, 100)
    assert run(20, seed=1) == (20, 100)
    assert run(2, seed=1) == (2, 100)
    assert run(10, seed=2) == (10, 200)
    assert run(20, seed=1, shots=50) == (20, 200)
    assert run(None, seed=1, shots=300) == (20, 400)
    qk.export_results("r.jsonl", "r.csv")
    assert qk.load_results("r.csv")[0].rounds == 20
    run(5, seed=3, out="other.jsonl")
    with pytest.warns(qk.QecKitWarning, match="5 rounds in other.jsonl, and 20 in r.csv"):
        assert qk.load_results(["other.jsonl", "r.csv"])[0].rounds == 20


def test_a_corrected_effective_distance_is_stored():
    options = {"noise": "bit-flip", "p": 0.1, "out": "r.jsonl"}
    qk.simulate("repetition:5", **options)
    experiment, line = Path("r.jsonl").read_bytes().splitlines(keepends=True)
    wrong = json.loads(line) | {"effective_distance": 1}
    del wrong["check"]
    Path("r.jsonl").write_bytes(experiment + encode("result", wrong))
    qk.simulate("repetition:5", **options)
    assert qk.load_results("r.jsonl")[0].effective_distance == 5


def sized(d, rate, lower, upper):
    bracket = {"lower": lower, "upper": upper, "exact": lower == upper}
    labels = {"code": f"color:{d}", "p": 0.001, "rounds": 1, "decoder": "none", "method": "sample"}
    bounds = {"rate": rate, "low": 0.99 * rate, "high": 1.01 * rate}
    return qk.Result(d=d, circuit_distance=bracket, **labels, **bounds)


def test_circuit_and_code_distances_are_never_mixed():
    proven = [sized(3, 1e-3, 2, 2), sized(5, 1e-4, 3, 3)]
    assert qk.suppression_factors(proven)[0.001].value == pytest.approx(100)
    mixed = [*proven, sized(7, 1e-5, 3, 4)]
    with pytest.warns(qk.QecKitWarning, match="all sizes are code distances"):
        assert qk.suppression_factors(mixed)[0.001].value == pytest.approx(10)
    for results, ticks in ((proven, [2, 3]), (mixed, [3, 5, 7])):
        ax = qk.plot_error_rates(results, offscreen_axes(), against="distance")
        assert list(ax.get_xticks()) == ticks


def test_sizes_with_no_kind_of_distance_in_common_are_refused():
    results = [replace(sized(3, 1e-3, 2, 2), d=None), sized(5, 1e-4, 3, 4)]
    with pytest.raises(qk.QecKitError, match="not all have a proven circuit distance"):
        qk.suppression_factors(results)
