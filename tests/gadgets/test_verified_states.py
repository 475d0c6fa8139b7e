"""Verified preparations, against Stim and against trying every set of faults."""

import itertools
import random

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.codes.code import CodeBlock
from qeckit.gadgets.verified import costs
from qeckit.gadgets.verified.states import verified_state

STEANE = qk.load_code("steane")


def state_stabilizers(code, state):
    logicals = code.logical_z if state == "0" else code.logical_x
    return [stim.PauliString(str(it)) for it in (*code.generators, *logicals)]


def operations(circuit):
    for item in circuit.to_stim().flattened():
        for group in item.target_groups() if item.name != "DETECTOR" else [item.targets_copy()]:
            yield stim.CircuitInstruction(item.name, group)


def measured(circuit, stabilizers):
    for index, stabilizer in enumerate(stabilizers):
        circuit.append("MPP", stim.target_combined_paulis(stabilizer))
        circuit.append("OBSERVABLE_INCLUDE", stim.target_rec(-1), index)
    return circuit


def brute_force(code, circuit, state, most):
    """The faults withstood, from every sum of Stim's errors, with both parts of each at once."""
    stabilizers = state_stabilizers(code, state)
    noisy = stim.Circuit()
    noisy.append("X_ERROR", range(circuit.num_qubits), 0.01)
    for item in operations(circuit):
        noisy.append(item.name, item.targets_copy(), [0.01] * item.num_measurements)
        if item.name != "DETECTOR":
            noisy.append(f"DEPOLARIZE{len(item.targets_copy())}", item.targets_copy(), 0.01)
    size = len(stabilizers)
    effects = {
        sum(1 << it.val + size * it.is_relative_detector_id() for it in error.targets_copy())
        for error in measured(noisy, stabilizers).detector_error_model()
        if error.type == "error"
    }
    flips = [
        [sum(1 << i for i, it in enumerate(stabilizers) if it[q] == letter) for q in range(code.n)]
        for letter in (1, 3)
    ]
    masks = [np.bitwise_or.reduce(it) for it in flips]
    sums, light = {0}, [{0}, {0}]
    for count in range(1, most + 1):
        sums |= {a ^ b for a in sums for b in effects}
        light = [
            own | {a ^ b for a in own for b in it} for own, it in zip(light, flips, strict=True)
        ]
        unseen = [it for it in sums if it < 2**size]
        if any(it & masks[side] not in light[side] for it in unseen for side in (0, 1)):
            return count - 1
    return most


@pytest.mark.parametrize("state", "0+")
@pytest.mark.parametrize(
    ("name", "most_gates"), [("steane", 11), ("shor", 11), ("surface:3", 11), ("4-2-2", 3)]
)
def test_small_codes_match_the_published_counts(name, most_gates, state):
    code = qk.load_code(name)
    found = qk.prepare_state(code, state)
    assert found.two_qubit_gates <= most_gates
    assert (
        found.faults == found.wanted_faults == brute_force(code, found.circuit, state, found.faults)
    )
    assert (
        not measured(found.circuit.to_stim(), state_stabilizers(code, state))
        .reference_sample()
        .any()
    )


def test_two_faults_on_a_colour_code():
    code = qk.load_code("color:5")
    found = qk.prepare_state(code, effort=0.03)
    assert found.faults == brute_force(code, found.circuit, "0", 2) == 2
    assert found.two_qubit_gates <= 120
    assert found.ancillas <= found.checks


@pytest.mark.parametrize("state", "0+")
@pytest.mark.parametrize(
    "generators", ["-XXXX,YYYY,-ZZZZ", "-ZZI,IZZ", "-ZII,IXX", "-XXXXXX,-ZZZZII,IIZZZZ"]
)
def test_signed_mixed_and_dependent_generators(generators, state):
    code = qk.StabilizerCode(generators)
    circuit = qk.prepare_state(code, state, faults=1, effort=0.1).circuit
    ended = measured(circuit.to_stim(), state_stabilizers(code, state))
    assert not ended.compile_sampler(seed=1).sample(20).any()
    assert qk.check_preparation(code, circuit, state, faults=1).faults == 1


