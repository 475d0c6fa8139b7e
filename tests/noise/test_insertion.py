"""Noise on a user's circuit follows what the circuit does, and not how its lines are written."""

import itertools
import json
import random
import warnings

import numpy as np
import pytest
import stim
from typer.testing import CliRunner

import qeckit as qk
from qeckit.cli.main import app

PAIR_MEASUREMENT = """
R 0 1
TICK
{}
DETECTOR rec[-1]
TICK
M 0 1
DETECTOR rec[-1] rec[-2] rec[-3]
OBSERVABLE_INCLUDE(0) rec[-1]
"""
NOISY = "X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"


def noisy(circuit, noise, p=0.01):
    with warnings.catch_warnings(action="ignore", category=qk.QecKitWarning):
        return qk.add_noise(circuit, noise, p)


def errors_of(circuit):
    """Stim's probability for each symptom."""
    merged = {}
    for error in circuit.to_stim().detector_error_model(flatten_loops=True):
        if error.type == "error":
            symptom, p = frozenset(map(str, error.targets_copy())), error.args_copy()[0]
            merged[symptom] = p + merged.get(symptom, 0) * (1 - 2 * p)
    return merged


def lines_of(circuit):
    """(name, qubits or the results read, own result) for each application."""
    lines, results = [], 0
    for item in circuit.flattened():
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            name = item.name if item.name == "DETECTOR" else "OBSERVABLE_INCLUDE(0)"
            lines.append((name, [results + it.value for it in item.targets_copy()], None))
        elif item.name == "TICK":
            lines.append(("TICK", [], None))
        elif item.name != "QUBIT_COORDS":
            for group in item.target_groups():
                records = stim.gate_data(item.name).produces_measurements
                lines.append((item.name, [it.value for it in group], results if records else None))
                results += records
    return lines


def shuffled(lines, seed):
    """Stim text in a random order that keeps each qubit's operations, the TICKs and annotations."""
    rng, lines = random.Random(seed), list(lines)
    for _ in range(40 * len(lines)):
        place = rng.randrange(len(lines) - 1)
        first, second = lines[place : place + 2]
        is_fixed = any(name.startswith(("TICK", "DET", "OBS")) for name in (first[0], second[0]))
        if not is_fixed and set(first[1]).isdisjoint(second[1]):
            lines[place : place + 2] = second, first
    text, order = [], []
    for name, targets, result in lines:
        if name.startswith(("DET", "OBS")):
            targets = [f"rec[{order.index(it) - len(order)}]" for it in targets]
        if result is not None:
            order.append(result)
        text.append(" ".join([name, *map(str, targets)]))
    return "\n".join(text)


@pytest.mark.parametrize("ticks", [True, False])
@pytest.mark.parametrize("noise", ["circuit", "si1000", "phenomenological", "data_x=p,idle=p"])
def test_reordering_independent_lines_changes_no_fault(noise, ticks):
    lines = []
    circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=2)
    for name, targets, result in lines_of(circuit):
        if name == "MR":
            lines += [("M", targets, result), ("R", targets, None)]
        elif name != "TICK" or ticks:
            lines.append((name, targets, result))
    expected, *others = (errors_of(noisy(shuffled(lines, seed), noise)) for seed in range(3))
    assert others == [pytest.approx(expected, rel=1e-9)] * 2


def random_lines(rng, count):
    lines = []
    for _ in range(count):
        a, b = rng.sample(range(5), 2)
        choices = [f"H {a}", f"S {a} {b}", f"CX {a} {b}", f"ISWAP {a} {b}", f"M {a} {b}", "TICK"]
        choices += [f"MRX {a}", f"RY {a}", f"CY rec[-1] {a}", f"XCZ {a} rec[-2]", "MPAD 1"]
        lines.append(rng.choice(choices))
    return lines


@pytest.mark.parametrize("noise", ["circuit", "si1000"])
def test_moving_operations_between_layers_keeps_the_circuit_and_its_record(noise):
    rng = random.Random(1)
    for _ in range(25):
        body = "\n".join(random_lines(rng, 12))
        plain = stim.Circuit(f"M 3 4\n{body}\nREPEAT 2 {{\n{body}\n}}")
        ours = noisy(plain, noise).to_stim().without_noise()
        assert ours.num_measurements == plain.num_measurements
        assert ours.has_all_flows(plain.flow_generators())


