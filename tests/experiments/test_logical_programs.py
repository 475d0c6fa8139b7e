"""Compiled programs against Stim's samples of the program itself, and their circuit distances."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.algebra import gf2
from qeckit.gadgets.surgery import costs
from qeckit.gadgets.transversal import moving_layers

GATES = [it for it in stim.gate_data().values() if it.is_unitary and not it.takes_pauli_targets]
CNOT = "RX 2; MPP Z0*Z2; MPP X2*X1; M 2; CX rec[-1] 1 rec[-3] 1; CZ rec[-2] 0"


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(costs, "MOST_SHRINKING", 0.02)


def random_line(rng, qubits, results):
    qubit, sign, gate = rng.choice(qubits), rng.choice(["", "!"]), rng.choice(GATES)
    product = "*".join(rng.choice("XYZ") + str(it) for it in rng.sample(qubits, rng.randint(1, 2)))
    lines = [
        f"{gate.name} {' '.join(map(str, rng.sample(qubits, 1 + gate.is_two_qubit_gate)))}"
    ] * 5
    lines += [f"{rng.choice(['R', 'RX', 'RY'])} {qubit}", f"MPP {sign}{product}", "TICK"]
    lines += [f"{rng.choice(['M', 'MX', 'MY', 'MR', 'MRX'])} {sign}{qubit}"] * 2
    lines += [f"C{rng.choice('XYZ')} rec[-{rng.randint(1, results)}] {qubit}"] if results else []
    return rng.choice(lines)


def random_program(seed, qubits, length):
    """It ends by measuring its state's stabilizers, so that every sign shows."""
    rng, program = random.Random(seed), stim.Circuit()
    for _ in range(length):
        program += stim.Circuit(random_line(rng, qubits, program.num_measurements))
    simulator = stim.TableauSimulator(seed=1)
    simulator.do(program + stim.Circuit(f"I {max(qubits)}"))
    for stabilizer in simulator.canonical_stabilizers():
        terms = [("IXYZ"[stabilizer[it]], it) for it in qubits if stabilizer[it]]
        if len(terms) == 1:
            program.append("M" + terms[0][0], terms[0][1])
        elif terms:
            program += stim.Circuit("MPP " + "*".join(f"{pauli}{it}" for pauli, it in terms))
    return program


def dimension(shots):
    return gf2.rank(gf2.pack(shots[1:] ^ shots[0]))


def assert_runs_as_stim_does(code, program, noise="phenomenological", **options):
    """Both give a uniform distribution on an affine space, so it is enough to compare those."""
    program = stim.Circuit(str(program).replace(";", "\n"))
    for index in range(count := program.num_measurements):
        program.append("OBSERVABLE_INCLUDE", stim.target_rec(index - count), index)
    circuit = qk.logical_circuit(code, program, noise, 1e-3, **options).to_stim().without_noise()
    signs, values = circuit.reference_detector_and_observable_signs()
    events, flips = circuit.compile_detector_sampler(seed=1).sample(100, separate_observables=True)
    assert not signs.any() and not events.any()
    ours, theirs = flips ^ values, program.compile_sampler(seed=1).sample(100)
    assert dimension(ours) == dimension(theirs) == dimension(np.vstack([ours, theirs]))


@pytest.mark.parametrize(
    ("code", "qubits"),
    [
        ("steane", [0, 1, 3]),
        ("five-qubit", [0, 1]),
        ("8-3-3", [0, 1, 2, 4]),
        ("surface:3", [0, 1]),
        ("color:5", [0, 1]),
        ("xzzx:3", [0, 1]),
        ("-XXXX,ZZZZ,-YYYY", [0, 1, 2]),
        ("-ZZI,IZZ", [0, 1]),
        ("II", [0, 1, 2]),
    ],
)
def test_random_programs_give_what_stim_gives(code, qubits):
    for seed in range(3):
        assert_runs_as_stim_does(code, random_program(seed, qubits, 9))


@pytest.mark.slow
def test_a_program_on_a_bicycle_code():
    assert_runs_as_stim_does("bb:72", "H 0; CX 0 13; M 0; MPP !Z13")


