import itertools

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification
from tests.oracles import generated, shuffled, small_random_codes

SMALL = ["five-qubit", "steane", "shor", "8-3-3"]


def stims_distance(circuit):
    """Exact for these small circuits, since no limit is low enough to cut the search."""
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=7,
        dont_explore_edges_with_degree_above=99,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    return len(found)


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("surface:3", 3),
        ("surface:5", 5),
        pytest.param("surface:7", 7, marks=pytest.mark.slow),
        pytest.param("surface:9", 9, marks=pytest.mark.slow),
        ("toric:4", 4),
        ("xzzx:5", 5),
    ],
)
def test_bare_ancillas_keep_the_distance_of_a_shuffled_matrix(name, distance):
    code = shuffled(qk.load_code(name), seed=distance)
    for basis in ("both", "x", "z") if code.is_css else ("both",):
        plan = MemoryExperiment(code, NoiseSpecification.parse("circuit"), basis=basis)
        circuit = plan.at(1e-3)
        assert (plan.extraction.style, plan.round.two_qubit_layers) == ("bare", 4)
        assert str(qk.circuit_distance(circuit)) == str(distance)
        assert (
            len(circuit.to_stim().shortest_graphlike_error(ignore_ungraphlike_errors=False))
            == distance
        )


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        *((name, 3) for name in SMALL),
        ("color:5", 5),
    ],
)
def test_auto_keeps_the_distance(name, distance):
    circuit = qk.memory_circuit(name, "circuit", 1e-3)
    assert str(qk.circuit_distance(circuit)) == str(distance)
    if distance == 3:
        assert stims_distance(circuit.to_stim()) == 3


@pytest.mark.parametrize("name", ["five-qubit", "steane"])
def test_bare_ancillas_lose_distance_and_the_user_is_told(name):
    assert (
        stims_distance(qk.memory_circuit(name, "circuit", 1e-3, extraction="bare").to_stim()) == 2
    )
    with pytest.warns(qk.QecKitWarning, match="2 faults make"):
        (result,) = qk.simulate(name, noise="circuit", p=1e-3, extraction="bare", max_shots=1)
    assert result.circuit_distance == {"lower": 2, "upper": 2, "exact": True}


def single_faults(circuit):
    """For each fault: the noiseless circuit before it, the fault made certain, and the rest."""
    items = list(circuit.flattened())
    clean = [stim.Circuit(str(item)).without_noise() for item in items]
    for index, item in enumerate(items):
        if not item.gate_args_copy() or not stim.gate_data(item.name).is_noisy_gate:
            continue
        before, after = (
            qk.Circuit.from_stim("\n".join(map(str, part)))
            for part in (clean[:index], clean[index + 1 :])
        )
        if item.name == "MR":
            for place in range(len(targets := str(item).split()[1:])):
                lines = (f"MR({int(at == place)}) {it}" for at, it in enumerate(targets))
                yield before, "\n".join(lines), after
        else:
            letters = "IX" if item.name == "X_ERROR" else "IXYZ"
            for group in item.target_groups():
                for paulis in list(itertools.product(letters, repeat=len(group)))[1:]:
                    terms = (
                        f"{a}{b.value}" for a, b in zip(paulis, group, strict=True) if a != "I"
                    )
                    yield before, f"E(1) {' '.join(terms)}", after


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_every_single_fault_on_the_tableau_is_corrected(name):
    circuit = qk.memory_circuit(name, "circuit", 1e-4, rounds=1 if name == "8-3-3" else 2)
    results = []
    for parts in single_faults(circuit.to_stim()):
        simulator = qk.TableauSimulator(circuit.num_qubits, seed=1)
        results.append(np.concatenate([simulator.run(part) for part in parts]))
    detectors, observables = (
        circuit.to_stim()
        .compile_m2d_converter()
        .convert(measurements=np.array(results), separate_observables=True, bit_packed=True)
    )
    model = qk.FaultModel.from_circuit(circuit)
    assert len(np.unique(np.hstack([detectors, observables]), axis=0)) == model.symptoms.height
    assert np.array_equal(qk.make_decoder(model).decode(detectors), observables)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.slow
def test_the_rate_falls_as_p_squared(name):
    low, high = qk.simulate(name, noise="circuit", p=[4e-5, 1.6e-4], max_errors=200, seed=1)
    assert np.log(high.rate / low.rate) / np.log(4) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("code", [code for code in small_random_codes(16) if code.k], ids=repr)
@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
@pytest.mark.parametrize("noise", ["circuit", "si1000"])
def test_random_signed_codes_have_only_deterministic_detectors(code, style, noise):
    for basis in ("both", "x") if code.is_css else ("both",):
        circuit = qk.memory_circuit(
            code, noise, 1e-3, rounds=2, basis=basis, extraction=style
        ).to_stim()
        circuit.detector_error_model()  # raises on a random detector or observable
        assert not circuit.reference_detector_and_observable_signs()[0].any()


@pytest.mark.parametrize(("distance", "expected"), [(3, 2), (5, 3)])
def test_stims_colour_code_circuit_loses_distance(distance, expected):
    assert str(qk.circuit_distance(generated("color_code:memory_xyz", distance))) == str(expected)


def test_outcomes_of_one_location_exclude_each_other():
    # X and Z together would fail unseen, but the one location gives only one of them.
    text = "MPP X0*X1 Z0*Z1\nPAULI_CHANNEL_1(0.1,0,0.1) 0\nMPP X0*X1 Z0*Z1\n"
    text += "DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-3]"
    assert str(qk.circuit_distance(text)) == "infinite"
    assert str(qk.circuit_distance(text.replace("0.1) 0", "0.1) 0 1"))) == "2"


def test_one_code_gives_one_circuit():
    from qeckit.experiments.style_choice import best_style
    from qeckit.extraction.selection import searched_extraction

    first = qk.memory_circuit("color:5", "circuit", 1e-3)
    searched_extraction.cache_clear()
    best_style.cache_clear()
    assert first == qk.memory_circuit("color:5", "circuit", 1e-3)


def test_the_circuit_command(command, tmp_path):
    found = command.json("circuit", "surface:3", "-o", "s.stim")
    assert found["layers_per_round"] == 4
    assert found["circuit_distance"] == {"lower": 3, "upper": 3, "exact": True}
    assert stim.Circuit.from_file("s.stim").num_qubits == found["qubits"]
    assert "REPEAT" in (tmp_path / "s.stim").read_text()
    assert len(command.json("circuit", "s.stim")["witness"]) == 3
    assert "flag" in command.text("circuit", "steane", "-o", "s.svg")
    assert "<svg" in (tmp_path / "s.svg").read_text()[:300]
    command.text("circuit", "steane", "--basis", "z", "-o", "s.qasm")
    assert qk.load_circuit("s.qasm").num_measurements > 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("RX 0\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0)", ["etector 0", "RX"]),
        ("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]", ["OBSERVABLE_INCLUDE"]),
    ],
)
def test_a_circuit_that_has_no_distance_is_refused(command, tmp_path, text, words):
    (tmp_path / "c.stim").write_text(text)
    message = command.error("circuit", "c.stim")
    assert all(word in message for word in words)
