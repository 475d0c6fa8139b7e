"""The user's own schedule: layers, gate orders, saving, and refusals."""

import itertools
import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
import stim

import qeckit as qk
from qeckit.experiments import memory
from qeckit.extraction.checks import orders_of
from qeckit.extraction.scheduling import costs
from qeckit.extraction.scheduling.order_packing import packed_orders
from qeckit.results.curves import curves

pytestmark = pytest.mark.filterwarnings("ignore::qeckit.QecKitWarning")

FOUR = "XXXX,ZZZZ"
LAYERS = [[[0, 0]], [[0, 1], [1, 0]], [[0, 2], [1, 1]], [[0, 3], [1, 2]], [[1, 3]]]
ODD_CODES = ["five-qubit", "-XXXX,ZZZZ,-YYYY,IIII", "XYZI,-ZZII,IIIY"]


def supports(code):
    return [[qubit for qubit, _ in generator.terms] for generator in code.generators]


def shuffled_orders(code, rng):
    return [rng.sample(qubits, len(qubits)) for qubits in supports(code)]


def orders_in(layers, count):
    gates = list(itertools.chain(*layers))
    return [[qubit for own, qubit in gates if own == index] for index in range(count)]


def layers_in(code, schedule):
    """The two-qubit layers of the Stim circuit of one round."""
    circuit = qk.memory_circuit(code, "circuit", 1e-3, rounds=1, schedule=schedule).to_stim()
    circuit.detector_error_model()
    layers = [[]]
    for item in circuit.flattened():
        if item.name == "TICK":
            layers.append([])
        elif item.name in ("CX", "CY", "CZ"):
            layers[-1] += [[a.value - code.n, q.value] for a, q in item.target_groups()]
    return [sorted(layer) for layer in layers if layer]


def stim_accepts(code, layers):
    generators = [stim.PauliString(str(generator)) for generator in code.generators]
    ancillas = range(code.n, code.n + len(generators))
    circuit = stim.Circuit()
    for generator in generators:
        if generator.weight:
            circuit.append("MPP", stim.target_combined_paulis(generator))
        else:
            circuit.append("MPAD", [0])
    circuit.append("RX", ancillas)
    for index, qubit in itertools.chain(*layers):
        circuit.append("C" + "_XYZ"[generators[index][qubit]], [code.n + index, qubit])
    for ancilla in ancillas:
        circuit.append("MX", ancilla)
        circuit.append("DETECTOR", [stim.target_rec(-1), stim.target_rec(-1 - len(generators))])
    try:
        circuit.detector_error_model()
    except ValueError:
        return False
    return True


def gross_layers():
    """A 7-layer schedule of circuit distance 11, from Fanerst/tropidist."""
    terms = {"A1": (3, 0), "A2": (0, 1), "A3": (0, 2), "B1": (0, 3), "B2": (1, 0), "B3": (2, 0)}
    layers = [[] for _ in range(7)]
    for kind, turns in enumerate(["- B3 A2 A1 A3 B1 B2", "B1 B2 A1 A2 A3 B3 -"]):
        sign = -1 if kind else 1
        for layer, term in zip(layers, turns.split(), strict=True):
            for x, y in itertools.product(range(12), range(6)) if term in terms else ():
                dx, dy = terms[term]
                qubit = (x + sign * dx) % 12 * 6 + (y + sign * dy) % 6
                layer.append([72 * kind + 6 * x + y, qubit + 72 * ("AB".index(term[0]) ^ kind)])
    return [sorted(layer) for layer in layers]


@pytest.mark.slow
def test_the_gross_layers_are_kept_and_their_orders_take_seven_again():
    code, layers = qk.load_code("gross"), gross_layers()
    assert layers_in(code, {"layers": layers}) == layers
    orders = orders_in(layers, 144)
    packed = layers_in(code, {"orders": np.array(orders)})
    assert len(packed) == 7
    assert orders_in(packed, 144) == orders


