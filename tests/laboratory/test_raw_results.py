import collections
import json
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
import stim
from qiskit import qasm3
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import XGate
from qiskit.providers.basic_provider import BasicSimulator

import qeckit as qk
from tests.oracles import generated


def random_circuit(seed):
    """Gates, feedback and sweep bits at random, and the parities that Stim finds fixed."""
    rng, lines = random.Random(seed), ["M 0"]
    for _ in range(60):
        a, b = rng.sample(range(5), 2)
        choices = [f"H {a}", f"S {a}", f"X {a}", f"CX {a} {b}", f"M !{a}", f"MRX {a}", f"RY {a}"]
        choices += [f"MPP X{a}*!Y{b}", f"CY rec[-1] {a}", "MPAD 1", f"HERALDED_ERASE(0.1) {a}"]
        choices += [f"CX sweep[{rng.randrange(70)}] {a} {a} {b}", f"CZ {a} sweep[{b}]"]
        lines.append(rng.choice(choices))
    circuit = stim.Circuit("\n".join(lines[:20])) + stim.Circuit("\n".join(lines[20:])) * 3
    circuit += circuit.missing_detectors()
    circuit.append("OBSERVABLE_INCLUDE", circuit[-1].targets_copy(), 2)
    return circuit


@pytest.mark.parametrize("seed", range(11))
def test_conversion_agrees_with_stim_on_random_circuits(seed):
    circuit, rng, shots = random_circuit(seed), np.random.default_rng(seed), 1 + 61 * seed**2
    results = rng.integers(2, size=(shots, circuit.num_measurements)) > 0
    sweep = rng.integers(2, size=(shots, circuit.num_sweep_bits)) > 0
    theirs = circuit.compile_m2d_converter().convert(
        measurements=results, sweep_bits=sweep, separate_observables=True, bit_packed=True
    )
    packed = np.packbits(results, axis=1, bitorder="little")
    for given in results, packed:
        assert all(map(np.array_equal, qk.detection_events(circuit, given, sweep), theirs))


def as_counts(results, split=3):
    keys = ("".join(map(str, row))[::-1] for row in results.astype(int))
    return dict(collections.Counter(f"{key[:split]} {key[split:]}" for key in keys))


@pytest.fixture
def recorded():
    """Raw results, and the errors that matching makes on Stim's conversion of them."""
    circuit = generated(p=0.005)
    circuit.to_file("c.stim")
    results = circuit.compile_sampler(seed=1).sample(1280)
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=results, separate_observables=True, bit_packed=True
    )
    wrong = qk.make_decoder(qk.FaultModel.from_circuit(circuit), "matching").decode(events) != flips
    assert wrong.any()
    return results, int(wrong.sum())


def decoded(path, model="c.stim", **options):
    return qk.decode_file(model, measurements=path, decoder="matching", workers=1, **options)


@pytest.mark.filterwarnings("error")
def test_every_format_gives_the_same_count(recorded, monkeypatch):
    results, errors = recorded
    monkeypatch.setattr("qeckit.formats.shots.files._BLOCK_BYTES", 997)
    monkeypatch.setattr("qeckit.laboratory.recorded_shots._CHUNK_SECONDS", 0)
    for name in "01", "b8", "r8", "ptb64", "hits", "dets":
        options = {"format": name, "num_measurements": results.shape[1]}
        stim.write_shot_data_file(data=results, path=f"m.{name}", **options)
    np.save("m.npy", results)
    np.save("m.floats.npy", np.asfortranarray(results.reshape(1280, 3, -1), ">f4"))
    np.save("m.packed.npy", np.packbits(results, axis=1, bitorder="little"))
    counts = as_counts(results)
    Path("m.json").write_text(json.dumps(counts))
    Path("m.printed").write_text(f"Counter({counts})")
    in_hex = {hex(int(key.replace(" ", ""), 2)): count for key, count in counts.items()}
    job = {"shots": 1280, "results": [{"data": {"counts": in_hex}}]}
    Path("m.job.json").write_text(json.dumps(job, indent=1), encoding="utf-16")
    for path in Path().glob("m.*"):
        assert decoded(path, out="r.jsonl", distance=3)[:2] == (1280, errors), path
    (stored,) = qk.load_results("r.jsonl")
    assert (stored.shots, stored.errors, stored.method) == (1280, errors, "recorded")


