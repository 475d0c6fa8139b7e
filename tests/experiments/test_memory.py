"""None"""

import numpy as np
import pytest

import qeckit as qk
from qeckit.algebra.pauli import product_of
from qeckit.codes.code import CodeBlock
from qeckit.experiments.memory import MemoryExperiment
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.checks import Checks
from qeckit.extraction.selection import plain_extraction
from qeckit.noise.models import NoiseSpecification
from qeckit.noise.rules import NoiseRule

# The 3 × 3 Bacon–Shor code. Each three gauge operators multiply to a stabilizer.
GAUGE = [f"X{qubit} X{qubit + 3}" for qubit in range(6)]
GAUGE += [f"Z{qubit} Z{qubit + 1}" for qubit in (0, 3, 6, 1, 4, 7)]
PRODUCTS = [range(first, first + 3) for first in (0, 3, 6, 9)]


def plan_of(code, noise, **options):
    return MemoryExperiment(qk.load_code(code), NoiseSpecification.parse(noise), **options)


def checks_of(code, texts, products):
    paulis = tuple(qk.Pauli(text, code.n) for text in texts)
    stabilizers = (product_of((paulis[index] for index in it), code.n) for it in products)
    return Checks(code.n, paulis, tuple(map(tuple, products)), tuple(stabilizers))


def circuit_of(code, checks, noise, p, rounds, basis, style="bare"):
    round_ = plain_extraction(checks, style).round_on(CodeBlock.first(code), code.n)
    return lay_out_memory(code, round_, NoiseRule(qk.NoiseModel.named(noise, p)), rounds, basis)


@pytest.fixture(scope="module")
def shor():
    """Shor's code, with logical operators that commute with all the gauge operators."""
    generators = ["XXXXXXIII", "IIIXXXXXX", *(str(qk.Pauli(text, 9)) for text in GAUGE[6:])]
    return qk.StabilizerCode(generators, logical_x=["XXXIIIIII"], logical_z=["ZIIZIIZII"])


@pytest.mark.parametrize(("basis", "detectors"), [("both", 16), ("x", 12), ("z", 12)])
@pytest.mark.parametrize("noise", ["phenomenological", "circuit", "si1000"])
def test_anticommuting_checks_give_the_bacon_shor_memory(shor, noise, basis, detectors):
    checks = checks_of(shor, GAUGE, PRODUCTS)
    circuit = circuit_of(shor, checks, noise, 1e-3, 3, basis)
    theirs = circuit.to_stim()
    assert circuit.num_detectors == detectors
    assert not theirs.reference_detector_and_observable_signs()[0].any()
    assert len(theirs.shortest_graphlike_error()) == 3
    assert str(qk.circuit_distance(circuit)) == "3"


def test_single_gauge_outcomes_are_random_and_their_products_are_not(shor):
    circuit = circuit_of(shor, checks_of(shor, GAUGE, PRODUCTS), "bit-flip", 0, 2, "z")
    second_round = qk.sample(circuit, shots=400, seed=1)[:, 12:24]
    assert second_round.mean(axis=0) == pytest.approx([0.5] * 12, abs=0.1)
    assert not np.any(second_round[:, 6:].reshape(-1, 2, 3).sum(axis=2) % 2)
    assert plan_of("bacon-shor:3", "bit-flip", basis="z").effective_distance is None


@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
@pytest.mark.parametrize("basis", ["both", "x", "z"])
def test_signed_checks_whose_products_are_the_generators(style, basis):
    code = qk.StabilizerCode(["XXXX", "-ZZZZ"])
    checks = checks_of(code, ["-YYYY", "XXXX"], [[1], [0, 1]])
    assert checks.stabilizers == tuple(code.generators)
    circuit = circuit_of(code, checks, "circuit", 1e-3, 2, basis, style).to_stim()
    assert "CY" in str(circuit)
    circuit.detector_error_model()  # raises on a random detector or observable
    assert not circuit.reference_detector_and_observable_signs()[0].any()


@pytest.mark.parametrize(("basis", "rounds"), [("z", 5), ("x", 1), ("both", 1)])
@pytest.mark.parametrize("noise", ["phenomenological", "readout=p", "circuit"])
def test_default_rounds_are_the_distance_against_errors_that_flip_the_basis(noise, basis, rounds):
    assert plan_of("repetition:5", noise, basis=basis).rounds == rounds


def test_an_open_distance_gives_its_upper_bound_as_rounds_and_no_effective_distance():
    noisy, perfect = (plan_of("steane", noise) for noise in ("phenomenological", "depolarizing"))
    noisy.distance = perfect.distance = type(noisy.distance)(2, 3, noisy.distance.witness)
    assert noisy.rounds == 3
    assert perfect.effective_distance is None


@pytest.mark.parametrize(
    ("noise", "expected"),
    [("bit-flip", 5), ("phase-flip", 1), ("depolarizing", 1), ("phenomenological-bit-flip", None)],
)
def test_the_effective_distance_counts_only_errors_that_can_happen(noise, expected):
    assert plan_of("repetition:5", noise).effective_distance == expected


@pytest.mark.parametrize("rate", ["one_qubit_gate", "two_qubit_gate", "idle", "waiting"])
def test_faults_between_an_ancillas_gates_make_their_order_matter(rate):
    assert NoiseSpecification.parse(f"{rate}=p").has_hooks
    assert not NoiseSpecification.parse(f"{rate}=0,readout=p,reset=p").has_hooks


@pytest.mark.parametrize(
    ("noise", "bias", "words"),
    [
        ("circut", None, "circuit"),
        ("biased", None, "needs a bias"),
        ("biased", -1, "needs a bias"),
        ("bit-flip", 2, "has no bias"),
        ("idle=p", 2, "has no bias"),
        ("idle=0.1", 2, "own rates"),
        ("idle=2", None, "idle"),
    ],
)
def test_bad_noise_is_refused_before_any_p_is_given(noise, bias, words):
    with pytest.raises(qk.QecKitError, match=words):
        NoiseSpecification.parse(noise, bias)