def disguised(circuit, rng):
    """With CZ for some CNOTs, and with gates that cancel but spread both types of error."""
    lines = []
    for item in operations(circuit):
        if item.name == "DETECTOR" and rng.random() < 0.1:
            continue
        if item.name == "CX" and rng.random() < 0.3:
            a, b = (it.value for it in item.targets_copy())
            lines.append(f"S {a}\nH {b}\nCZ {a} {b}\nH {b}\nS_DAG {a}")
            continue
        lines.append(str(item))
        if rng.random() < 0.05:
            a, b = rng.sample(range(circuit.num_qubits), 2)
            lines.append(f"{rng.choice(['CY', 'CZ', 'SWAP', 'XCY'])} {a} {b} {a} {b}")
    return qk.Circuit.from_stim("\n".join(lines))


def test_verdicts_on_any_clifford_circuit_match_brute_force():
    rng, verdicts = random.Random(1), set()
    cat = qk.StabilizerCode([f"Z{it} Z{it + 1}" for it in range(6)])
    for code, state, faults in (STEANE, "0", 1), (cat, "+", 2):
        circuit = qk.prepare_state(code, state, faults=faults).circuit
        for _ in range(15):
            found = qk.check_preparation(code, disguised(circuit, rng), state, faults=2)
            assert found.faults == brute_force(code, found.circuit, state, 2)
            assert len(found.witness or "123") == found.faults + 1
            verdicts.add(found.faults)
    assert verdicts == {0, 1, 2}


def test_checks_that_see_both_types_of_error():
    cat = qk.StabilizerCode(["ZZII", "IZZI", "IIZZ"])
    encoder = "H 0\nCX 0 1 0 2 0 3\n"
    for gate in "CZ", "CY":
        # Y0 Y3 alone is random, so the second circuit measures a whole stabilizer.
        pairs = "4 0 4 3" if gate == "CZ" else "4 0 4 1 4 2 4 3"
        found = qk.check_preparation(cat, f"{encoder}RX 4\n{gate} {pairs}\nMX 4", "+", faults=1)
        assert found.faults == brute_force(cat, found.circuit, "+", 1)


def test_a_witness_fires_no_check_and_leaves_a_heavy_error():
    code = qk.load_code("color:5")
    found = qk.check_preparation(code, qk.prepare_state(code, faults=1, effort=0.01).circuit)
    assert (found.faults, len(found.witness)) == (1, 2)
    simulator, numbers = stim.TableauSimulator(), itertools.count()
    for item in operations(found.circuit):
        simulator.do(item)
        number = next(numbers) if item.name != "DETECTOR" else None
        for fault in found.witness:
            for term in fault.error.split() if fault.operation == number else ():
                simulator.do(stim.Circuit(f"{term[0]} {term[1:]}"))
    assert not any(simulator.current_measurement_record())
    letter = "Z" if found.heavy_part == "X" else "X"
    watched = [it for it in state_stabilizers(code, "0") if letter in str(it)]
    syndrome = [simulator.peek_observable_expectation(it) < 0 for it in watched]
    for pair in itertools.product(range(code.n + 1), repeat=2):
        flips = [sum(q < code.n and it[q] > 0 for q in pair) % 2 == 1 for it in watched]
        assert flips != syndrome


def test_syndromes_and_checks_of_several_words():
    n = 70
    cat = qk.StabilizerCode([f"Z{it} Z{it + 1}" for it in range(n - 1)])
    text = "H 0\n" + "".join(f"CX {it} {it + 1}\n" for it in range(n - 1))
    checks = [f"CX {it} {n} {it + 1} {n}\nMR {n}\n" for it in range(n - 1)]
    assert qk.check_preparation(cat, text + "".join(checks), "+", faults=2).faults == 1
    assert qk.check_preparation(cat, text + "".join(checks * 2), "+", faults=2).faults == 2
    assert qk.check_preparation(cat, text + "".join(checks[:66]), "+", faults=2).faults == 0


def test_a_state_can_be_placed_on_any_block():
    zero = verified_state(STEANE)
    assert zero is verified_state(qk.load_code("steane"), "0", 1)
    block = CodeBlock(STEANE, range(16, 2, -2))
    placed = zero.placed_on(block, 20)
    assert (placed.ancillas, placed.faults, len(placed.checks)) == (range(20, 21), 1, 1)
    circuit = qk.Circuit().append("H", range(21)) + placed.circuit
    circuit.append("MPP", [block.placed(it, 21) for it in STEANE.generators + STEANE.logical_z])
    assert not circuit.to_stim().compile_sampler(seed=1).sample(20).any()


