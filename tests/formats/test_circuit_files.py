import random
import re
from pathlib import Path

import numpy as np
import pytest
import qiskit.qasm2
import stim
from qiskit.quantum_info import Operator

import qeckit as qk
from qeckit.algebra.gates import GATES
from tests.formats.test_code_files import mutated
from tests.oracles import assert_same_statistics, generated

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
PROGRAM = HEAD + (
    "qreg d[3]; qreg a[2]; creg s[2]; creg c[3];\n"
    "gate parity(t) p, q, r { cx p, r; cx q, r; rz(2*t - pi/2) r; }\n"
    "x d[1]; barrier d; // the error\n"
    "parity(pi/2) d[0], d[1], a[0]; parity(-pi^1) d[1], d[2], a[1];\n"
    "measure a -> s;\nif(s==1) x d[0];\nif(s==3) x d[1];\nif(c==1) x d;\nreset a;\n"
    "sx d; sx d; measure d -> c;\n"
)
EVERYTHING = """QUBIT_COORDS[a\\Cb](1, 2.5) 0
RX 0
SPP !X0*Y1 Z2
REPEAT[loop] 2 {
    MPP(0.125) X0*X1 !Z2
    CX rec[-1] 1 sweep[3] 2 0 3
    E[burst](0.25) X1 Y2
    ELSE_CORRELATED_ERROR(0.5) Z0
    HERALDED_ERASE(0.25) 1
    I_ERROR[leak](0.1, 0.2) 0
    SHIFT_COORDS(0, 1)
}
MPAD 1
MYY !0 1
MRY 2
DETECTOR(1) rec[-3]
OBSERVABLE_INCLUDE(1) X0 rec[-1]
"""


def operator_of(text):
    return Operator(
        qiskit.qasm2.loads(text, custom_instructions=qiskit.qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    )


def test_a_stim_file_keeps_tags_coordinates_and_every_digit():
    Path("in.stim").write_bytes(EVERYTHING.replace("\n", "\r\n").encode("utf-16"))
    circuit = qk.load_circuit("in.stim")
    assert circuit.to_stim() == stim.Circuit(EVERYTHING)
    qk.save_circuit(circuit.append("X_ERROR", 0, 1 / 3), "out.stim")
    assert qk.load_circuit("out.stim") == circuit


def test_qasm_with_custom_gates_registers_and_conditions(command):
    Path("program").write_text("A title\n" + PROGRAM)
    assert command.json("sample", "program", "--shots", 2) == ["11111", "11111"]
    again = qk.to_qasm(qk.from_qasm(PROGRAM))
    assert qiskit.qasm2.loads(again).num_clbits == 5
    assert qk.sample(qk.from_qasm(again)).all()


@pytest.mark.parametrize("name", GATES)
def test_qiskit_loads_each_gate_with_its_unitary(name):
    text = qk.to_qasm(qk.Circuit().append(name, range(GATES[name].qubits)))
    expected = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="little")
    assert Operator(qiskit.qasm2.loads(text)).equiv(Operator(expected), atol=1e-6)


@pytest.mark.parametrize(
    "call",
    [
        "u0(1) a",
        "u2(0.3,0.4) a",
        "u(1,2,3) a",
        "sxdg a",
        "rx(0.3) a",
        "ry(pi/2) a",
        "p(-0.7) a",
        "t a",
        "crz(0.3) a,b",
        "crz(pi) a,b",
        "crx(0.3) a,b",
        "cry(0.3) a,b",
        "csx a,b",
        "ch a,b",
        "cu3(1,2,3) a,b",
        "cu(1,2,3,4) a,b",
        "rzz(0.3) a,b",
        "rxx(0.3) a,b",
        "cp(pi) a,b",
        "swap a,b",
        "ccx a,b,c",
        "cswap a,b,c",
        "rz(-2^2*sin(1)/3-1) a",
    ],
)
def test_library_gates_mean_what_they_mean_in_qiskit(call):
    text = f"{HEAD}qreg a[1]; qreg b[1]; qreg c[1]; {call};"
    assert operator_of(qk.to_qasm(qk.from_qasm(text))).equiv(operator_of(text))


def library_calls():
    library = (Path(qiskit.qasm2.LEGACY_INCLUDE_PATH[0]) / "qelib1.inc").read_text()
    names = set(re.findall(r"(?m)^gate (\w+)", library))
    gates = [gate for gate in qiskit.qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name in names]
    assert len(gates) == len(names) > 40
    return gates


@pytest.mark.parametrize("gate", library_calls(), ids=lambda gate: gate.name)
def test_every_gate_of_qelib1_has_the_matrix_that_qiskit_gives_it(gate):
    angles = ",".join(map(str, range(1, gate.num_params + 1)))
    qubits = ",".join(f"q[{qubit}]" for qubit in range(gate.num_qubits))
    text = f"{HEAD}qreg q[{gate.num_qubits}]; {gate.name}({angles}) {qubits};"
    assert operator_of(qk.to_qasm(qk.from_qasm(text))).equiv(operator_of(text))


