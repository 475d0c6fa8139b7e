import math

import pytest

import qeckit as qk
from qeckit.experiments.memory import MemoryExperiment
from qeckit.experiments.rate_estimate import estimate_rate, reference_noise
from qeckit.experiments.round_faults import RoundFaults
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.models import NoiseSpecification
from qeckit.support.budget import Budget


def memory(code, noise="circuit", **options):
    return MemoryExperiment(qk.load_code(code), NoiseSpecification.parse(noise), **options)


def estimated(code, style, noise, heaviest):
    experiment = MemoryExperiment(qk.load_code(code), noise, style=style)
    faults = RoundFaults(experiment.code, experiment.round, rule_of(noise, 1e-3), "both")
    with Budget("", None, workers=1) as budget:
        return estimate_rate(faults, heaviest, budget.part(work=0.05))


def test_the_estimate_has_the_leading_order_of_a_repetition_code():
    # Two of three flips make it fail, with probability 3p².
    found = estimated("bit-flip", "bare", NoiseSpecification.parse("data_x=p"), 4)
    assert found.is_reliable
    assert found.rates == pytest.approx([3e-6, 3e-8], rel=0.01)


@pytest.mark.parametrize(
    ("style", "erased", "power"), [("bare", None, 1), ("flag", None, 2), ("flag", 1.0, 3)]
)
def test_the_estimate_falls_as_the_circuit_distance_says(style, erased, power):
    noise = NoiseSpecification.parse("two_qubit_gate=p", erasure_fraction=erased)
    high, low = estimated("steane", style, noise, 4).rates
    assert round(math.log10(high / low)) == power


def test_golay_gets_flags_and_the_user_is_told():
    with pytest.warns(qk.QecKitWarning, match="took flag.*half as often as `extraction='shor'`"):
        qk.memory_circuit("golay", "circuit", 1e-3, rounds=1)


def test_flags_whose_timing_keeps_the_distance_spare_the_cat_states():
    experiment = memory("8-3-3")
    assert (experiment.extraction.style, experiment.qubits) == ("flag", 18)
    assert experiment.concession is None
    assert str(qk.circuit_distance(experiment.at(1e-3), workers=1)) == "3"


def test_fixed_rates_of_one_shape_are_compared_alike():
    low, high = (NoiseSpecification.parse(qk.NoiseModel.named("si1000", p)) for p in (1e-5, 3e-3))
    assert reference_noise(low) == reference_noise(high)
    assert reference_noise(low).noise.at(None) == qk.NoiseModel.named("si1000", 1e-3)