def test_the_orders_of_stims_surface_code_take_four_layers():
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=7, rounds=1)
    ancillas = next(item for item in circuit if item.name == "MR").targets_copy()
    met, kinds, data = {target.value: [] for target in ancillas}, {}, {}
    for item in circuit:
        for control, target in item.target_groups() if item.name == "CX" else ():
            is_x = control.value in met
            ancilla, qubit = (control, target) if is_x else (target, control)
            kinds[ancilla.value] = "X" if is_x else "Z"
            met[ancilla.value].append(data.setdefault(qubit.value, len(data)))
    code = qk.StabilizerCode(
        ["".join(kinds[it] if qubit in met[it] else "I" for qubit in range(49)) for it in met]
    )
    orders = list(met.values())
    packed = layers_in(code, {"orders": orders})
    assert (len(packed), orders_in(packed, 48)) == (4, orders)


@pytest.mark.parametrize("name", [FOUR, "steane", *ODD_CODES])
def test_random_layers_are_accepted_just_if_stim_accepts_them(name):
    code, rng, verdicts = qk.load_code(name), random.Random(1), set()
    for _ in range(20):
        gates = [[index, it] for index, qubits in enumerate(supports(code)) for it in qubits]
        for _ in range(rng.choice([1, 2, 30])):
            gates.insert(rng.randrange(len(gates)), gates.pop(rng.randrange(len(gates))))
        layers = [[gate] for gate in gates]
        verdicts.add(is_valid := stim_accepts(code, layers))
        if is_valid:
            assert layers_in(code, {"layers": layers}) == layers
        else:
            with pytest.raises(qk.QecKitError, match=r"generator \d.*random.*qubit \d in layer"):
                qk.memory_circuit(code, p=0.1, schedule={"layers": layers})
    assert verdicts == {True, False}


def fits(code, orders, depth):
    """By trying every placement."""
    for places in itertools.product(
        *(itertools.combinations(range(depth), len(it)) for it in orders)
    ):
        layers = [[] for _ in range(depth)]
        for index, (order, own) in enumerate(zip(orders, places, strict=True)):
            for qubit, layer in zip(order, own, strict=True):
                layers[layer].append((index, qubit))
        is_disjoint = all(len({qubit for _, qubit in it}) == len(it) for it in layers)
        if is_disjoint and stim_accepts(code, layers):
            return True
    return False


@pytest.mark.parametrize("name", [FOUR, "XXXX,ZZII,YYYY", "XXXX,ZZII,IZZI"])
def test_small_orders_take_the_fewest_layers(name):
    code, rng = qk.load_code(name), random.Random(2)
    for _ in range(4):
        orders = shuffled_orders(code, rng)
        packed = layers_in(code, {"orders": orders})
        assert orders_in(packed, len(orders)) == orders
        assert not fits(code, orders, len(packed) - 1)


def test_orders_are_kept_when_the_solver_gets_no_work(monkeypatch):
    code = qk.load_code("five-qubit")
    orders = shuffled_orders(code, random.Random(3))
    solved = packed_orders(code.generators, orders)
    monkeypatch.setattr(costs, "SAT_CLAUSE", 1e9)
    greedy = packed_orders(code.generators, orders)
    assert orders_of(greedy, 4) == orders_of(solved, 4) == list(map(tuple, orders))
    assert len(solved) < len(greedy)
    assert stim_accepts(code, [[gate[:2] for gate in layer] for layer in greedy])


@pytest.mark.parametrize("name", ODD_CODES)
@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
def test_every_style_noise_and_basis_is_silent_without_faults(name, style):
    code = qk.load_code(name)
    schedule = {"orders": shuffled_orders(code, random.Random(4))}
    noises = ["depolarizing", "circuit", "si1000"] + ["phenomenological"] * (style != "shor")
    for noise, basis in itertools.product(noises, ["both", "x", "z"] if code.is_css else ["both"]):
        circuit = qk.memory_circuit(
            code, noise, 0.01, rounds=2, basis=basis, extraction=style, schedule=schedule
        ).to_stim()
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors


def test_an_empty_layer_adds_no_noise():
    def idling(layers):
        circuit = qk.memory_circuit(FOUR, "idle=0.01", rounds=1, schedule={"layers": layers})
        return sum(len(it.targets_copy()) for it in circuit.to_stim() if it.name == "DEPOLARIZE1")

    assert idling([LAYERS[0], [], *LAYERS[1:]]) == idling(LAYERS) == 26