def test_what_is_out_of_reach_is_not_claimed(monkeypatch):
    monkeypatch.setattr(costs, "MOST_TABLE_WORDS", 100)
    with pytest.warns(qk.QecKitWarning, match="proven for 1 of the 2.*by measurement"):
        found = qk.prepare_state("surface:5", effort=0.01)
    assert (found.faults, found.witness) == (1, None)
    with pytest.warns(qk.QecKitWarning, match="may or may not"):
        assert qk.check_preparation("surface:5", found.circuit).faults == 1


@pytest.mark.parametrize(
    "noise", [{"p": 0.003}, {"p": 0.06}, {"p": 0.01, "bias": 3, "erasure_fraction": 0.5}]
)
def test_rates_match_stim_with_a_lookup_table(noise):
    found = qk.prepare_state(STEANE, seed=1, max_shots=200_000, **noise)
    noisy = qk.add_noise(found.circuit, "circuit", **noise).to_stim()
    watched = [it for it in state_stabilizers(STEANE, "0") if "Z" in str(it)]
    sampler = measured(noisy, watched).compile_detector_sampler(seed=1)
    fired, flipped = sampler.sample(400_000, separate_observables=True)
    kept = flipped[~fired.any(axis=1)] @ (1 << np.arange(4))
    correctable = [0, *(sum(1 << i for i, it in enumerate(watched) if it[q]) for q in range(7))]
    errors = np.count_nonzero(~np.isin(kept, correctable))
    assert found.acceptance == pytest.approx(len(kept) / len(fired), abs=0.005)
    assert found.low < found.rate < found.high
    assert found.rate * len(kept) == pytest.approx(errors, abs=5 * errors**0.5)


def test_a_rate_far_too_small_to_sample():
    p = 1e-7
    found = qk.prepare_state("bit-flip", noise="bit-flip", p=p, seed=1, max_shots=50_000)
    assert found.low < 3 * p**2 < found.high < 1.05 * found.low
    assert found.acceptance == 1


def test_the_command_writes_a_circuit_that_it_then_accepts(command):
    built = command.json("prepare", "steane", "--state", "+", "-o", "plus.stim")
    assert (built["two_qubit_gates"], built["faults"], built["rate"]) == (11, 1, None)
    assert command.json("prepare", "steane", "--state", "+", "--check", "plus.stim") == built
    assert "is random at its end" in command.error("prepare", "steane", "--check", "plus.stim")
    qk.save_circuit(qk.encoding_circuit("steane"), "encoder.qasm")
    words = "prepare", "steane", "--check", "encoder.qasm", "--noise", "two_qubit_gate=p"
    text = command.text(*words, "--max-shots", 5000)
    assert "withstand 0 faults" in text
    assert "after CX" in text
    assert "error rate" in text


@pytest.mark.parametrize(
    ("code", "keywords", "message"),
    [
        ("five-qubit", {}, "needs a CSS code.*bare, flag, shared-flag or shor"),
        ("surface:23", {}, "by measurement"),
        ("steane", {"state": "1"}, "state"),
        ("steane", {"faults": -1}, "number of faults"),
        ("steane", {"p": 2}, "2"),
        ("XX,ZZ", {}, "k = 0"),
    ],
)
def test_bad_input_to_the_search(code, keywords, message):
    with pytest.raises(qk.QecKitError, match=message):
        qk.prepare_state(code, **keywords)


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        ("X 0", r"\+ZZI is -1"),
        ("H 3\nCX 3 2\nM 3\nDETECTOR", r"\+IZZ is random"),
        ("H 3\nM 3", "Measurement 0 .* is random"),
        ("MPP Z0*Z1*Z3", "one and two qubits"),
        ("X_ERROR(0.1) 0", "noise of its own"),
    ],
)
def test_bad_circuits(circuit, message):
    with pytest.raises(qk.QecKitError, match=message):
        qk.check_preparation("ZZI,IZZ", circuit)
