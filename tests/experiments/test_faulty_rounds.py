"""Faults inside a round, against Stim's simulation of the same gates."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.api.correction import round_of
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.noise.rules import NoiseRule
from qeckit.plots.round_diagram import fault_diagram, generator_diagram
from qeckit.plots.style import offscreen_axes


def single_faults(memory):
    steps = memory.run_round().steps
    for step in steps:
        yield from (f"M{qubit}@{step.layer}" for qubit in step.results)
        for qubit in range(memory.simulator.num_qubits):
            yield from (f"{letter}{qubit}@{step.layer}" for letter in "XYZ")


@pytest.mark.parametrize("extraction", ["bare", "flag", "shor"])
@pytest.mark.parametrize("noise", ["circuit", "si1000"])
def test_errors_spread_as_in_stim(extraction, noise):
    memory = qk.CorrectionRound("XZZXI,-IXZZX,XIXZZ,ZXIXZ", "+", seed=1, extraction=extraction)
    size, plan = memory.simulator.num_qubits, round_of(memory)
    frames = stim.FlipSimulator(
        batch_size=1, num_qubits=size, disable_stabilizer_randomization=True
    )
    for _ in range(3):
        record, flips = memory.run_round(noise=noise, p=0.03), []
        for step in record.steps:
            before = frames.num_measurements
            frames.do(step.gates.to_stim())
            read = frames.get_measurement_flips()[before:, 0].tolist()
            results = dict(zip(step.results, read, strict=True))
            for what in (fault.partition("@")[0] for fault in step.faults):
                if what[0] == "M":
                    results[int(what[1:])] ^= True
                else:
                    for term in what.split():
                        frames.do(stim.Circuit(f"{term[0]}_ERROR(1) {term[1:]}"))
            # A Z on a qubit that was just reset does nothing, and Stim may keep it.
            for item in step.gates.instructions():
                for qubit in item.qubits if item.operation.resets else ():
                    frames.set_pauli_flip(step.error[qubit], qubit_index=qubit, instance_index=0)
            assert qk.Pauli(str(frames.peek_pauli_flips()[0])).unsigned() == step.error
            flips += results.values()
        assert record.syndrome == "".join(
            str(sum(flips[index] for index in own) % 2) for own in plan.syndrome
        )
        assert record.flags == "".join(str(int(flips[index])) for index in plan.flags)
    memory.finish("bposd")
    assert not memory.extract_syndrome().any()
    flipped = not memory.residual.commutes(memory.code.logical_x[0])
    assert memory.measure_logicals() == [(flipped, True)]


def test_a_flag_catches_what_a_bare_ancilla_does_not():
    failures = {}
    for extraction in ("bare", "flag"):
        failures[extraction] = 0
        faults = single_faults(qk.CorrectionRound("steane", extraction=extraction))
        for fault in (it for it in faults if it.startswith(("X7@", "X10@", "M7@"))):
            memory = qk.CorrectionRound("steane", extraction=extraction)
            memory.run_round(fault)
            memory.finish()
            failures[extraction] += memory.logical_error
    assert failures["flag"] == 0 < failures["bare"]


def test_events_are_as_frequent_as_in_the_memory_experiment():
    memory, shots = qk.CorrectionRound("bit-flip", seed=2), 400
    noise = qk.NoiseModel.named("circuit", 0.03)
    circuit = lay_out_memory(memory.code, round_of(memory), NoiseRule(noise), 3, "both").to_stim()
    expected = circuit.compile_detector_sampler(seed=1).sample(20_000)[:, 4:6].mean(axis=0)
    events = [list(map(int, memory.run_round(noise=noise).events)) for _ in range(shots)]
    assert np.allclose(np.mean(events, axis=0), expected, atol=0.07)


def test_an_error_that_the_next_round_removes_is_no_logical_error():
    memory = qk.CorrectionRound("bit-flip")
    record = memory.run_round("X0@2")
    assert (record.faults, memory.residual.sparse()) == (["X0@2"], "X0")
    assert not memory.logical_error
    memory.run_round("X1@start")
    assert memory.logical_error


@pytest.mark.parametrize("layer", ["start", "1", "2+2"])
def test_a_tie_goes_to_the_correction_without_y(layer):
    memory = qk.CorrectionRound("bit-flip")
    memory.run_round(f"X1@{layer}")
    assert memory.finish().sparse() == "X1"


def test_corrections_between_rounds_are_no_events():
    memory = qk.CorrectionRound("bit-flip", "+i")
    memory.correct(memory.decode(memory.run_round("X2@start").syndrome))
    assert memory.run_round().events == "00"
    assert memory.finish().weight == memory.residual.weight == 0


def test_random_faults_can_be_replayed():
    record = qk.CorrectionRound("shor", seed=3).run_round(noise="circuit", p=0.05)
    assert len(record.faults) > 3
    assert qk.CorrectionRound("shor").run_round(record.faults) == record


def test_trace(command):
    found = command.json("trace", "steane", "--fault", "X7@2")
    assert (found["error"], found["logical_error"]) == ("+IIIIIXX", True)
    shifted = command.json("trace", "steane", "--fault", "X8@2", "--first-qubit", 1)
    assert (shifted["error"], shifted["rounds"][0]["faults"]) == ("+IIIIIXX", ["X8@2"])
    found = command.json("trace", "bit-flip", "--rounds", 3, "--fault", "M3:2")
    assert [it["events"] for it in found["rounds"]] == ["00", "10", "10"]
    assert found["correction"] == "+III"
    words = "trace", "steane", "--rounds", 2, "--noise", "phenomenological", "-p", 0.2, "--seed", 1
    assert command.json(*words) == command.json(*words)
    assert "Round 2" in command.text(*words)


@pytest.mark.parametrize("fault", ["X7", "X7@99", "X13@1", "M0", "M7@1", "Q1@1"])
def test_a_fault_that_cannot_be_placed_is_refused(fault):
    with pytest.raises(qk.QecKitError):
        qk.CorrectionRound("steane").run_round(fault)


def test_drawings(command):
    command.text("trace", "bit-flip", "--fault", "X3@1", "--plot", "hook.png")
    command.text("circuit", "bit-flip", "-o", "round.pdf")
    assert Path("hook.png").read_bytes().startswith(b"\x89PNG")
    assert Path("round.pdf").read_bytes().startswith(b"%PDF")
    labels = [it.get_label() for it in qk.plot_round("bit-flip").patches]
    assert {"data 2", "g1 ancilla 4", "g0", "g1"} <= set(labels)
    flagged = round_of(qk.CorrectionRound("steane", extraction="flag"))
    assert generator_diagram(flagged).size[0] <= 11


@pytest.mark.parametrize("extraction", [None, "shor"])
def test_each_round_starts_a_line_and_no_texts_overlap(extraction):
    memory = qk.CorrectionRound("bit-flip", extraction=extraction)
    diagram = fault_diagram([memory.run_round(it) for it in ([], ["X0@start", "M3"])])
    ax = diagram.draw(offscreen_axes(diagram.size))
    texts = [(it.get_label(), it.get_path().get_extents()) for it in ax.patches if it.get_label()]
    headings = [box for label, box in texts if label.startswith("round")]
    assert len(headings) == 2
    assert all(box.x1 < 0 for box in headings)
    assert not [(a, b) for (a, p), (b, q) in itertools.combinations(texts, 2) if p.overlaps(q)]
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    assert all(left <= it.x0 < it.x1 <= right + 1e-9 for _, it in texts)
    assert all(bottom <= it.y0 < it.y1 <= top for _, it in texts)


def test_trace_claims_no_correction_where_nothing_went_wrong(command):
    assert "nothing to correct" in command.text("trace", "bit-flip", "-p", 0)
    assert "was corrected" in command.text("trace", "bit-flip", "--error", "X0")
    assert "was corrected" in command.text("trace", "bit-flip", "--fault", "M3")