@pytest.mark.parametrize("name", ["five-qubit", "XXXXXXXX,-ZZZZZZZZ,IIIIIIII", "II"])
@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
def test_a_saved_schedule_gives_the_same_circuit_with_no_search(command, monkeypatch, name, style):
    common = "circuit", name, "--rounds", 1, "--workers", 1
    command.text(*common, "--extraction", style, "--save-schedule", "s.json", "-o", "a.stim")
    monkeypatch.setattr(memory, "Goal", None)
    command.text(*common, "--schedule", "s.json", "--save-schedule", "t.json", "-o", "b.stim")
    assert Path("a.stim").read_text() == Path("b.stim").read_text()
    assert Path("s.json").read_text() == Path("t.json").read_text()


def test_the_extraction_keyword_overrides_the_file_and_extra_keys_count():
    def ancillas(extraction="auto", **extra):
        schedule = {"layers": LAYERS, "comment": "mine", **extra}
        circuit = qk.memory_circuit(FOUR, p=0.1, extraction=extraction, schedule=schedule)
        return circuit.num_qubits - 6

    assert (ancillas(), ancillas("flag"), ancillas("shor")) == (2, 4, 14)
    flagged = {"layers": LAYERS, "extraction": "flag", "flags": [1]}
    for style, qubits in (("auto", 9), ("flag", 9), ("bare", 8)):
        assert (
            qk.memory_circuit(FOUR, p=0.1, extraction=style, schedule=flagged).num_qubits == qubits
        )
    cats = {"orders": [range(8)] * 2, "extraction": "shor"}
    counts = [
        qk.memory_circuit("X" * 8 + "," + "Z" * 8, p=0.1, schedule=cats | {"verifications": it})
        for it in (1, 3)
    ]
    assert counts[1].num_detectors - counts[0].num_detectors == 2 * 2 * 7


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        ({"layers": [[], *LAYERS[1:]]}, "generator 0 on qubit 0 is missing.*layer 0"),
        ({"layers": LAYERS[:4]}, "generator 1 on qubit 3 is missing"),
        ({"layers": [*LAYERS, [[0, 2]]]}, "Generator 0 meets qubit 2 twice.*layer 2.*layer 5"),
        ({"layers": [*LAYERS, [[0, 4]]]}, "Layer 5.*generator 0 on qubit 4"),
        ({"layers": [[[2, 0]]]}, "Layer 0.*generator 2 on qubit 0.*only 2"),
        (
            {"layers": [[[0, 1], [1, 1]]]},
            "layer 0, qubit 1 is used twice.*generator 0.*generator 1",
        ),
        (
            {"layers": [[], [[1, 0], [1, 2]]]},
            "layer 1, the ancilla of generator 1.*qubit 0.*qubit 2",
        ),
        ({"layers": [[[0, -1]]]}, "generator 0 in layer 0 is -1"),
        ({"layers": [[[True, 0]]]}, "is True"),
        ({"layers": [[["0", 0]]]}, "the text '0'"),
        ({"layers": [[0, 1]]}, "Layer 0 has the gate 0"),
        ({"layers": None}, "list of layers"),
        ({"orders": [[0, 1, 2, 3]]}, "number of orders is 1"),
        ({"orders": [[0, 1, 2, 3], [0, 1, 3]]}, "generator 1 misses qubit 2"),
        ({"orders": [[0, 1, 2, 3, 1], []]}, "generator 0 has qubit 1 twice"),
        ({"orders": [[1, 2, 3, 4], []]}, "generator 0 on qubit 4.*count from 0"),
        ({"orders": [], "layers": []}, "both"),
        ({}, "neither"),
        ({"layers": LAYERS, "extration": "flag"}, "Did you mean 'extraction'"),
        ({"layers": LAYERS, "flags": [0]}, "bare extraction does not use"),
        ({"layers": LAYERS, "extraction": "flag", "flags": [2]}, "generator 2"),
        (LAYERS, "JSON file's name"),
        ("absent.json", "Cannot read absent.json"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_place(schedule, words):
    with pytest.raises(qk.QecKitError, match=words):
        qk.memory_circuit(FOUR, p=0.1, schedule=schedule)


def test_styles_that_cannot_work_are_refused():
    short = {"orders": [[0, 1], [0, 2]], "extraction": "flag", "flags": [1]}
    with pytest.raises(qk.QecKitError, match="generator 1, of weight 2"):
        qk.memory_circuit("bit-flip", p=0.1, schedule=short)
    cats = {"layers": LAYERS, "extraction": "shor"}
    with pytest.raises(qk.QecKitError, match="shor extraction reads it as several"):
        qk.memory_circuit(FOUR, "phenomenological", 0.1, schedule=cats)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"layers":\n[[[0, 0]]', "s.json, line 2, column 10 is not valid JSON"),
        (b"", "not valid JSON"),
        (b"[1]", "no keys"),
        (b'{"layers": [], "layers": []}', "twice"),
        (b'{"orders": [[NaN]]}', "is nan"),
        pytest.param(b"[" * 100_000, "too deeply", id="deep"),
        (b"\x93NUMPY\x01\x00 and more", "binary"),
    ],
)
def test_a_malformed_file_is_refused(command, content, words):
    Path("s.json").write_bytes(content)
    assert words in " ".join(command.error("circuit", FOUR, "--schedule", "s.json").split())