def test_the_output_of_sample_is_decoded(command):
    generated(p=0.005).to_file("c.stim")
    Path("results").write_text(command.text("sample", "c.stim", "--shots", 300, "--seed", 1))
    found = command.json("decode", "c.stim", "--measurements", "results", "-o", "flips.npy")
    assert found["errors"] < 20 and "Warning" not in command.err
    assert np.load("flips.npy").shape == (300, 1)
    per_round = command.json("decode", "c.stim", "--measurements", "results", "--rounds", 3)
    expected = (1 - (1 - 2 * found["errors"] / 300) ** (1 / 3)) / 2
    assert per_round["rate_per_round"]["value"] == pytest.approx(expected)
    generated().without_noise().to_file("plain.stim")
    assert command.json("fit-noise", "plain.stim", "--measurements", "results")["shots"] == 300
    assert "circuit noise at p = 0.002" in command.err


def test_sweep_bits_undo_the_states_that_they_chose(command):
    lines = "R 0 1 2\nCX sweep[0] 0 sweep[1] 2\nX_ERROR(0.01) 0 2\nCX 0 1 2 1\nM 1 0 2\n"
    Path("c.stim").write_text(lines + "DETECTOR rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    Path("m.01").write_text("110\n101\n011\n000\n" * 50)
    Path("sweep.01").write_text("10\n01\n11\n00\n" * 50)
    flags = "decode", "c.stim", "--measurements", "m.01"
    assert command.json(*flags, "--sweep", "sweep.01")["errors"] == 0
    assert command.json(*flags)["errors"] > 0 and "--sweep" in command.err
    Path("m.json").write_text('{"101": 7}')
    Path("one.01").write_text("01\n")
    flags = "decode", "c.stim", "--measurements", "m.json", "--sweep"
    assert command.json(*flags, "one.01")["errors"] == 0
    assert "no order" in command.error(*flags, "sweep.01")


def run_on_qiskit(program, flipped):
    """With an X on each of these qubits after the first barrier."""
    circuit = qasm3.loads(program)
    place = next(at for at, it in enumerate(circuit.data) if it.name == "barrier")
    for qubit in flipped:
        circuit.data.insert(place, CircuitInstruction(XGate(), [circuit.qubits[qubit]]))
    counts = BasicSimulator().run(circuit, shots=4, seed_simulator=1).result().get_counts()
    Path("counts.json").write_text(json.dumps(counts))


@pytest.mark.parametrize(("flipped", "errors"), [([], 0), ([2], 0), ([0, 1], 4)])
def test_a_round_trip_through_qiskit(command, flipped, errors):
    flags = "--basis", "z", "--extraction", "bare", "--rounds", 2, "--qasm-version", 3
    command.text("circuit", "steane", *flags, "-o", "steane.qasm")
    run_on_qiskit(Path("steane.qasm").read_text(), flipped)
    flags = "--measurements", "counts.json", "--noise", "bit-flip", "-p", 0.01
    found = command.json("decode", "steane.qasm", *flags)
    assert (found["shots"], found["errors"], found["unexplained"]) == (4, errors, 0)


SHUFFLED = """OPENQASM 3.0; include "stdgates.inc"; qubit[5] q;
bit[3] data; bit spare; bit[4] checks;
x q[0]; x q[1]; x q[2]; barrier q;
for int round in [0:1] { cx q[0], q[3]; cx q[1], q[3]; cx q[1], q[4]; cx q[2], q[4];
checks[round] = measure q[3]; checks[round + 2] = measure q[4]; reset q[3:4]; }
data = measure q[0:2];
"""


def test_counts_go_by_the_classical_bits_of_a_program_with_no_detectors(command):
    Path("own.qasm").write_text(SHUFFLED)
    Path("counts.json").write_text('{"0011 0 110": 5, "0000 0 111": 90, "1100 0 100": 2}')
    found = command.json("decode", "own.qasm", "--measurements", "counts.json", "-p", 0.01)
    assert (found["shots"], found["errors"]) == (97, 2)
    command.text("annotate", "own.qasm", "-o", "own.stim")
    assert "classical bits" in command.err
    Path("own.qasm").write_text(SHUFFLED.replace("checks[round + 2]", "checks[2]"))
    flags = "--measurements", "counts.json", "-p", 0.01
    assert "overwritten" in command.error("decode", "own.qasm", *flags)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda bits: bits[:, ::-1], "bit order is reversed"),
        (lambda bits: ~bits, "inverted"),
        (lambda bits: np.roll(bits, 5, axis=1), "likely cause is the bit order"),
    ],
)
def test_misread_shots_get_a_warning_with_the_cause(recorded, change, cause):
    np.save("m.npy", change(recorded[0]))
    with pytest.warns(qk.QecKitWarning, match=cause):
        decoded("m.npy")
    with pytest.warns(qk.QecKitWarning, match=cause):
        qk.fit_noise("c.stim", measurements="m.npy")


