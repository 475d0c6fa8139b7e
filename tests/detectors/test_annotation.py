"""Found detectors and observables, against Stim's samples and against those written by hand."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.detectors import annotation
from qeckit.detectors.annotation import annotation_of
from tests.detectors.circuits import (
    as_stim,
    bare,
    count_deterministic,
    degrees,
    failures_on_the_same_shots,
    generated,
    honeycomb,
    one_check_at_a_time,
    parities_of,
    rank,
    stripped,
)

ONE_QUBIT = ["H", "S", "SQRT_X", "C_XYZ", "H_YZ", "X"]
TWO_QUBIT = ["CX", "CZ", "CY", "ISWAP", "SWAP", "SQRT_XX", "CXSWAP", "MXX", "MYY", "MZZ"]
COLLAPSES = ["M", "MX", "MY", "MR", "MRX", "MRY", "R", "RX", "RY", "M(0.1)", "HERALDED_ERASE(0.1)"]


def random_lines(rng, qubits, count, can_nest=True):
    lines = [f"M {rng.integers(qubits)}"]
    for _ in range(count):
        a, b, c = rng.permutation(qubits)[:3]
        x, y, z = rng.choice(list("XYZ"), 3)
        lines.append(
            rng.choice(
                [
                    f"{rng.choice(ONE_QUBIT)} {a} {b}",
                    f"{rng.choice(TWO_QUBIT)} {a} {b}",
                    f"{rng.choice(TWO_QUBIT)} {a} {b} {b} {c}",
                    f"{rng.choice(COLLAPSES)} {a}",
                    f"{rng.choice(COLLAPSES)} {a} {b} {a}",
                    f"MPP !{x}{a}*{y}{b}*{z}{c} {y}{a}*{x}{b}",
                    f"C{x} rec[-1] {a}",
                    rng.choice(
                        [
                            f"CX sweep[0] {a}",
                            f"SPP {x}{a}*{y}{b}",
                            "TICK",
                            "MPAD 1",
                            f"X_ERROR(0.1) {a}",
                        ]
                    ),
                ]
            )
        )
        if can_nest and rng.random() < 0.03:
            body = random_lines(rng, qubits, rng.integers(1, 7), rng.random() < 0.2)
            lines += [f"REPEAT {rng.choice([2, 3, 11, 14])} {{", *body, "}"]
    return lines


def annotated(text):
    return annotation_of(qk.Circuit.from_stim(text))


def assert_spans_all(found):
    as_stim(found.circuit).detector_error_model(approximate_disjoint_errors=True)
    detectors, observables = parities_of(found.circuit)
    assert rank(detectors, observables) == rank(detectors) + len(observables)
    assert rank(detectors, observables) + found.left_out == count_deterministic(found.circuit)


@pytest.mark.parametrize("seed", range(60))
def test_random_circuits_get_exactly_their_deterministic_parities(seed):
    rng = np.random.default_rng(seed)
    text = "\n".join(random_lines(rng, rng.integers(3, 9), 40))
    found = annotated(text)
    assert found.left_out == 0
    assert_spans_all(found)
    added = "DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS"
    assert (
        stim.Circuit(stripped(found.circuit, *added)).flattened() == stim.Circuit(text).flattened()
    )


MEMORIES = [
    *(
        generated(f"surface_code:{name}", rounds=it)
        for name in ("rotated_memory_x", "unrotated_memory_z")
        for it in (1, 2, 4)
    ),
    *(generated("repetition_code:memory", 5, it) for it in (1, 2, 12)),
    *(generated("color_code:memory_xyz", 5, it) for it in (2, 4)),
]
OURS = [
    ("steane", {"extraction": "bare"}),
    ("steane", {"extraction": "flag"}),
    ("steane", {"extraction": "shor"}),
    ("toric:4", {}),
    ("bacon-shor:3", {}),
    ("surface:3", {"erasure_fraction": 0.5}),
    ("4-2-2", {}),
]


def assert_as_good_as(original):
    own_detectors, own_observables = parities_of(original)
    for text in stripped(original), bare(original):
        found = annotated(text)
        assert found[1:] == (0, 0, 0)
        assert_spans_all(found)
        detectors, observables = parities_of(found.circuit)
        # No logical parity is among the detectors, and the observables are the same logicals.
        assert rank(detectors, own_detectors) == rank(detectors)
        assert rank(detectors, own_observables) == rank(detectors, observables)
        assert len(observables) == len(own_observables)
        assert observables.sum() <= own_observables.sum()
        assert qk.circuit_distance(found.circuit) == qk.circuit_distance(original).upper


@pytest.mark.parametrize("original", MEMORIES, ids=range(len(MEMORIES)))
def test_stims_memories_get_the_same_detectors(original):
    assert_as_good_as(original)
    assert max(degrees(annotated(bare(original)).circuit)) == max(degrees(original))


@pytest.mark.parametrize(("basis", "rounds"), [("both", 1), ("both", 3), ("z", 1), ("x", 3)])
@pytest.mark.parametrize(("code", "options"), OURS)
def test_our_memories_get_detectors_as_good_as_their_own(code, options, basis, rounds):
    assert_as_good_as(
        qk.memory_circuit(code, "circuit", 1e-3, basis=basis, rounds=rounds, **options)
    )


@pytest.mark.parametrize("rounds", [1, 2])
def test_cat_states_that_are_verified_again_and_again_hide_no_detector(rounds):
    original = qk.memory_circuit(
        "color:5", "circuit", 1e-3, basis="z", rounds=rounds, extraction="shor"
    )
    found = annotated(bare(original))
    assert found[1:] == (0, 0, 0) and found.circuit.num_observables == 1


@pytest.mark.parametrize(
    ("original", "decoder"),
    [
        (lambda: generated("surface_code:rotated_memory_z", 5, 5, 0.008), "matching-correlated"),
        (lambda: qk.memory_circuit("toric:4", "circuit", 0.004, basis="z"), "matching"),
        (lambda: qk.memory_circuit("five-qubit", "circuit", 0.004, extraction="flag"), "relay"),
    ],
)
def test_the_same_shots_fail_about_as_often(original, decoder):
    circuits = [original(), qk.annotate(stripped(original()))]
    own, found = failures_on_the_same_shots(circuits, decoder, 8000)
    assert own > 100 and found == pytest.approx(own, rel=0.05)


def test_dependent_checks_each_get_their_local_detector():
    hx, hz = (qk.hamming_checks(3).tolist() for _ in range(2))
    code = qk.css_code([*hx, np.add(hx[0], hx[1]) % 2], [*hz, np.add(hz[1], hz[2]) % 2])
    original = qk.memory_circuit(code, "phenomenological", 0.01, basis="z", rounds=4)
    own, found = (
        set(map(bytes, parities_of(it)[0])) for it in (original, qk.annotate(stripped(original)))
    )
    assert own <= found


@pytest.mark.parametrize("rounds", [1, 2, 5])
@pytest.mark.parametrize(("resets", "ancillas"), [(True, 1), (False, 1), (False, 24), (True, 24)])
def test_ancillas_may_be_shared_and_never_reset(resets, ancillas, rounds):
    found = annotated(one_check_at_a_time("surface:5", rounds, resets, ancillas))
    assert found[1:] == (0, 0, 0) and found.circuit.num_observables == 1
    assert_spans_all(found)
    assert parities_of(found.circuit)[1].sum() == 5
    if resets or ancillas > 1:
        as_stim(found.circuit).detector_error_model(decompose_errors=True)
        assert max(degrees(found.circuit)) <= 4
        assert qk.circuit_distance(found.circuit) == 5


@pytest.mark.parametrize(("width", "height"), [(6, 4), (12, 8)])
def test_a_floquet_code_gets_its_faces_and_stays_graphlike(width, height):
    found = annotated(honeycomb(width, height, 5))
    assert found[1:] == (0, 0, 0)
    assert_spans_all(found)
    assert np.median(parities_of(found.circuit)[0].sum(axis=1)) == 12
    assert max(degrees(found.circuit)) <= 4
    as_stim(found.circuit).detector_error_model(decompose_errors=True)


def test_an_untracked_logical_parity_is_left_out_and_counted():
    original = qk.memory_circuit("toric:4", "circuit", 1e-3, basis="z")
    text = stripped(original, "DETECTOR", "OBSERVABLE_INCLUDE(1)")
    with pytest.warns(qk.QecKitWarning, match="1 logical parities are no observables"):
        found = qk.annotate(text)
    detectors = parities_of(found)[0]
    assert found.num_observables == 1
    assert rank(detectors, parities_of(original)[1]) == rank(detectors) + 2


def test_logical_parities_in_the_middle_of_a_circuit_outlive_the_detectors():
    memory = bare(generated("surface_code:rotated_memory_z", rounds=3))
    found = annotated("\n".join([memory] * 3))
    assert (found.circuit.num_detectors, found.circuit.num_observables) == (72, 3)
    assert found[1:] == (0, 0, 0) and qk.circuit_distance(found.circuit) == 3


def test_an_observable_as_brief_as_a_detector_is_not_made_one():
    """A stability experiment: the product of all X checks of one round."""
    memory = qk.memory_circuit("toric:4", "phenomenological", 0.01, basis="z", rounds=4)
    whole = qk.annotate(stripped(memory))
    wide = max(
        (it for it in whole.instructions() if it.name == "DETECTOR"), key=lambda it: len(it.targets)
    )
    lines = [
        f"OBSERVABLE_INCLUDE(0) {' '.join(map(str, it.targets))}" if it is wide else str(it)
        for it in whole.instructions()
        if it.name != "OBSERVABLE_INCLUDE"
    ]
    found = annotated(stripped("\n".join(lines)))
    assert len(wide.targets) == 16 and found.left_out == 2
    assert qk.circuit_distance(found.circuit) == 4


@pytest.mark.parametrize("rounds", [3, 30])
def test_given_detectors_keep_their_numbers_and_the_missing_ones_are_added(rounds):
    original = generated("surface_code:rotated_memory_z", rounds=rounds)
    partial = stim.Circuit(stripped(original, "DETECTOR(2, 0,", "DETECTOR(4, 4,"))
    found = annotated(str(partial))
    own, whole, detectors = (parities_of(it)[0] for it in (partial, original, found.circuit))
    assert np.array_equal(detectors[: len(own)], own) and len(own) < len(whole)
    assert set(map(bytes, detectors)) == set(map(bytes, whole))
    coordinates = (
        as_stim(it).get_detector_coordinates().values() for it in (found.circuit, original)
    )
    assert len({frozenset(tuple(it[:2]) for it in each) for each in coordinates}) == 1
    assert annotated(str(original)).circuit == qk.Circuit.from_stim(original)


def test_detectors_stand_at_their_last_result_with_its_place_and_round():
    original = generated("surface_code:rotated_memory_x", rounds=4)
    for text in bare(original), stripped(bare(original), "SHIFT_COORDS"):
        found = as_stim(qk.annotate(text))
        places = [tuple(it) for it in found.get_detector_coordinates().values()]
        assert len(set(places)) == len(places)
        assert {it[:2] for it in places} == {
            tuple(it[:2]) for it in original.get_detector_coordinates().values()
        }
        times = [it[2] for it in places]
        assert times == sorted(times) and len(set(times)) >= 4
        latest = 0
        for item in found.flattened():
            latest = item.num_measurements or latest
            if item.name == "DETECTOR":
                assert max(it.value for it in item.targets_copy()) >= -latest


@pytest.mark.parametrize(
    "make",
    [
        lambda rounds: bare(generated("surface_code:rotated_memory_z", rounds=rounds)),
        lambda rounds: bare(generated("color_code:memory_xyz", rounds=rounds)),
        lambda rounds: stripped(qk.memory_circuit("toric:3", "circuit", 1e-3, rounds=rounds)),
        lambda rounds: bare(qk.memory_circuit("steane", "circuit", 1e-3, rounds=rounds)),
        lambda rounds: honeycomb(6, 4, rounds),
        lambda rounds: (
            f"R 0 1 2\nREPEAT {rounds} {{\nREPEAT 20 {{\nCX 0 1 2 1\nMR 1\n}}\nX 0 2\n}}\nM 0 2"
        ),
    ],
)
def test_blocks_stay_blocks_whatever_their_count(make, monkeypatch):
    short = annotated(make(17))
    assert_spans_all(short)
    monkeypatch.setattr(annotation, "_MOST_OPERATIONS", 200_000)
    long = annotated(make(300_013))
    assert len(str(long.circuit)) < 3 * len(str(short.circuit))
    assert long[1:] == short[1:] and long.circuit.num_observables == short.circuit.num_observables
    stim.Circuit(stripped(long.circuit, "OBSERVABLE")).without_noise().detector_error_model()


@pytest.mark.parametrize("count", range(40, 47))
def test_a_block_with_a_long_period_is_not_cut_wrongly(count):
    """Qubit 0 comes back to its place after seven iterations."""
    swaps = " ".join(f"{it} {it + 1}" for it in range(6))
    assert_spans_all(annotated(f"H 1 2 3 4 5 6\nREPEAT {count} {{\nSWAP {swaps}\nM 7\n}}\nM 0"))


def test_unclear_parities_are_said_to_be_so():
    rounds = "MPP Z0*Z1 Z1*Z2 Z0*Z1*Z2\nX_ERROR(0.1) 0 1 2\nMPP Z0*Z1 Z1*Z2 Z0*Z1*Z2"
    with pytest.warns(qk.QecKitWarning, match="3 parities cannot be told.*OBSERVABLE_INCLUDE"):
        assert qk.annotate("H 0 1 2\n" + rounds).num_observables == 3
    with pytest.warns(qk.QecKitWarning, match="2 of the new detectors cannot be told"):
        found = qk.annotate(f"H 0 1 2\n{rounds}\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-4]")
    assert qk.circuit_distance(found) == 3
    with pytest.warns(qk.QecKitWarning, match="2 parities cannot be told.*left out"):
        assert (
            qk.annotate("X_ERROR(0.1) 0 1 2\nM 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]").num_detectors
            == 0
        )
    with pytest.warns(qk.QecKitWarning, match="No logical parity"):
        assert qk.annotate("H 0\nCX 0 1 0 2 1 2\nM 2").num_detectors == 1


def test_bad_input_names_its_line(command):
    Path("a.stim").write_text(
        "# A title\n\nR 0\nH 0\nM 0 1\nDETECTOR rec[-1]\n  detector rec[-2]\n"
    )
    assert "a.stim, line 7: 'DETECTOR rec[-2]' is random" in command.error("annotate", "a.stim")
    assert "line 7" in command.error("simulate", "a.stim", "--annotate", "-p", 0.1)
    with pytest.raises(qk.QecKitError, match="Line 3: The observable of"):
        qk.annotate("H 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    Path("t.qasm").write_text(
        'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\n\nh q[0];\nt q[0];\n'
    )
    assert "line 6, 't 0', is not a clifford gate" in command.error("annotate", "t.qasm").lower()
    Path("t.stim").write_text("H 0\nT 0\n")
    assert "line 2" in command.error("annotate", "t.stim")
    with pytest.raises(qk.QecKitError, match="before the first"):
        qk.annotate("M 0\nDETECTOR rec[-2]")


def test_the_commands_annotate_a_bare_circuit_and_say_so(command):
    original = generated("surface_code:rotated_memory_z")
    Path("bare.stim").write_text(bare(original))
    Path("some.stim").write_text(stripped(original))
    assert command.json("annotate", "bare.stim", "-o", "a.stim") == {
        "detectors": 24,
        "observables": 1,
        "left_out": 0,
    }
    assert "observables  1" in command.text("annotate", "some.stim")
    sampling = "--max-shots", 3000, "--seed", 1, "--decoder", "matching"
    with warnings.catch_warnings(action="always"):
        (found,) = command.json("simulate", "bare.stim", *sampling)
    assert "so it was annotated with 24 and 1" in command.err
    assert found["errors"] == command.json("simulate", "a.stim", *sampling)[0]["errors"] > 0
    assert command.json("circuit", "some.stim")["circuit_distance"]["upper"] == 1
    assert command.json("circuit", "some.stim", "--annotate")["circuit_distance"]["upper"] == 3
    stim.Circuit.from_file("a.stim").compile_detector_sampler(seed=1).sample_write(
        2000, filepath="d.01", append_observables=True
    )
    counts = [
        command.json("decode", *it, "--in", "d.01", "--appended-observables")["errors"]
        for it in (["a.stim"], ["bare.stim"])
    ]
    assert counts[0] == counts[1] < 60
    assert "for a circuit" in command.error("simulate", "steane", "--annotate")


@pytest.mark.filterwarnings("ignore::qeckit.QecKitWarning")
def test_a_program_in_openqasm_is_annotated_before_it_gets_noise():
    memory = qk.memory_circuit("surface:3", "phenomenological-bit-flip", 0.02, basis="z", rounds=3)
    program = qk.from_qasm(re.sub("//.*", "", qk.to_qasm(memory.without_noise())))
    assert program.num_detectors == 0
    (found,) = qk.simulate(program, noise="data_x=p", p=0.02, decoder="ml", method="exact")
    (own,) = qk.simulate(
        "surface:3", noise="data_x=p", p=0.02, basis="z", rounds=3, decoder="ml", method="exact"
    )
    assert found.rate == pytest.approx(own.rate)


def test_simulate_asks_for_an_observable_where_it_could_only_guess():
    with (
        pytest.raises(qk.QecKitError, match="Name each logical observable"),
        pytest.warns(qk.QecKitWarning),
    ):
        qk.simulate(qk.Circuit.from_stim("X_ERROR(0.1) 0 1 2\nM 0 1 2"))