@pytest.mark.parametrize(
    ("code", "noise", "options"),
    [
        ("steane", "circuit", {"extraction": "knill"}),
        ("-XXXX,ZZZZ,-YYYY", "si1000", {"extraction": "knill", "rounds": 3}),
        ("steane", "si1000", {"extraction": "steane", "max_qubits": 50}),
        ("surface:3", "circuit", {"extraction": "shor", "erasure_fraction": 0.5}),
        ("steane", "circuit", {"extraction": "shared-flag", "max_qubits": 30}),
        ("4-2-2", "depolarizing", {}),
    ],
)
def test_every_style_and_noise_runs_the_same_program(code, noise, options):
    program = "H 0; TICK; CX 0 1; S 1; MPP X0*Y1; TICK; H 0; MX !0; M 1"
    assert_runs_as_stim_does(code, program, noise, **options)
    if most := options.get("max_qubits"):
        assert qk.logical_circuit(code, program, noise, 1e-3, **options).num_qubits <= most


def test_constants_rotations_repeats_and_a_qasm_program():
    text = "MPAD 1; SPP X0*Z1; SPP X0*Z1; MR 0 0; MZZ 0 !1; MPP X0*X0; REPEAT 3 {; X 1; }; M 1"
    assert_runs_as_stim_does("steane", text)
    qasm = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[1]; creg d[1]; h q[0]; '
    qasm += "measure q[0] -> c[0]; if (c==0) x q[0]; rz(pi/2) q[1]; measure q[0] -> d[0];"
    circuit = qk.logical_circuit("steane", qasm).to_stim()
    assert circuit.reference_detector_and_observable_signs()[1].tolist() == [True]


@pytest.mark.parametrize(
    ("code", "qubits"),
    [("steane", [0, 1]), ("five-qubit", [0, 1]), ("surface:3", [0, 1])],
)
def test_random_programs_keep_distance_three(code, qubits):
    circuit = qk.logical_circuit(code, random_program(3, qubits, 4), "circuit", 1e-3)
    assert qk.circuit_distance(circuit) == 3


def test_a_code_of_three_logical_qubits_that_is_not_css_keeps_its_distance(command):
    text = command.text("circuit", "8-3-3", "--logical", "R 0 1; MPP Z0*Z1; M 1")
    assert "circuit distance 3" in text


def test_a_surgery_with_y_keeps_its_distance_from_resets_and_readouts():
    circuit = qk.logical_circuit("surface:3", "RX 0; S 0; MY 0", "circuit", 1e-3)
    assert qk.circuit_distance(circuit) == 3


@pytest.mark.parametrize("d", [3, 5])
@pytest.mark.parametrize("ends", [("R", "M"), ("RX", "MX")])
def test_a_cnot_by_surgery_is_a_graph_of_full_distance(d, ends):
    program = f"{ends[0]} 0 1; {CNOT}; {ends[1]} 0 1"
    circuit = qk.logical_circuit(f"surface:{d}", program, "circuit", 1e-3)
    assert circuit.num_observables == 2
    assert len(circuit.to_stim().shortest_graphlike_error(ignore_ungraphlike_errors=False)) == d
    assert qk.make_decoder(circuit, "matching").name == "matching"


def test_a_misread_outcome_is_a_failure(command):
    words = "circuit", "surface:3", "--logical", "R 0 1; MPP Z0*Z1", "--rounds"
    assert command.json(*words, 2)["circuit_distance"]["upper"] == 2
    assert "A surgery needs --rounds 3" in command.err
    with pytest.warns(qk.QecKitWarning, match="rounds=3"):
        qk.logical_circuit("surface:3", "R 0 1; MPP Z0*Z1", rounds=1)


@pytest.mark.parametrize(
    ("code", "program", "methods"),
    [
        ("steane", "H 0; ISWAP 0 1; Y 1; MY 0", "transversal transversal software transversal"),
        ("surface:3", "H 0; S 0; CZ 0 1", "automorphism surgery automorphism"),
        ("five-qubit", "C_XYZ 0; SWAP 0 1; M 0", "transversal transversal surgery"),
        ("4-2-2", "H 0 1; M 0; M 1", "automorphism transversal"),
        ("4-2-2", "H 0; SWAP 0 1; H 0; TICK; M 0; H 1", "transversal idle surgery surgery"),
    ],
)
def test_each_step_takes_the_cheapest_method(code, program, methods):
    steps = [it for it in qk.logical_steps(code, program) if not it.operation.startswith("R")]
    assert [it.method for it in steps] == methods.split()
    assert_runs_as_stim_does(code, program + "; MX 0")


def test_a_tick_adds_one_round_on_each_live_block_and_repeats_stay_short():
    def circuit(ticks):
        program = f"R 0 1 2; M 2; REPEAT {ticks} {{; TICK; }}; M 0 1"
        return qk.logical_circuit("surface:3", program, "circuit", 1e-3)

    assert circuit(101).num_detectors - circuit(100).num_detectors == 2 * 8
    assert len(str(circuit(100))) < 2 * len(str(circuit(2)))