def test_priors_far_from_the_device_get_a_warning(recorded):
    np.save("m.npy", recorded[0])
    generated().without_noise().to_file("plain.stim")
    with pytest.warns(qk.QecKitWarning, match="too little noise"):
        decoded("m.npy", "plain.stim", p=2e-4)
    with warnings.catch_warnings(action="error"):
        decoded("m.npy", "plain.stim", p=4e-3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"0101": 3}', "4 bits"),
        ('{"KEY": 0.25}', "probabilities"),
        ('{"KEY": 3, "KEY', "saved whole"),
        ('[{"KEY": 3},\n{"KEY": 3}]', "line 2 starts the counts of a second"),
        ('["KEY", "KEY"]', "no counts"),
        ('{"KEY": 0}', "no shots"),
        (np.full((2, 33), 2), "Row 0, column 0 is 2"),
        (np.zeros((33, 100)), "Transpose"),
        (np.array(["01"]), "type"),
    ],
)
def test_bad_files(command, content, words):
    generated().to_file("c.stim")
    name = "m.json" if isinstance(content, str) else "m.npy"
    if isinstance(content, str):
        Path(name).write_text(content.replace("KEY", "0" * 33))
    else:
        np.save(name, content)
    assert words in command.error("decode", "c.stim", "--measurements", name)


def test_flags_that_contradict_each_other(command):
    generated().to_file("c.stim")
    generated().without_noise().to_file("plain.stim")
    generated().detector_error_model().to_file("c.dem")
    Path("small.dem").write_text("error(0.1) D0 L0")
    Path("m.01").write_text("0" * 33 + "\n")
    for words, message in [
        ("c.stim", "--in, or raw results with --measurements"),
        ("c.dem --measurements m.01", "--priors"),
        ("plain.stim --measurements m.01", "--noise circuit"),
        ("c.stim --measurements m.01 -p 0.01", "noise of its own"),
        ("c.stim --measurements m.01 --priors small.dem", "fitted to this circuit"),
        ("c.stim --measurements m.01 --sweep m.01", "no sweep bits"),
        ("c.stim --measurements m.01 --obs-in m.01", "come from"),
        ("c.stim --measurements m.01 --distance 3", "no effect"),
        ("c.stim --in m.01 --out r.jsonl", "needs the observables"),
    ]:
        assert message in command.error("decode", *words.split())
