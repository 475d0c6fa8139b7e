import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit.classical import expr
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import qeckit as qk
from tests.formats.test_circuit_files import EVERYTHING, operator_of
from tests.formats.test_code_files import mutated
from tests.oracles import assert_same_statistics, generated

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
PROGRAM = HEAD + (
    "const int n = 3; qubit[n] q; qubit a; bit[n] c; bit last; /* two\nlines */\n"
    "let ends = q[{0, 2}] ++ a; x ends; gphase(π);\n"
    "for int i in [0:n - 1] { c[i] = measure q[-1 - i];\n// DETECTOR rec[-1]\n}\n"
    "bool odd = c[0] ^ c[1]; if (odd) x q[1]; else { h q[1]; }\n"
    'if (c != "101") { z a; } box { ctrl @ x q[1], a; } barrier; last = measure a;\n'
)


def test_a_program_with_loops_aliases_and_variables():
    circuit = qk.from_qasm(PROGRAM)
    assert (circuit.num_qubits, circuit.num_detectors) == (4, 3)
    assert qk.sample(circuit, 20, seed=1).tolist() == [[True, False, True, False]] * 20


@pytest.mark.parametrize("seed", range(6))
def test_what_qiskit_exports_has_its_matrix(seed):
    theirs = random_circuit(4, 4, max_operands=3, seed=seed)
    ours = qk.from_qasm(qasm3.dumps(theirs))
    assert operator_of(qk.to_qasm(ours)).equiv(Operator(theirs))
    assert Operator(qasm3.loads(qk.to_qasm(ours, qasm_version=3))).equiv(Operator(theirs))


def test_a_transpiled_circuit_keeps_its_physical_qubits():
    bell = QuantumCircuit(2)
    bell.h(0), bell.cx(0, 1), bell.measure_all()
    native = {"basis_gates": ["ecr", "sx", "rz", "x"], "coupling_map": [[0, 1], [1, 2], [2, 3]]}
    text = qasm3.dumps(transpile(bell, initial_layout=[3, 2], optimization_level=1, **native))
    circuit = qk.from_qasm(text)
    assert "$3" in text and circuit.num_qubits == 4
    assert set(map(tuple, qk.sample(circuit, 50, seed=1).tolist())) == {(0, 0), (1, 1)}


CONDITIONS = [
    (lambda c: (c[1], 0), lambda a, b, d: not b),
    (lambda c: (c, 6), lambda a, b, d: (a, b, d) == (0, 1, 1)),
    (lambda c: expr.bit_xor(expr.bit_xor(c[0], c[1]), c[2]), lambda a, b, d: a ^ b ^ d),
    (lambda c: expr.logic_or(c[0], expr.logic_not(c[2])), lambda a, b, d: a or not d),
    (lambda c: expr.not_equal(expr.bit_and(c, 5), 4), lambda a, b, d: (a, d) != (0, 1)),
]


@pytest.mark.parametrize(("condition", "holds"), CONDITIONS)
def test_conditions_of_qiskit_follow_their_truth_tables(condition, holds):
    tested, read = ClassicalRegister(3, "c"), ClassicalRegister(3, "r")
    theirs = QuantumCircuit(QuantumRegister(6), tested, read)
    theirs.h([0, 1, 2]), theirs.measure([0, 1, 2], tested)
    with theirs.if_test(condition(tested)) as otherwise:
        theirs.x(3)
    with otherwise:
        theirs.sx(4), theirs.sx(4)
    with theirs.switch(tested) as case:
        with case(1, 2):
            theirs.z(5)
        with case(case.DEFAULT):
            theirs.x(5)
    theirs.measure([3, 4, 5], read)
    ours = qk.from_qasm(qasm3.dumps(theirs))
    expected = {
        (*bits, bool(holds(*bits)), not holds(*bits), bits not in [(1, 0, 0), (0, 1, 0)])
        for bits in itertools.product([0, 1], repeat=3)
    }
    for circuit in ours, qk.from_qasm(qk.to_qasm(ours, qasm_version=3)):
        assert set(map(tuple, qk.sample(circuit, 100, seed=1).tolist())) == expected


def test_a_pauli_under_a_parity_is_feedback_that_a_fault_model_follows():
    text = HEAD + "qubit[3] q; bit[3] c; h q[0:1]; cx q[0], q[2]; cx q[1], q[2];"
    text += "c[0:1] = measure q[0:1]; if (c[0] ^ c[1]) x q[2]; c[2] = measure q[2];"
    circuit = qk.from_qasm(text).append("DETECTOR", "rec[-1]")
    assert circuit.to_stim().detector_error_model().num_detectors == 1


