"""Whole circuits at p = 0.01, to be read against the noise table of docs/reference/noise.md.

Qubits 0 and 1 are data and qubit 2 is the ancilla. Each line is one layer.
"""

import pytest

import qeckit as qk


def instructions(text):
    parts = (part.strip() for line in str(text).splitlines() for part in line.split(";"))
    return [part for part in parts if part]


CIRCUIT_Z = """
R 0 1; X_ERROR(0.01) 0 1; R 2; X_ERROR(0.01) 2; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
CZ 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.01) 0; TICK
CZ 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.01) 1; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
MR(0.01) 2; X_ERROR(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
DETECTOR(0, 0) rec[-1]; SHIFT_COORDS(0, 1)
REPEAT 2 {
    H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
    CZ 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.01) 0; TICK
    CZ 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.01) 1; TICK
    H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
    MR(0.01) 2; X_ERROR(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
    DETECTOR(0, 0) rec[-1] rec[-2]; SHIFT_COORDS(0, 1)
}
M(0.01) 0 1
DETECTOR(0, 0) rec[-3] rec[-2] rec[-1]; SHIFT_COORDS(0, 1); OBSERVABLE_INCLUDE(0) rec[-1]
"""
# It takes a Z error to flip |+>.
CIRCUIT_X = """
RX 0 1; Z_ERROR(0.01) 0 1; R 2; X_ERROR(0.01) 2; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
CX 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.01) 0; TICK
CX 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.01) 1; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
MR(0.01) 2; X_ERROR(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
DETECTOR(0, 0) rec[-1]; SHIFT_COORDS(0, 1)
MX(0.01) 0 1
DETECTOR(0, 0) rec[-3] rec[-2] rec[-1]; SHIFT_COORDS(0, 1); OBSERVABLE_INCLUDE(0) rec[-1]
"""
# The reference, qubit 3, and the measurements at both ends have no noise.
CIRCUIT_BOTH = """
MPP Z0*Z1 X0*X1*X3 Z1*Z3; R 2; X_ERROR(0.01) 2; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
CZ 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.01) 0; TICK
CZ 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.01) 1; TICK
H 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
MR(0.01) 2; X_ERROR(0.01) 2; DEPOLARIZE1(0.01) 0 1; TICK
DETECTOR(0, 0) rec[-1] rec[-4]; SHIFT_COORDS(0, 1)
MPP Z0*Z1 X0*X1*X3 Z1*Z3
DETECTOR(0, 0) rec[-4] rec[-3]; SHIFT_COORDS(0, 1)
OBSERVABLE_INCLUDE(0) rec[-6] rec[-2]; OBSERVABLE_INCLUDE(1) rec[-5] rec[-1]
"""
# Qubits wait, at 2p, only through M and R. Noise after the closing readout could change nothing.
SI1000_Z = """
R 0 1; X_ERROR(0.02) 0 1; R 2; X_ERROR(0.02) 2; TICK
H 2; DEPOLARIZE1(0.001) 2; DEPOLARIZE1(0.001) 0 1; TICK
CZ 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.001) 0; TICK
CZ 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.001) 1; TICK
H 2; DEPOLARIZE1(0.001) 2; DEPOLARIZE1(0.001) 0 1; TICK
M(0.05) 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.02) 0 1; TICK
R 2; X_ERROR(0.02) 2; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.02) 0 1; TICK
DETECTOR(0, 0) rec[-1]; SHIFT_COORDS(0, 1)
M(0.05) 0 1
DETECTOR(0, 0) rec[-3] rec[-2] rec[-1]; SHIFT_COORDS(0, 1); OBSERVABLE_INCLUDE(0) rec[-1]
"""
# RX is R and then H, MX is H and then M, and CX is a CZ with H on its target before and after.
SI1000_X = """
R 0 1; X_ERROR(0.02) 0 1; R 2; X_ERROR(0.02) 2; TICK
H 0 1; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.001) 2; TICK
H 1 2; DEPOLARIZE1(0.001) 1 2; DEPOLARIZE1(0.001) 0; TICK
CZ 2 1; DEPOLARIZE2(0.01) 2 1; DEPOLARIZE1(0.001) 0; TICK
H 0 1; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.001) 2; TICK
CZ 2 0; DEPOLARIZE2(0.01) 2 0; DEPOLARIZE1(0.001) 1; TICK
H 0 2; DEPOLARIZE1(0.001) 0 2; DEPOLARIZE1(0.001) 1; TICK
M(0.05) 2; DEPOLARIZE1(0.01) 2; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.02) 0 1; TICK
R 2; X_ERROR(0.02) 2; DEPOLARIZE1(0.001) 0 1; DEPOLARIZE1(0.02) 0 1; TICK
DETECTOR(0, 0) rec[-1]; SHIFT_COORDS(0, 1)
H 0 1; DEPOLARIZE1(0.001) 0 1; TICK
M(0.05) 0 1
DETECTOR(0, 0) rec[-3] rec[-2] rec[-1]; SHIFT_COORDS(0, 1); OBSERVABLE_INCLUDE(0) rec[-1]
"""
# The closing readout is flipped too, and has no data noise before it.
PHENOMENOLOGICAL_Z = """
R 0 1; R 2; TICK
X_ERROR(0.01) 0 1; H 2; TICK
CZ 2 0; TICK
CZ 2 1; TICK
H 2; TICK
MR(0.01) 2; TICK
DETECTOR(0, 0) rec[-1]; SHIFT_COORDS(0, 1)
M(0.01) 0 1
DETECTOR(0, 0) rec[-3] rec[-2] rec[-1]; SHIFT_COORDS(0, 1); OBSERVABLE_INCLUDE(0) rec[-1]
"""