def test_a_schedule_is_never_ignored_and_replaces_no_code(command):
    Path("s.json").write_text(json.dumps({"layers": LAYERS}), encoding="utf-16")
    assert command.json("circuit", FOUR, "--schedule", "s.json", "-o", "c.stim")["qubits"] == 8
    for words in (["circuit", "c.stim"], ["simulate", "c.stim"], ["simulate", FOUR, "c.stim"]):
        assert "already" in command.error(*words, "--schedule", "s.json")
    assert "already" in command.error("circuit", "c.stim", "--save-schedule", "t.json")
    assert "does not fit steane" in command.error(
        "simulate", FOUR, "steane", "--schedule", "s.json"
    )
    Path("code.txt").write_text("XXXX\nZZZZ\n")
    assert "replace" in command.error("circuit", "code.txt", "--save-schedule", "code.txt")
    assert "folder" in command.error("circuit", FOUR, "--save-schedule", "absent/t.json")


def test_lost_distance_is_blamed_on_the_schedule(command):
    Path("s.json").write_text(json.dumps({"orders": supports(qk.load_code("steane"))}))
    found = command.json("circuit", "steane", "--schedule", "s.json", "--workers", 1)
    assert (found["extraction"], found["circuit_distance"]["upper"]) == ("bare", 2)
    assert re.search("this schedule, 2 faults.*Leave out --schedule", " ".join(command.err.split()))


@pytest.mark.slow
def test_two_schedules_share_no_point_and_no_curve():
    def run(schedule, p, **others):
        common = {"noise": "circuit", "rounds": 1, "max_shots": 2000, "seed": 1, "workers": 1}
        return qk.simulate(FOUR, p=p, schedule=schedule, **common | others)

    Path("s.json").write_text(json.dumps({"layers": LAYERS}))
    other = {"orders": [[0, 1, 2, 3], [1, 0, 3, 2]]}
    first = run("s.json", [0.01, 0.02], out="r.jsonl")
    run(other, [0.02, 0.03], out="r.jsonl")
    run(None, [0.04], extraction="bare", out="r.jsonl")
    qk.export_results("r.jsonl", "r.csv")
    for path in ("r.jsonl", "r.csv"):
        found = {it[0].schedule: [point.p for point in it] for it in curves(qk.load_results(path))}
        assert found == {"s.json": [0.01, 0.02], "given": [0.02, 0.03], None: [0.04]}
    circuit = qk.memory_circuit(FOUR, "circuit", 0.01, rounds=1, schedule="s.json")
    (direct,) = qk.simulate(circuit, max_shots=2000, seed=1, workers=1)
    assert run("s.json", 0.01, workers=2)[0].errors == first[0].errors == direct.errors > 0


def test_a_saved_schedule_is_not_blamed(command):
    command.text("circuit", "steane", "--extraction", "bare", "--save-schedule", "s.json")
    command.text("circuit", "steane", "--schedule", "s.json", "--workers", 1)
    assert "2 faults" in command.err and "Leave out" not in command.err
    assert "--extraction flag" in command.err
