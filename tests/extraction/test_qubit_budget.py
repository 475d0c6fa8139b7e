import json
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification
from qeckit.plots.curve_labels import describe_curves
from qeckit.plots.round_diagram import generator_diagram
from qeckit.results.curves import curves
from tests.extraction.test_fault_tolerance import stims_distance
from tests.oracles import small_random_codes

STYLES = ("bare", "flag", "shared-flag", "shor")
JOB = {"noise": "circuit", "p": 1e-3, "rounds": 1, "max_shots": 10, "seed": 1, "workers": 1}


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr("qeckit.extraction.qubit_budget._MOST_STEPS", 5)


def memory(code, noise="circuit", **options):
    return MemoryExperiment(qk.load_code(code), NoiseSpecification.parse(noise), **options)


def least(code, style):
    with pytest.raises(qk.QecKitError, match=r"at least \d+ qubits") as caught:
        memory(code, style=style, max_qubits=0)
    return int(str(caught.value).split("at least ")[1].split()[0])


def assert_deterministic(experiment):
    circuit = experiment.at(1e-3).to_stim()
    circuit.detector_error_model()  # raises on a random detector or observable
    assert not circuit.reference_detector_and_observable_signs()[0].any()


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("code", [it for it in small_random_codes(8) if it.k and it.rank], ids=repr)
@pytest.mark.parametrize("style", STYLES)
def test_a_round_in_any_budget_measures_each_signed_generator(code, style):
    for extra, noise in (0, "circuit"), (2, "si1000"):
        budget = least(code, style) + extra
        experiment = memory(code, noise, style=style, max_qubits=budget, rounds=2)
        round_ = experiment.round
        assert round_.circuit.num_qubits == experiment.qubits <= budget
        for layer in round_.layers:
            qubits = [qubit for item in layer.instructions() for qubit in item.qubits]
            assert len(set(qubits)) == len(qubits)
        ancillas = stim.Circuit("R " + " ".join(map(str, round_.ancillas)))
        circuit = ancillas + round_.circuit.to_stim()
        for generator, results in zip(code.generators, round_.outcomes, strict=True):
            pauli = stim.PauliString(str(generator))
            assert circuit.has_flow(stim.Flow(input=pauli, measurements=results))
        assert_deterministic(experiment)


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("style", ["auto", "flag", "shared-flag", "shor"])
def test_steane_keeps_its_distance_on_reused_ancillas(style):
    budget = 12 if style == "shor" else 10
    circuit = qk.memory_circuit(
        "steane", "circuit", 1e-3, rounds=2, basis="z", extraction=style, max_qubits=budget
    )
    assert circuit.num_qubits == budget
    assert stims_distance(circuit.to_stim()) == 3


def test_the_colour_code_keeps_distance_five_in_26_qubits():
    experiment = memory("color:5", max_qubits=26)
    assert experiment.qubits == 26
    assert str(qk.circuit_distance(experiment.at(1e-3), workers=1)) == "5"


def test_shared_flags_are_fewer_and_keep_the_distance():
    shared = memory("steane", style="shared-flag", rounds=2)
    assert shared.qubits < memory("steane", style="flag").qubits
    assert stims_distance(shared.at(1e-3).to_stim()) == 3


def test_a_budget_with_room_for_all_changes_nothing():
    plain, roomy = memory("steane"), memory("steane", max_qubits=19)
    assert (roomy.at(1e-3), roomy.identity) == (plain.at(1e-3), plain.identity)


def test_two_ancillas_take_half_the_layers_of_one():
    # A check of weight 4 holds its ancilla for 7 layers.
    one, two = (len(memory("steane", style="bare", max_qubits=it).round.layers) for it in (8, 9))
    assert (one, two) == (42, 21)


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("style", STYLES)
def test_a_subsystem_code_keeps_its_gauge_checks_in_sequence(style):
    code = qk.SubsystemCode(["XXXXII", "IIXXXX", "ZIZIZZ", "IZZZZI"])
    for each in code, qk.load_code("bacon-shor:3"):
        experiment = memory(each, style=style, max_qubits=least(each, style) + 1, rounds=2)
        assert_deterministic(experiment)


