from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.algebra.sparse import SparseRows
from qeckit.laboratory.fitting.subsets import Subsets
from tests.oracles import generated


def probabilities(errors):
    """Of each distinct symptom of a model of Stim's."""
    found = {}
    for error in (it for it in errors.flattened() if it.type == "error"):
        key = frozenset()
        for target in (it for it in error.targets_copy() if not it.is_separator()):
            key ^= {str(target)}
        old, (new,) = found.get(key, 0), error.args_copy()
        found[key] = old + new - 2 * old * new
    return found


def misfit(errors, truth, smallest=0):
    """The spread of the logarithms' differences. A factor on all errors changes no decoding."""
    own, true = probabilities(errors), probabilities(truth)
    keys = [key for key in true if len(key) >= smallest]
    logarithms = [np.log(own[key] / true[key]) for key in keys]
    return np.cov(logarithms, aweights=[true[key] for key in keys], ddof=0) ** 0.5


def uneven(circuit, seed, spread=0.8):
    """Each channel on each qubit or pair gets a factor of its own, the same in every round."""
    rng, factors, device = np.random.default_rng(seed), {}, stim.Circuit()
    for item in circuit.flattened():
        if not stim.gate_data(item.name).is_noisy_gate or not item.gate_args_copy():
            device.append(item)
            continue
        for group in item.target_groups():
            factor = factors.setdefault((item.name, *map(str, group)), rng.lognormal(0, spread))
            device.append(item.name, group, item.gate_args_copy()[0] * factor)
    return device


def record(source, shots):
    if isinstance(source, stim.Circuit):
        events = source.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    else:
        events = source.compile_sampler(seed=1).sample(shots, bit_packed=True)[0]
    events.tofile("events.b8")
    return "events.b8"


def without_coordinates(errors):
    lines = str(errors.flattened()).split("\n")
    return stim.DetectorErrorModel("\n".join(it for it in lines if it.startswith("error")))


@pytest.mark.filterwarnings("ignore:.*cannot measure those")
@pytest.mark.parametrize("task", ["surface_code:rotated_memory_z", "color_code:memory_xyz"])
def test_a_fit_finds_an_uneven_device_and_few_shots_do_no_harm(task):
    noise = {"after_clifford_depolarization": 0.003, "before_measure_flip_probability": 0.003}
    start = stim.Circuit.generated(task, distance=3, rounds=6, **noise)
    device, errors = uneven(start, seed=1), start.detector_error_model()
    truth = device.detector_error_model()
    # Without gates, fewer errors are known to share a rate.
    for given, share in (start, 0.25), (errors, 0.55), (without_coordinates(errors), 0.55):
        many = qk.fit_noise(given, record(device, 100_000))
        even = qk.fit_noise(given, record(start, 200))
        assert misfit(many.model.to_dem(), truth) < share * misfit(errors, truth)
        assert misfit(many.model.to_dem(), truth, 4) < 1.5 * share * misfit(errors, truth, 4)
        assert misfit(even.model.to_dem(), errors) < 0.1
        assert not many.missing_correlations and not even.noisy_detectors
    gains = []
    for device in (uneven(start, seed) for seed in range(6)):
        few, truth = qk.fit_noise(start, record(device, 200)), device.detector_error_model()
        gains.append(misfit(few.model.to_dem(), truth) / misfit(errors, truth))
    assert np.mean(gains) < 1.01


def test_a_hyperedge_is_told_from_the_pairs_that_it_looks_like():
    symptoms = ["D0 D1 D2 D3 D4", "D0 D1 D2", "D0 D1", "D1 D2", "D0 D2", "D0", "D1", "D2 L0", "D3"]
    true = [0.01, 0.03, 0.002, 0.02, 0.005, 0.04, 0.01, 0.01, 0.9]

    def model(values):
        lines = (f"error({p}) {it}" for p, it in zip(values, symptoms, strict=True))
        return stim.DetectorErrorModel("\n".join(lines))

    fit = qk.fit_noise(model([0.01] * 8 + [0.95]), record(model(true), 3_000_000))
    assert list(probabilities(fit.model.to_dem()).values()) == pytest.approx(true, abs=8e-4)