@pytest.mark.parametrize("version", [2, 3])
def test_our_files_read_back_with_their_detectors(version):
    original = generated().without_noise()
    read = qk.from_qasm(qk.to_qasm(original, qasm_version=version)).to_stim()
    assert read.get_detector_coordinates() == original.get_detector_coordinates()
    results = np.random.default_rng(1).integers(2, size=(64, read.num_measurements)) > 0
    converted = [
        it.compile_m2d_converter().convert(measurements=results, append_observables=True)
        for it in (original, read)
    ]
    assert np.array_equal(*converted)


def test_products_and_feedback_survive_version_3():
    circuit = qk.Circuit.from_stim(EVERYTHING).without_noise() + qk.Circuit.from_stim("M 0 1 2 3")
    text = qk.to_qasm(circuit, qasm_version=3)
    assert qasm3.loads(text).num_clbits == circuit.num_measurements
    theirs = circuit.to_stim().compile_sampler(seed=1).sample(5000)
    assert_same_statistics(qk.sample(qk.from_qasm(text), 5000, seed=1), theirs)


def test_a_remark_about_detectors_is_no_detector():
    text = HEAD + "qubit q; bit c; c = measure q;\n// DETECTOR for the Z check\nx q; // DETECTOR\n"
    assert qk.from_qasm(text).num_detectors == 0


def test_delays_are_not_dropped_silently():
    with pytest.warns(qk.QecKitWarning, match="2 delay"):
        assert str(qk.from_qasm(HEAD + "delay[16dt] $0; x $0; delay[1.5us] $0;")) == "X 0"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bit c; while (c) { }", "'while'"),
        ("input float[64] t;", "Bind"),
        ("qubit q; inv @ s q;", "'inv'"),
        ("qubit q; x $1;", "physical"),
        ("qubit q; bit c; c = measure q; if (c) { c = measure q; }", "'measure'"),
        ("qubit[2] q; for int i in [0:2] { x q[i]; }", "q[2]"),
        ("qubit q; for int i in [0:99999999] { }", "range"),
        (
            "qubit[20] q; bit[20] c = measure q; if ("
            + "^".join(f"c[{i}]" for i in range(20))
            + ") h q;",
            "cases",
        ),
        ("bit c; if (" + "(" * 500, "nest"),
        ("box {" * 500, "nest"),
    ],
    ids=lambda value: value[:25],
)
def test_what_cannot_be_read_is_refused_with_its_line(text, words):
    with pytest.raises(qk.QecKitError, match="line 3") as refusal:
        qk.from_qasm(HEAD + text)
    assert words in str(refusal.value)


def test_damaged_programs_raise_only_our_error():
    rng, refused = random.Random(3), 0
    for _ in range(300):
        Path("circuit").write_bytes(mutated(PROGRAM.encode(), rng))
        try:
            qk.load_circuit("circuit")
        except qk.QecKitError:
            refused += 1
    assert 100 < refused < 300


def test_exporting_idealised_parts_names_the_experiment_that_runs(command):
    command.text("circuit", "steane", "-o", "both.qasm", "--qasm-version", 3)
    assert command.err.count("idealised") == 1 and "--basis z" in command.err
    command.text("circuit", "steane", "--basis", "z", "-o", "z.qasm", "--qasm-version", 3)
    assert "idealised" not in command.err and Path("z.qasm").read_text().startswith(HEAD)
    command.text("circuit", "steane", "--basis", "z", "--noise", "bit-flip", "-o", "z.qasm")
    assert "--noise circuit" in command.err
    command.text("circuit", "five-qubit", "-o", "five.qasm")
    assert "a logical program, such as" in command.err
    with pytest.warns(qk.QecKitWarning, match="idealised.*basis='z'"):
        qk.to_qasm(qk.memory_circuit("steane", p=0.1).without_noise())
    assert "no effect" in command.error("circuit", "steane", "-o", "a.stim", "--qasm-version", 3)
    assert "2 or 3" in command.error("convert", "z.qasm", "-o", "a.qasm", "--qasm-version", 4)


def test_an_exported_memory_marks_every_layer(command):
    command.text("circuit", "surface:3", "--basis", "z", "-o", "m.qasm", "--qasm-version", 3)
    command.text("circuit", "m.qasm", "-p", 0.001)
    assert "layers" not in command.err