def test_a_budget_that_is_too_small_names_the_least(command):
    assert [least("steane", style) for style in ("auto", *STYLES)] == [8, 8, 9, 9, 12]
    with pytest.warns(qk.QecKitWarning, match="may lose distance.*max_qubits=9"):
        qk.memory_circuit("steane", "circuit", 1e-3, max_qubits=8)
    with pytest.raises(qk.QecKitError, match="a circuit was given"):
        qk.simulate(qk.memory_circuit("steane", "circuit", 1e-3), max_qubits=30)
    assert command.json("circuit", "steane", "--max-qubits", "10")["physical_qubits"] == 10


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("style", STYLES[1:])
def test_a_saved_schedule_gives_the_same_circuit_in_the_same_budget(command, tmp_path, style):
    common = "circuit", "steane", "--rounds", "1", "--max-qubits", "12", "-o"
    command.text(*common, "a.stim", "--extraction", style, "--save-schedule", "s.json")
    command.text(*common, "b.stim", "--schedule", "s.json")
    assert json.loads((tmp_path / "s.json").read_text())["extraction"] == style
    assert (tmp_path / "a.stim").read_text() == (tmp_path / "b.stim").read_text()


def test_reuse_changes_no_rate_under_phenomenological_noise():
    job = {"noise": "phenomenological", "p": 0.01, "rounds": 1, "method": "exact", "workers": 1}
    plain, reused = (qk.simulate("five-qubit", max_qubits=it, **job)[0] for it in (None, 6))
    assert (plain.qubits, reused.qubits) == (9, 6)
    assert reused.rate == pytest.approx(plain.rate)


def test_a_traced_round_on_reused_ancillas():
    traced = qk.CorrectionRound("steane", extraction="flag", max_qubits=10, seed=1)
    traced.inject("Y4")
    record = traced.run_round()
    assert np.array_equal([*map(int, record.syndrome)], traced.code.syndrome(qk.Pauli("Y4", 7)))
    assert record.qubits[7:] == ("ancilla 7", "ancilla 8", "ancilla 9")
    first = next(step for step in record.steps if 7 in step.results)
    assert traced.run_round(f"M7@{first.layer}").faults == [f"M7@{first.layer}"]
    traced.finish()
    assert not traced.logical_error
    generator_diagram(memory("steane", style="shared-flag", max_qubits=10).round)


@pytest.mark.filterwarnings("ignore::qeckit.QecKitWarning")
def test_gadgets_come_in_order_with_their_qubits_and_their_own_curves(tmp_path):
    out = tmp_path / "runs.jsonl"
    results = qk.simulate("steane", extraction=["flag", "bare"], out=out, **JOB)
    assert [(it.extraction, it.qubits) for it in results] == [("flag", 19), ("bare", 13)]
    assert "19 qubits" in str(results)
    for budget in 9, 10:
        qk.simulate("steane", extraction="flag", max_qubits=budget, out=out, **JOB)
    groups = curves(qk.load_results(out))
    assert len({points[0].subject for points in groups}) == 3
    assert {points[0].code for points in groups} == {"steane"}
    labels = describe_curves(groups)[1]
    assert len(set(labels)) == 4
    assert all("qubits" in label for label in labels)


def test_the_qubits_of_a_circuit_leave_out_references_and_the_herald():
    circuit = qk.memory_circuit("surface:3", "circuit", 1e-3, rounds=1, erasure_fraction=0.5)
    model = qk.FaultModel.from_circuit(qk.memory_circuit("surface:3", "circuit", 1e-3, rounds=1))
    results = qk.simulate([circuit, model], max_shots=1, workers=1)
    assert (circuit.num_qubits, [it.qubits for it in results]) == (19, [17, None])


def test_the_stored_schedule_with_shared_flags_keeps_the_distance():
    path = Path(__file__).parents[1] / "schedule-shared-flags.json"
    circuit = qk.memory_circuit("steane", "circuit", 1e-3, basis="z", schedule=path)
    assert (circuit.num_qubits, stims_distance(circuit.to_stim())) == (17, 3)