def test_the_algebra_of_subsets_against_every_shot():
    rng = np.random.default_rng(1)
    dense, rates = rng.integers(2, size=(9, 7)), rng.uniform(0.01, 0.1, 9)
    subsets = Subsets(SparseRows.from_dense(dense))
    happened = (np.arange(512)[:, np.newaxis] >> np.arange(9)) & 1
    p = (1 - np.exp(-2 * rates)) / 2
    chances = np.where(happened, p, 1 - p).prod(axis=1)
    events = np.pad(happened @ dense % 2, [(0, 0), (0, 1)])
    signs = 1 - 2 * (events[:, subsets.members].sum(axis=2) % 2)
    means, joint = chances @ signs, subsets.containing @ rates
    assert np.exp(-2 * subsets.attenuations(joint)) == pytest.approx(means)
    residuals = np.array([subsets.joint_rates((1 - row / means) / 2) for row in signs])
    assert (chances @ residuals**2)[1:] == pytest.approx(subsets.variances(means)[1:])


def test_a_noisy_detector_and_a_missing_correlation_are_named(command):
    circuit = generated(p=0.002)
    circuit.to_file("c.stim")
    extra = stim.DetectorErrorModel("error(0.15) D9\nerror(0.01) D1 D22")
    events = record(circuit.detector_error_model().flattened() + extra, 20_000)
    flags = "fit-noise", "c.stim", "--in", events
    found = command.json(*flags, "-o", "fitted.dem", "--plot", "fit.png")
    assert found["shots"] == 20_000 and found["noisy_detectors"] == [9]
    (pair,) = found["missing_correlations"]
    assert pair == {"first": 1, "second": 22, "probability": pytest.approx(0.01, abs=0.003)}
    stims = circuit.compile_detector_sampler(seed=2).sample(100_000).mean(axis=0)
    assert found["expected_fractions"] == pytest.approx(stims, abs=0.003)
    assert found["fitted_fractions"] == pytest.approx(found["detection_fractions"], abs=0.02)
    fitted = stim.DetectorErrorModel.from_file("fitted.dem")
    assert fitted.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert "^" in str(fitted) and Path("fit.png").stat().st_size > 10_000
    text = command.text(*flags)
    assert "D9 at (" in text and "D22 at (" in text


def test_fitted_priors_decode_fresh_raw_results_better(command):
    start = generated(p=0.001)
    device = uneven(start, seed=3, spread=1.5)
    start.to_file("c.stim")
    for seed in 1, 2:
        np.save(f"{seed}.npy", device.compile_sampler(seed=seed).sample(60_000))
    command.text("fit-noise", "c.stim", "--measurements", "1.npy", "-o", "fitted.dem")
    device.detector_error_model(decompose_errors=True).to_file("true.dem")
    flags = "decode", "c.stim", "--measurements", "2.npy", "--decoder", "matching", "--workers", 1
    fitted, true = (
        command.json(*flags, "--priors", it)["errors"] for it in ("fitted.dem", "true.dem")
    )
    assert fitted < 1.05 * true < command.json(*flags)["errors"]


def test_what_shots_cannot_show_is_told(command):
    Path("hidden.dem").write_text("error(0.1) D0 L0\nerror(0.05) D0\nerror(0.5) D1\nerror(0.01) L0")
    Path("e.01").write_text("10\n01\n01\n00\n" * 100)
    with pytest.warns(qk.QecKitWarning) as caught:
        fit = qk.fit_noise("hidden.dem", "e.01")
    assert [str(it.message)[:10] for it in caught] == ["2 error(s)", "Some detec"]
    assert fit.fitted_fractions == pytest.approx([0.25, 0.5], abs=0.01)
    Path("blind.dem").write_text("error(0.1) L0\ndetector D1")
    assert "No error" in command.error("fit-noise", "blind.dem", "--in", "e.01")
    assert ".dem" in command.error("fit-noise", "hidden.dem", "--in", "e.01", "-o", "fit.stim")
