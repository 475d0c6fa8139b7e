import pytest
import stim

import qeckit as qk


def signs(step, count):
    return "".join("01"[row[0] == "-"] for row in step["stabilizers"][:count])


def test_the_first_rows_are_the_generators_and_their_signs_the_syndrome(command):
    found = command.json("trace", "five-qubit", "--error", "Y2", "--tableau")
    generators = [it.letters + "IIII" for it in qk.load_code("five-qubit").generators]
    first, *between, last = found["tableaus"]
    for step in found["tableaus"]:
        assert [row[1:] for row in step["stabilizers"][:4]] == generators
        assert step["labels"][:6] == ["g0", "g1", "g2", "g3", "logical Z0", "ancilla 5"]
    assert {signs(step, 4) for step in between} == {found["syndrome"]}
    assert signs(first, 9) == signs(last, 9) == "0" * 9
    assert "tableaus" not in command.json("trace", "five-qubit", "--error", "Y2")


def test_each_tableau_is_the_state_that_stim_reaches():
    memory = qk.CorrectionRound("steane", "-", extraction="flag", keep_tableaus=True)
    record, views = memory.run_round(["X7@4", "Z2@1"]), memory.tableaus
    start = [stim.PauliString(str(it)) for it in views[0].stabilizers]
    simulator = stim.TableauSimulator()
    simulator.set_state_from_stabilizers(start)
    by_layer = {view.step.split()[3]: view for view in views[1:]}
    assert len(by_layer) >= 4
    for step in record.steps:
        simulator.do(step.gates.to_stim())
        for fault in step.faults:
            simulator.do(stim.Circuit(f"{fault[0]} {fault[1 : fault.index('@')]}"))
        if step.layer in by_layer:
            rows = [stim.PauliString(str(it)) for it in by_layer[step.layer].stabilizers]
            assert len(rows) == memory.simulator.num_qubits
            assert {simulator.peek_observable_expectation(row) for row in rows} == {1}


def test_signs_are_marked_against_the_prepared_state():
    memory = qk.CorrectionRound("-ZZI,IZZ,-ZIZ", "1", first_qubit=1)
    assert not any(row.is_changed for row in memory.tableau.code_rows)
    memory.inject("X1")
    rows = memory.tableau.code_rows
    assert [(str(it.operator)[:4], it.is_changed) for it in rows[:3]] == [
        ("+ZZI", True),
        ("+IZZ", False),
        ("+ZIZ", True),
    ]
    assert rows[3].label == "logical Z1" and memory.tableaus == []
    assert memory._repr_html_().count("sign changed") == sum(it.is_changed for it in rows)


def test_other_measurements_and_gates_show():
    memory = qk.CorrectionRound("steane", seed=1)
    (result,) = memory.measure_logicals("X")
    row = memory.tableau.code_rows[-1]
    assert (row.label, row.operator.sign == -1) == ("logical X0", result.outcome)
    memory.simulator.apply("H", 0)
    assert "<- random" in str(memory.tableau)


@pytest.mark.parametrize("style", ["bare", "shor", "knill"])
def test_rounds_with_faults_print_their_tableaus(command, style):
    words = (
        "steane",
        "--error",
        "X1",
        "--rounds",
        2,
        "--extraction",
        style,
        "--tableau",
        "--seed",
        1,
    )
    text, steps = command.text("trace", *words), command.json("trace", *words)["tableaus"]
    assert all(text.count(f"Tableau after {step['step']}\n") == 1 for step in steps)
    assert signs(steps[-1], 7) == "0" * 7 != signs(steps[-2], 7)


def test_a_large_code_names_only_the_qubits_that_are_acted_on():
    lines = str(qk.CorrectionRound("surface:7").tableau).splitlines()
    assert lines[-1].split() == ["ancilla", "96", "+", "Z96"]
