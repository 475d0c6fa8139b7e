"""Circuits for a code that is given by its name or its file, and noise by its name."""

from __future__ import annotations

import warnings
from typing import Any

from qeckit.algebra.clifford import Clifford
from qeckit.api.loading import CodeSource, load_code, load_stabilizer_code
from qeckit.api.noise import noise_specification
from qeckit.circuits.circuit import Circuit, as_circuit
from qeckit.codes.subsystem_code import SubsystemCode
from qeckit.experiments.memory import MemoryExperiment
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.gadgets import encoding, preparation
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.insertion import with_noise
from qeckit.noise.models import NoiseModel
from qeckit.support.errors import QecKitWarning
from qeckit.support.files import FilePath


def encoding_circuit(code: CodeSource) -> Circuit:
    """Gates that encode the first k qubits, given the rest in |0>. `inverse()` decodes.

    X and Z on input i become logical X and Z of qubit i, signs included. It is the shortest of
    several tries, always the same for one code, and it is not fault tolerant.

    >>> import qeckit as qk
    >>> sum(len(item.targets) // 2 for item in encoding_circuit(qk.load_code("bit-flip")))
    2
    """
    return encoding.encoding_circuit(load_stabilizer_code(code))


def physical_circuit(code: CodeSource, logical: Clifford | Circuit | Any) -> Circuit:
    """A circuit that performs any logical Clifford, or any circuit of gates on the k qubits.

    It decodes, acts and encodes again, so it is not fault tolerant. `automorphism_group` finds
    the gates that need no entangling.

    >>> import qeckit as qk
    >>> code, gate = qk.load_code("shor"), Clifford.from_gate("H")
    >>> qk.logical_action(code, physical_circuit(code, gate)) == gate
    True
    """
    return encoding.physical_circuit(load_stabilizer_code(code), logical)


def preparation_circuit(code: CodeSource, state: str = "0") -> Circuit:
    """Measure each generator and logical operator, and flip it if it came out wrong.

    It works from any input. `state` is 0, 1, +, -, +i or -i, for all logical qubits or for each.

    >>> import qeckit as qk
    >>> print(preparation_circuit(qk.StabilizerCode(["ZZ"]), "1"))
    MPP Z0*Z1
    CX rec[-1] 0
    MPP !Z1
    CX rec[-1] 0 rec[-1] 1
    """
    return preparation.preparation_circuit(load_stabilizer_code(code), state)


def add_noise(
    circuit: Circuit | Any,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    *,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
) -> Circuit:
    """A noiseless circuit with the faults of a noise model.

    Between two TICKs, each operation runs in the first layer in which its qubits are free. If
    that makes more layers than the TICKs mark, a warning says how many. For errors on the data
    qubits before each round, a warning says which qubits and rounds were recognised. Results and
    detectors keep their order, and the heralds of erasures come in among them.

    Args:
        circuit: A Circuit, `stim.Circuit` or Stim text, with no noise of its own.
        noise: A model's name such as "circuit" or "si1000", a list of rates such as
            "two_qubit_gate=p,readout=0.02", or a NoiseModel. `memory_circuit` lists the names.
        p: The physical error rate. Leave it out if the noise gives all its rates as numbers.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.

    >>> print(add_noise("CX 0 1\\nTICK\\nM 0", "circuit", 0.01))
    CX 0 1
    DEPOLARIZE2(0.01) 0 1
    TICK
    M(0.01) 0
    DEPOLARIZE1(0.01) 1
    """
    parsed = noise_specification(noise, "circuit", p, bias, erasure_fraction, calibration)
    return with_noise(as_circuit(circuit), rule_of(parsed, p))


def memory_circuit(
    code: CodeSource | SubsystemCode,
    noise: str | NoiseModel | None = None,
    p: float | None = None,
    *,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    max_qubits: int | None = None,
    bias: float | None = None,
    erasure_fraction: float | None = None,
    calibration: FilePath | None = None,
    schedule: ScheduleSource | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
) -> Circuit:
    """A memory experiment with its detectors and observables.

    Args:
        code: A StabilizerCode, or anything that `load_code` reads.
        noise: A code capacity model ("bit-flip", "phase-flip", "depolarizing", "biased",
            "erasure"), "phenomenological", "phenomenological-bit-flip", a circuit-level model
            ("circuit", "si1000"), a list of rates such as "two_qubit_gate=p,readout=0.02", or a
            NoiseModel. The default is "depolarizing", or with a calibration and a p "circuit".
        p: The physical error rate. Leave it out if the noise gives all its rates as numbers.
        rounds: The number of noisy rounds. By default it is 1 when measurement is perfect, and
            otherwise the distance against the errors that flip the tracked operators.
        basis: "both" tracks all 2k logical operators between a perfect start and a perfect end.
            "x" and "z" prepare and read a code qubit by qubit, and track k. It must be CSS, at
            least after one-qubit Cliffords.
        extraction: "bare", "flag", "shared-flag" or "shor" ancillas, or for a CSS code the
            verified blocks of "steane" or "knill". Of the first four, "auto" takes the one with
            the lowest estimated error rate that keeps the distance. It takes one that loses
            distance only if that halves the rate, and then warns.
        max_qubits: The most physical qubits. Ancillas are measured and reused so that it fits.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        calibration: A .csv file of rates by qubit and by pair, which go before those of `noise`.
        schedule: Your own schedule, in place of a search: a JSON file, or a mapping, with
            {"layers": [[[generator, qubit], ...], ...]} or {"orders": [[qubit, ...], ...]}. Its
            ancillas are bare, unless it or `extraction` says otherwise.
        gauge: Read the code as gauge generators. The rounds of a subsystem code measure those.
        first_qubit: 1 if the code's sparse Paulis, such as "Z1 Z2", count from 1.

    >>> circuit = memory_circuit("steane", noise="circuit", p=1e-3, rounds=3, basis="z")
    >>> circuit.num_observables, circuit.is_noisy
    (1, True)
    """
    specification = noise_specification(
        noise, "depolarizing", p, bias, erasure_fraction, calibration
    )
    specification.at(p)  # A bad p is refused before any search starts.
    written = None if schedule is None else read_schedule(schedule)
    experiment = MemoryExperiment(
        load_code(code, gauge=gauge, first_qubit=first_qubit),
        specification,
        rounds=rounds,
        basis=basis,
        style=extraction,
        schedule=written,
        max_qubits=max_qubits,
    )
    if concession := experiment.concession:
        warnings.warn(concession, QecKitWarning, stacklevel=2)
    return experiment.at(p)