def test_operations_that_compile_to_several_layers_run_side_by_side():
    lines = ["SWAP 0 1", "ISWAP 2 3", "M 4", "CX sweep[0] 5"]
    end = "TICK\nM 0 1 2 3 4 5\n" + "".join(f"DETECTOR rec[-{it}]\n" for it in range(1, 8))
    expected, *others = (
        errors_of(noisy("\n".join([*order, end]), "si1000"))
        for order in itertools.permutations(lines)
    )
    assert others == [pytest.approx(expected, rel=1e-9)] * 23


def test_interleaved_readouts_and_resets_take_two_layers():
    middle = "".join(f"M {qubit}\nR {qubit}\n" for qubit in range(1, 7))
    text = f"R 0 1 2 3 4 5 6\nTICK\n{middle}TICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    with pytest.warns(qk.QecKitWarning, match="Found 4 layers where the TICKs mark 3"):
        (result,) = qk.simulate(stim.Circuit(text), noise="idle=p", p=0.01)
    flip = 2 * 0.01 / 3
    assert result.rate == pytest.approx(2 * flip * (1 - flip))


def test_layers_are_counted_through_repetitions_and_unmentioned_if_marked():
    with pytest.warns(qk.QecKitWarning, match="Found 11 layers where the TICKs mark 6"):
        qk.add_noise("R 0 1\nREPEAT 5 {\nH 0\nH 0\n}", "circuit", 0.01)
    with warnings.catch_warnings(action="error"):
        qk.add_noise("R 0 1\nTICK\nTICK\nH 0\nH 1", "circuit", 0.01)


def test_the_order_of_qasm_statements_changes_no_fault(tmp_path):
    grouped = [f"{gate} q[{qubit}];" for gate in "xyz" for qubit in (1, 2)]
    found = []
    for statements in (grouped, grouped[::2] + grouped[1::2]):
        head = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3]; reset q[0];'
        (tmp_path / "a.qasm").write_text("\n".join([head, *statements, "barrier q; measure q->c;"]))
        circuit = qk.load_circuit(tmp_path / "a.qasm").append("DETECTOR", "rec[-3]")
        found.append(errors_of(noisy(circuit, "idle=p")))
    flip = 2 * 0.01 / 3
    assert found == [{frozenset(["D0"]): pytest.approx(2 * flip * (1 - flip))}] * 2


def test_a_pauli_observable_is_read_right_after_its_qubits_last_operation():
    lines = ["H 0\nH 0\nH 0", "OBSERVABLE_INCLUDE(0) Z1"]
    for order in (lines, lines[::-1]):
        assert errors_of(noisy("\n".join(["R 0 1\nTICK", *order]), "idle=p")) == {}


def test_a_detector_written_after_the_next_rounds_first_gate_still_ends_its_round():
    lines = ["DETECTOR rec[-1]", "CX 0 2"]
    text = "CX 0 2\nCX 1 2\nMR 2\nTICK\n{}\n{}\nCX 1 2\nMR 2\nDETECTOR rec[-1] rec[-2]\nTICK\nM 0 1"
    for order in (lines, lines[::-1]):
        found = errors_of(noisy(text.format(*order), "bit-flip"))
        assert found == {frozenset([it]): pytest.approx(0.0198) for it in ("D0", "D1")}


def test_the_closing_readout_may_be_written_among_the_ancillas_lines():
    for order in itertools.permutations(["M 0", "M 1", "M 2\nR 2"]):
        with pytest.warns(qk.QecKitWarning, match=r"2 qubits as data, \[0, 1\]"):
            qk.add_noise("\n".join(["CX 0 2 1 2\nTICK", *order]), "bit-flip", 0.01)