@pytest.mark.parametrize(
    "text",
    [
        '// no version line\ninclude "stdgates.inc";\nqubit[2] q;\nh q[0];',
        "qubit q;\nU(0, 0, 0) q;",
        "qreg q[1]; creg c[1];\nc[0] = measure q[0];",
        "h $0;",
        "OPENQASM 3.0;\nqubit[2] q;",
    ],
)
def test_openqasm_3_is_known_without_its_version_line(text, command):
    Path("program").write_text(text)
    assert qk.load_circuit("program") == qk.from_qasm(text) != qk.Circuit()
    with pytest.raises(qk.QecKitError, match="circuit"):
        qk.load_code("program")


def test_measurements_of_products_survive_qasm():
    circuit = qk.Circuit.from_stim(EVERYTHING).without_noise() + qk.Circuit.from_stim("M 0 1 2 3")
    text = qk.to_qasm(circuit)
    assert qiskit.qasm2.loads(text).num_clbits == circuit.num_measurements
    theirs = circuit.to_stim().compile_sampler(seed=1).sample(5000)
    assert_same_statistics(qk.sample(qk.from_qasm(text), 5000, seed=1), theirs)


def test_chp(command):
    Path("bell").write_text("Free text, with c 1 2 in it\n#\nh 0\nc 0 1\np 1\nm 0\nm 1\n")
    assert set(command.json("sample", "bell", "--shots", 50, "--seed", 1)) == {"00", "11"}
    Path("stim").write_text("X 0\n#\nm 0\n")
    assert command.text("sample", "stim") == "1\n"


@pytest.mark.slow
def test_simulate_takes_a_stim_file(command):
    generated(p=0.01).to_file("r=3,[a].stim")
    (result,) = command.json("simulate", "r=3,[a].stim", "--max-shots", 5000, "--seed", 1)
    assert (result["code"], result["p"], result["rounds"]) == ("r=3,[a].stim", None, None)
    assert 0.02 < result["rate"] < 0.08


def nested(depth, calls):
    lines = ["gate g0 a { x a; }"] + [
        f"gate g{i + 1} a {{ {f'g{i} a; ' * calls}}}" for i in range(depth)
    ]
    return HEAD + "qreg q[1];" + "\n".join(lines) + f"g{depth} q;"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "qreg q[1];\nh q;\nt q;", "Line 5, 'T 0'"),
        (HEAD + "qreg q[1];\nrz(0.3) q;", "ROT_Z(0.3)"),
        (HEAD + "qreg q[1];\nfoo q;", "line 4"),
        (HEAD + "qreg q[1];\nh q[1];", "q[1]"),
        (HEAD + "qreg q[1];\nrz(1/0) q;", "finite"),
        (HEAD + "qreg q[1];\nrz(__import__) q;", "a number"),
        (HEAD + "qreg q[1];\nrz(" + "(" * 5000, "terms"),
        (HEAD + "qreg q[99999999999];", "limit"),
        (HEAD + "qreg q[1]; creg c[1]; if(c==0) measure q -> c;", "'measure'"),
        (HEAD + 'include "/etc/passwd";', "qelib1"),
        ("OPENQASM 4.0;", "version 2 or 3"),
        (nested(200, 1), "nest"),
        (nested(60, 2), "expands"),
        ("H 0\nCX 0\n", "line 2"),
        ("REPEAT 2 {\n" * 5000, "nest"),
        ("REPEAT 1000000000 {\nM 0\n}", "limit"),
        ("M 900000", "limit"),
        ("Text\n#\nh 0\nc 1\n", "line 4"),
    ],
    ids=lambda value: value[-25:],
)
def test_bad_circuits(command, text, words):
    Path("circuit").write_text(text)
    assert words in command.error("sample", "circuit")


def test_a_format_refuses_what_it_cannot_hold(command):
    generated().to_file("noisy.stim")
    assert "X_ERROR" in command.error("convert", "noisy.stim", "-o", "out.qasm")
    command.text("convert", "noisy.stim", "-o", "out.qasm", "--without-noise")
    assert qiskit.qasm2.load("out.qasm").num_clbits == generated().num_measurements
    Path("if.qasm").write_text(PROGRAM)
    assert "IF(" in command.error("convert", "if.qasm", "-o", "out.stim")


@pytest.mark.parametrize("text", [PROGRAM, EVERYTHING, "Text\n#\nh 0\nc 0 1\np 1\nm 0\n"])
def test_damaged_circuits_raise_only_our_error(text):
    rng = random.Random(text)
    for _ in range(500):
        Path("circuit").write_bytes(mutated(text.encode(), rng))
        try:
            circuit = qk.load_circuit("circuit")
            bits = qk.sample(circuit) if circuit.num_qubits < 500 else None
        except qk.QecKitError:
            continue
        assert bits is None or np.shape(bits) == (1, circuit.num_measurements)
