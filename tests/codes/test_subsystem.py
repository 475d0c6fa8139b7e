"""Subsystem codes against brute force, and their rounds against Stim."""

import json
from pathlib import Path

import numpy as np
import pytest

import qeckit as qk
from qeckit.experiments.gauge_memory import GaugeMemory
from qeckit.experiments.memory import MemoryExperiment
from qeckit.noise.models import NoiseSpecification

X_GAUGE, Z_GAUGE = ["XIIXII", "IXIIXI", "IIXIIX"], ["ZZIIII", "IZZIII", "IIIZZI", "IIIIZZ"]
GAUGE, STABILIZERS = X_GAUGE + Z_GAUGE, ["XXXXXX", "ZZIZZI", "IZZIZZ"]
HX, HZ = ([[int(it != "I") for it in text] for text in half] for half in (X_GAUGE, Z_GAUGE))
SYMPLECTIC = [row + [0] * 6 for row in HX] + [[0] * 6 + row for row in HZ]


def random_gauge_group(seed):
    """Paulis of any weight, or all-X and all-Z ones, or a small code with a gauge qubit made."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 2:
        code = qk.load_code("8-3-3") if seed % 2 else qk.random_code(7, 2, seed=seed)
        paulis = [*code.generators, code.logical_x[0], code.logical_z[0]]
        for first, second in rng.integers(len(paulis), size=(12, 2)):
            if first != second:
                paulis[first] = (paulis[first] * paulis[second]).unsigned()
        return paulis
    n = int(rng.integers(2, 7))
    kinds = rng.choice(["IX", "IZ"] if seed % 3 else ["IXYZ"], rng.integers(1, n + 3))
    return [qk.Pauli(rng.choice(["+", "-"]) + "".join(rng.choice(list(it), n))) for it in kinds]


def number(pauli):
    return pauli.x | pauli.z << pauli.n


def span(paulis):
    members = {0}
    for pauli in paulis:
        members |= {member ^ number(pauli) for member in members}
    return members


def commuting_with(numbers, n):
    errors = np.arange(4**n)
    for other in numbers:
        swapped = other >> n | (other & 2**n - 1) << n
        errors = errors[np.bitwise_count(errors & swapped) % 2 == 0]
    return set(errors.tolist())


@pytest.mark.parametrize("seed", range(45))
def test_random_gauge_groups_against_brute_force(seed):
    paulis = random_gauge_group(seed)
    code, n = qk.SubsystemCode(paulis), paulis[0].n
    group, bare = span(paulis), commuting_with(map(number, paulis), n)
    centre = group & bare
    assert span(code.stabilizers) == centre
    assert len(centre) == 2 ** len(code.stabilizers)
    assert len(group) == len(centre) * 4**code.gauge_qubits
    assert span(code.stabilizers + code.logical_x + code.logical_z) == bare
    assert len(bare) == len(centre) * 4**code.k
    assert code.is_css == all(member & 2**n - 1 in group for member in group)
    fixed = code.gauge_fixed()  # which checks the pairing of the logical operators
    assert centre <= span(fixed.generators) <= group
    dressed = commuting_with(centre, n) - group if code.k else centre - {0}
    if not dressed:
        with pytest.raises(qk.QecKitError, match="only gauge qubits"):
            qk.distance(code)
        return
    found = qk.distance(code, workers=1)
    assert (
        found.lower == found.upper == min(((it | it >> n) & 2**n - 1).bit_count() for it in dressed)
    )
    assert number(found.witness) in dressed


@pytest.mark.parametrize(("rows", "columns"), [(2, 3), (3, 3), (5, 4), (9, 11)])
def test_bacon_shor_codes(rows, columns):
    code = qk.load_code(f"bacon-shor:{rows}x{columns}")
    assert (code.n, code.k, code.gauge_qubits) == (rows * columns, 1, (rows - 1) * (columns - 1))
    found = qk.distance(code, workers=1, each_type=True)
    assert (found.lower, found.x.lower, found.z.lower) == (min(rows, columns), rows, columns)


def memory(code, basis="both", style="auto", rounds=2):
    """The circuit, whose detectors Stim finds deterministic and 0, and its round."""
    noise = NoiseSpecification.parse("circuit")
    experiment = MemoryExperiment(code, noise, rounds=rounds, basis=basis, style=style)
    circuit = experiment.at(1e-3)
    circuit.to_stim().detector_error_model()
    assert not circuit.to_stim().reference_detector_and_observable_signs()[0].any()
    return circuit, experiment.choice._replace(extraction=experiment.round)


@pytest.mark.parametrize("basis", ["both", "x", "z"])
@pytest.mark.parametrize("d", [3, 5])
def test_bacon_shor_circuits_keep_their_distance(d, basis):
    code = qk.load_code(f"bacon-shor:{d}")
    circuit, (extraction, keeps_distance, _) = memory(code, basis, rounds=d)
    assert extraction.checks.paulis == code.gauge_generators
    assert (extraction.style, extraction.two_qubit_layers, keeps_distance) == ("bare", 4, True)
    assert len(circuit.to_stim().shortest_graphlike_error()) == d
    assert str(qk.circuit_distance(circuit, workers=1)) == str(d)


@pytest.mark.parametrize("seed", range(16))
def test_any_gauge_group_has_a_round_that_gives_every_stabilizer(seed):
    code = qk.SubsystemCode(random_gauge_group(seed))
    checks = GaugeMemory(code, "both").checks
    assert span(checks.stabilizers) == span(code.stabilizers)
    if code.k:
        basis = "xz"[seed % 2] if code.is_css else "both"
        circuit, found = memory(code, basis, ("bare", "flag", "shor", "shor")[seed % 4])
        if found.keeps_distance:
            assert qk.circuit_distance(circuit, workers=1).lower >= qk.distance(code).upper


def test_a_stabilizer_that_no_order_reveals_is_measured_directly():
    gauge = GaugeMemory(qk.SubsystemCode("XII,YII,ZZZ"), "both")
    assert gauge.checks.paulis[3:] == (qk.Pauli("IZZ"),)
    assert gauge.checks.products == ((3,),)


def test_gate_orders_avoid_the_hooks_of_longer_gauge_generators():
    """The heavy-hexagon code (arXiv:1907.09528), with its qubits numbered both ways."""
    squares = [[0, 1, 3, 4], [4, 5, 7, 8], [1, 2], [6, 7]]
    pairs = [[qubit, qubit + 3] for qubit in range(6)]
    for place in (range(9), [0, 3, 6, 1, 4, 7, 2, 5, 8]):
        texts = [
            " ".join(f"{letter}{place[qubit]}" for qubit in support)
            for letter, supports in (("X", squares), ("Z", pairs))
            for support in supports
        ]
        circuit, found = memory(qk.SubsystemCode(texts))
        assert (found.extraction.style, found.keeps_distance) == ("bare", True)
        assert len(circuit.to_stim().shortest_graphlike_error()) == 3


def table(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(GAUGE),
        "\n".join([*X_GAUGE, "", *Z_GAUGE]),
        "\n".join(["Gauge generators:", *GAUGE]),
        "\n".join(["stabilizers:", *STABILIZERS, "gauge:", *GAUGE]),
        "stabilizers:\n" + "".join(f"  - {it}\n" for it in STABILIZERS) + f"gauge: {GAUGE}",
        table(SYMPLECTIC),
        f"gauge_x =\n{table(HX)}gauge_z =\n{table(HZ)}",
        json.dumps({"gauge_generators": GAUGE}),
        json.dumps({"code": {"gauge": SYMPLECTIC}}),
        json.dumps({"gauge_z": HZ, "gauge_x": HX}),
        json.dumps({"stabilizers": STABILIZERS, "gauge_x": HX, "gauge_z": HZ}),
    ],
)
def test_files_of_gauge_generators_need_the_flag(text):
    Path("code.txt").write_text(text)
    with pytest.raises(qk.QecKitError, match="gauge=True"):
        qk.load_code("code.txt")
    assert qk.load_code("code.txt", gauge=True) == qk.SubsystemCode(GAUGE)


def test_stabilizers_beside_gauge_operators_join_the_group_and_are_checked():
    Path("good.txt").write_text("XXXX\nZZZZ\ngauge: XXII\ngauge: ZIZI")
    code = qk.load_code("good.txt", gauge=True)
    assert (code.k, code.gauge_qubits, len(code.stabilizers)) == (1, 1, 2)
    Path("bad.txt").write_text("XXXX\nZZZZ\ngauge: XIII")
    with pytest.raises(qk.QecKitError, match=r"line 2: Stabilizer 1 .* anticommutes with \+XIII"):
        qk.load_code("bad.txt", gauge=True)


def test_analyze_with_gauge(command):
    Path("hx.txt").write_text(table(HX))
    Path("hz.txt").write_text(table(HZ))
    for source in ([",".join(GAUGE)], ["--hx", "hx.txt", "--hz", "hz.txt"], ["bacon-shor:2x3"]):
        found = command.json("analyze", *source, "--gauge")
        assert (found["n"], found["k"], found["gauge_qubits"]) == (6, 1, 2)
        assert found["distance"]["lower"] == found["distance"]["upper"] == 2
    assert "dressed distance d " in command.text("analyze", "steane", "--gauge")


@pytest.mark.parametrize(
    "function",
    [
        qk.automorphism_group,
        qk.code_bounds,
        qk.code_words,
        qk.is_degenerate,
        qk.logical_classes,
        qk.low_weight_logicals,
        qk.stabilizer_group,
        qk.syndrome_table,
        qk.tanner_graph,
        qk.to_gf4,
        qk.weight_enumerators,
        lambda code: qk.classify(code, "XIII"),
        lambda code: qk.concatenate(code, qk.load_code("steane")),
        lambda code: qk.find_equivalence("steane", code),
        lambda code: qk.knill_laflamme(code, ["XIII"]),
        lambda code: qk.logical_action(code, "H 0"),
        lambda code: qk.preserves_code(code, "H 0"),
        lambda code: qk.write_report(code, "code.html"),
    ],
)
def test_functions_that_need_a_stabilizer_code_say_so(function):
    with pytest.raises(
        qk.QecKitError, match=r"needs a stabilizer code.*bacon-shor:2 is a subsystem"
    ):
        function(qk.load_code("bacon-shor:2"))