@pytest.mark.parametrize(
    ("generator", "noise", "basis", "rounds", "expected"),
    [
        pytest.param("ZZ", "circuit", "z", 3, CIRCUIT_Z, id="circuit-z"),
        pytest.param("XX", "circuit", "x", 1, CIRCUIT_X, id="circuit-x"),
        pytest.param("ZZ", "circuit", "both", 1, CIRCUIT_BOTH, id="circuit-both"),
        pytest.param("ZZ", "si1000", "z", 1, SI1000_Z, id="si1000-z"),
        pytest.param("XX", "si1000", "x", 1, SI1000_X, id="si1000-x"),
        pytest.param("ZZ", "phenomenological-bit-flip", "z", 1, PHENOMENOLOGICAL_Z, id="phenom"),
    ],
)
def test_the_whole_circuit(generator, noise, basis, rounds, expected):
    circuit = qk.memory_circuit(generator, noise, 0.01, rounds=rounds, basis=basis)
    assert instructions(circuit) == instructions(expected)


@pytest.mark.parametrize(
    ("noise", "bias", "expected"),
    [
        ("bit-flip", None, "X_ERROR(0.375) 0 1"),
        ("phase-flip", None, "Z_ERROR(0.375) 0 1"),
        ("depolarizing", None, "DEPOLARIZE1(0.375) 0 1"),
        ("biased", 2, "PAULI_CHANNEL_1(0.0625, 0.0625, 0.25) 0 1"),
        ("biased", float("inf"), "Z_ERROR(0.375) 0 1"),
        ("data_x=p,data_y=0.125,data_z=0.25", None, "PAULI_CHANNEL_1(0.375, 0.125, 0.25) 0 1"),
    ],
)
def test_code_capacity_noise_is_one_channel_on_the_data(noise, bias, expected):
    circuit = qk.memory_circuit("ZZ", noise, 0.375, bias=bias)
    clean = instructions(circuit.without_noise())
    assert [line for line in instructions(circuit) if line not in clean] == [expected]


@pytest.mark.parametrize(("reset", "flip"), [("R", "X"), ("RX", "Z"), ("RY", "X"), ("MRX", "Z")])
def test_a_reset_is_flipped_by_a_pauli_that_anticommutes_with_it(reset, flip):
    noisy = qk.add_noise(f"{reset} 0", "reset=0.25")
    assert instructions(noisy) == [f"{reset} 0", f"{flip}_ERROR(0.25) 0"]