@pytest.mark.parametrize("line", ["MPP Z0*Z1", "MZZ 0 1"])
def test_a_pair_measurement_can_harm_both_its_qubits(line):
    circuit = noisy(PAIR_MEASUREMENT.format(line), "circuit")
    assert "DEPOLARIZE2(0.01) 0 1" in str(circuit)
    assert len(circuit.to_stim().shortest_graphlike_error()) == 1
    assert str(qk.circuit_distance(circuit)) == "1"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("MPP X0 Y1*Z2", "MPP(0.3) X0 Y1*Z2\nDEPOLARIZE2(0.2) 1 2"),
        ("SPP X0 Y1*Z2", "SPP X0 Y1*Z2\nDEPOLARIZE1(0.1) 0\nDEPOLARIZE2(0.2) 1 2"),
        ("MPAD 0 1", "MPAD 0 1"),
        ("I_ERROR(0.5) 0\nII_ERROR 0 1", "I_ERROR(0.5) 0\nII_ERROR 0 1"),
        ("I_ERROR 0\nH 0\nI_ERROR 0 1", "I_ERROR 0\nH 0\nDEPOLARIZE1(0.1) 0\nI_ERROR 0 1"),
        (
            "CX sweep[0] 0 1 2\nTICK\nH 1",
            "CX sweep[0] 0 1 2\nDEPOLARIZE2(0.2) 1 2\nTICK\nH 1\nDEPOLARIZE1(0.1) 1\n"
            "DEPOLARIZE1(0.4) 2",
        ),
    ],
)
def test_each_operation_gets_the_noise_that_its_model_implies(line, expected):
    rates = "one_qubit_gate=0.1,two_qubit_gate=0.2,readout=0.3,idle=0.4"
    assert qk.add_noise(line, rates).to_stim() == stim.Circuit(expected)


@pytest.mark.parametrize("noise", ["circuit", "si1000"])
def test_feedback_takes_no_time_however_it_is_written(noise):
    def faults(middle):
        start, end = qk.Circuit.from_stim("M 0\nTICK\nH 1"), "TICK\nH 1\nTICK\nM 0 1"
        circuit = (
            start + middle + qk.Circuit.from_stim(f"{end}\nDETECTOR rec[-1]\nDETECTOR rec[-2]")
        )
        return errors_of(noisy(circuit, noise))

    conditioned = faults(qk.Circuit().append("X", 1, condition={-1: 1}))
    assert conditioned == faults(qk.Circuit.from_stim("CX rec[-1] 1"))
    assert conditioned == pytest.approx(faults(qk.Circuit()))


@pytest.mark.parametrize(
    ("circuit", "noise", "words"),
    [
        ("MPP Z0*Z1*Z2", "circuit", "no rate"),
        ("SPP Z0*Z1*Z2", "circuit", "no rate"),
        ("MZZ 0 1", "si1000", "Cannot compile"),
        (qk.Circuit().append("M", 0).append("R", 1, condition={-1: 1}), "circuit", "whether"),
        (qk.Circuit().append("AMPLITUDE_DAMP", 0, 0.1), "circuit", "noise of its own"),
    ],
)
def test_an_operation_whose_noise_the_model_leaves_open_is_refused(circuit, noise, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.add_noise(circuit, noise, 0.01)


@pytest.mark.parametrize(
    "channel", ["HERALDED_ERASE(0)", "HERALDED_ERASE(1)", "HERALDED_PAULI_CHANNEL_1(0,1,0,0)"]
)
def test_a_herald_ignores_inversion_as_in_stim(channel):
    theirs = stim.Circuit(f"{channel} !0 1")
    ours, (expected,) = qk.Circuit.from_stim(theirs), theirs.compile_sampler().sample(1)
    assert np.array_equal(qk.sample(ours, shots=1, seed=1)[0], expected)
    for simulator in (qk.TableauSimulator, qk.StateVectorSimulator):
        assert np.array_equal(simulator(2, seed=1).run(ours), expected)
    assert ours.without_noise().to_stim() == theirs.without_noise()


@pytest.mark.parametrize("noise", ["depolarizing", "circuit"])
def test_typed_noise_on_a_noisy_circuit_is_refused_even_if_it_is_the_default(noise, tmp_path):
    with pytest.raises(qk.QecKitError, match="noise of its own"):
        qk.simulate(stim.Circuit(NOISY), noise=noise)
    (path := tmp_path / "noisy.stim").write_text(NOISY)
    for command in ("simulate", "circuit"):
        result = CliRunner().invoke(app, [command, str(path), "--noise", noise])
        assert "noise of its own" in str(result.exception)


def test_a_circuit_keeps_its_own_noise_and_takes_no_flags_for_codes(tmp_path):
    (path := tmp_path / "noisy.stim").write_text(NOISY)
    result = CliRunner().invoke(app, ["simulate", str(path), "--json"])
    assert json.loads(result.stdout)[0]["rate"] == pytest.approx(0.1)
    for flag in (["--rounds", "3"], ["--basis", "x"], ["--extraction", "flag"]):
        result = CliRunner().invoke(app, ["circuit", str(path), *flag])
        assert "is a circuit already" in str(result.exception)