def test_a_program_that_only_waits_fails_as_the_memory_does():
    job = {"noise": "phenomenological", "p": 0.01, "decoder": "ml", "method": "exact"}
    (program,) = qk.simulate("steane", logical="R 0; TICK; M 0", **job)
    (memory,) = qk.simulate("steane", basis="z", rounds=2, **job)
    assert program.rate == pytest.approx(memory.rate)
    assert (program.rate_per_round, program.rate_per_logical_qubit) == (None, None)


def test_the_programs_own_detectors_are_kept_and_are_no_observables():
    circuit = qk.logical_circuit("steane", "H 0; CX 0 1; M 0 1 2; DETECTOR rec[-2] rec[-3]")
    plain = qk.logical_circuit("steane", "H 0; CX 0 1; M 0 1 2")
    assert (circuit.num_observables, plain.num_observables) == (1, 2)
    assert circuit.num_detectors == plain.num_detectors + 1
    circuit.to_stim().detector_error_model()


@pytest.mark.parametrize("spares", [1, 3, 9])
def test_qubits_move_only_through_empty_places(spares):
    permutation = np.random.default_rng(spares).permutation(9).tolist()
    places = [*range(9), *[None] * spares]
    for layer in moving_layers(permutation, range(9, 9 + spares))[:-1]:
        for a, b in next(layer.instructions()).groups():
            assert None in (places[a], places[b])
            places[a], places[b] = places[b], places[a]
    assert [places.index(qubit) for qubit in range(9)] == permutation


def test_the_commands_list_the_steps_export_and_store(command):
    Path("bell.stim").write_text("H 0\nCX 0 1\nM 0 1\n")
    found = command.json("circuit", "steane", "--logical", "bell.stim", "--save-schedule", "s.json")
    assert [(it["operation"], it["rounds"]) for it in found["steps"]][-3:] == [
        ("CX 0 1", 1),
        ("M 0", 0),
        ("M 1", 0),
    ]
    assert (found["rounds"], found["circuit_distance"]["lower"]) == (3, 3)
    assert "not defined" in command.text("circuit", "steane", "--logical", "H 0; M 0")
    assert "helper" in command.text("circuit", "five-qubit", "--logical", "CX 0 1", "-o", "f.qasm")
    assert "idealised" not in command.err
    words = "simulate", "steane", "--logical", "bell.stim", "--noise", "circuit", "-p", 0.003
    command.text(*words, "--schedule", "s.json", "--max-shots", 500, "--out", "bell.jsonl")
    command.text("export", "bell.jsonl", "-o", "bell.csv")
    (stored,) = qk.load_results("bell.csv")
    assert (stored.program, stored.rate_per_logical_qubit) == ("bell.stim", None)
    assert "per shot" in command.error("plot", "bell.jsonl", "--per-round", "-o", "bell.png")
    assert "would replace" in command.error("circuit", "steane", *words[2:4], "-o", "bell.stim")


def test_the_stored_sample_of_a_program_opens_whole():
    (stored,) = qk.load_results(Path(__file__).parents[1] / "results-format-3-program.jsonl")
    assert (stored.program, stored.shots, stored.rounds, stored.basis) == ("given", 500, None, None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["steane", "R 0; T 0"], "Line 2.*T is not a Clifford gate"),
        (["steane", "R 0; WHAT 0"], "Line 2.*not found"),
        (["steane", "X_ERROR(0.1) 0; M 0"], "is noise"),
        (["steane", "CX rec[-1] 0"], "before the first"),
        (["steane", "CX sweep[0] 0"], "sweep bit"),
        (["steane", "R 0; OBSERVABLE_INCLUDE(0) Z0"], "includes a Pauli"),
        (["steane", "TICK; TICK"], "acts on no qubit"),
        (["steane", "REPEAT 1000000 {; H 0; }"], "at most 200,000"),
        (["steane", "H 0; M 0"], "nothing can fail"),
        (["steane", "M 0", "--basis", "z"], "takes no --basis"),
        (["steane", "MZZ 0 1", "--noise", "circuit", "--max-qubits", 9], "needs at least 2[0-9]"),
        (["bacon-shor:3", "M 0"], "subsystem code"),
        (["XX,ZZ", "M 0"], "k = 0"),
    ],
)
def test_bad_input(command, arguments, words):
    code, *rest = arguments
    assert re.search(words, command.error("simulate", code, "-p", 0.001, "--logical", *rest))
