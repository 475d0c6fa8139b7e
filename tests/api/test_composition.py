"""Experiments, decoders, noise rules and blocks work in any combination."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest
import stim
import typer

import qeckit as qk
from qeckit.cli import output
from qeckit.cli.main import app
from qeckit.codes.code import CodeBlock
from qeckit.experiments.memory import MemoryExperiment
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.formats.codes.writing import FORMATS
from qeckit.noise.insertion import with_noise
from qeckit.noise.models import NoiseSpecification
from qeckit.noise.rules import NoiseRule
from qeckit.results.curves import curves
from tests.decoders.test_circuit_and_model import stims_model, symptoms
from tests.oracles import assert_near, generated

# A majority vote of three bits.
VOTE = "error({}) D0 L0\nerror({}) D0 D1\nerror({}) D1"


def vote(*probabilities):
    return qk.FaultModel.from_dem(VOTE.format(*probabilities))


@pytest.mark.parametrize("name", ["auto", "matching", "bposd"])
def test_a_decoder_made_for_the_model_counts_as_its_name_does(name):
    model = qk.FaultModel.from_circuit(generated(p=0.01))
    built, named = (
        qk.simulate(model, decoder=it, max_shots=500, seed=1)
        for it in (qk.make_decoder(model, name), name)
    )
    assert (built[0].errors, built[0].decoder) == (named[0].errors, named[0].decoder)


@pytest.mark.parametrize("name", ["auto", "ml", "matching", "relay"])
@pytest.mark.parametrize("method", ["auto", "exact", "sample", "rare"])
def test_a_decoder_made_for_another_model_keeps_its_probabilities(name, method):
    # It all but rules out the first bit, so it is wrong just if that flips.
    decoder = qk.make_decoder(vote(1e-6, 0.1, 0.1), name)
    seed = None if method == "exact" else 1
    (result,) = qk.simulate(vote(0.1, 0.1, 0.1), decoder=decoder, method=method, seed=seed)
    assert result.low - 1e-9 <= 0.1 <= result.high + 1e-9


def test_one_decoder_serves_a_whole_curve_and_is_resumed_only_by_itself():
    settings = {"noise": "bit-flip", "p": [0.05, 0.1], "max_shots": 20_000, "out": "r.jsonl"}
    decoder = qk.make_decoder(qk.memory_circuit("repetition:3", "bit-flip", 0.1), "matching")
    results = qk.simulate("repetition:3", decoder=decoder, seed=1, **settings)
    assert_near(results[0], 3 * 0.05**2 - 2 * 0.05**3)
    assert str(results).count("made for model") == 1
    assert qk.simulate("repetition:3", decoder=decoder, **settings) == results
    qk.simulate("repetition:3", decoder="matching", **settings)
    assert [len(it) for it in curves(qk.load_results("r.jsonl"))] == [2, 2]


def test_what_a_made_decoder_cannot_decode_is_said():
    with pytest.raises(qk.QecKitError, match="made for 2 detectors"):
        qk.simulate("steane", p=0.1, decoder=qk.make_decoder(vote(0.1, 0.1, 0.1)))
    with pytest.raises(qk.QecKitError, match="by name"):
        decoder = qk.make_decoder(vote(0.1, 0.1, 0.1), "relay")
        qk.simulate(vote(0.1, 0.1, 0.1), decoder=decoder, decoder_options={"split": True})
    decoder = qk.make_decoder(qk.FaultModel.from_dem("error(0.1) D0 D1 L0"), "matching")
    with pytest.warns(qk.QecKitWarning, match="cannot explain"):
        (result,) = qk.simulate(vote(0.1, 0, 0), decoder=decoder, method="exact")
    assert result.rate == pytest.approx(0.1)


def test_the_polynomial_of_faults_with_their_own_probabilities():
    with pytest.warns(qk.QecKitWarning, match="hold at p = 0.1,"):
        assert str(qk.failure_polynomial(vote(0.1, 0.1, 0.1))) == "3 p^2 - 2 p^3"
    circuit = qk.memory_circuit("five-qubit", p=0.02)
    found = qk.failure_polynomial(circuit, p=0.02)
    assert found.coefficients == pytest.approx(qk.failure_polynomial("five-qubit").coefficients)
    for p in 5, 1e-200:
        with pytest.raises(qk.QecKitError, match="p is"):
            qk.failure_polynomial(vote(0.1, 0.1, 0.1), p=p)
    with pytest.raises(qk.QecKitError, match="Leave out `noise`"):
        qk.failure_polynomial(vote(0.1, 0.1, 0.1), noise="depolarizing")


def test_the_polynomial_follows_a_schedule(command):
    rates = []
    for order in [0, 1, 2, 3], [0, 2, 1, 3]:
        Path("s.json").write_text(json.dumps({"orders": [order, order]}))
        words = "4-2-2", "--noise", "circuit", "--rounds", 1, "--schedule", "s.json", "-p", 1e-6
        slope = command.json("polynomial", *words, "--max-weight", 1)["coefficients"][1]
        rates.append(command.json("simulate", *words)[0]["rate"])
        assert slope * 1e-6 == pytest.approx(rates[-1], rel=1e-3)


SUBSYSTEM_CODES = ["bacon-shor:3", Path(__file__).parents[1] / "cases" / "subsystem-product.txt"]


@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
def test_a_subsystem_codes_saved_schedule_gives_its_circuit_again(command, style):
    words = "circuit", "XXXXII,IIXXXX,ZZZZZZ,ZZIIII,IXXIII", "--gauge", "--rounds", 2
    command.text(*words, "--extraction", style, "--save-schedule", "s.json", "-o", "a.stim")
    command.text(*words, "--schedule", "s.json", "-o", "b.stim")
    assert Path("a.stim").read_text() == Path("b.stim").read_text()


def test_gauge_layers_are_refused_just_if_stim_finds_a_random_detector(monkeypatch):
    code, rng, answers = qk.load_code("bacon-shor:2"), np.random.default_rng(1), set()
    gates = [[index, q] for index, it in enumerate(code.gauge_generators) for q, _ in it.terms]
    for _ in range(60):
        settings = {"noise": "circuit", "p": 1e-3, "rounds": 3}
        settings["schedule"] = {"layers": [[gate] for gate in rng.permutation(gates).tolist()]}
        with monkeypatch.context() as patch:
            patch.setattr("qeckit.extraction.given_schedule._check_crossings", lambda *_: None)
            unchecked = qk.memory_circuit(code, **settings).to_stim()
        try:
            qk.memory_circuit(code, **settings)
        except qk.QecKitError:
            answers.add("refused")
            with pytest.raises(ValueError, match="non-deterministic"):
                unchecked.detector_error_model()
        else:
            answers.add("accepted")
            unchecked.detector_error_model()
    assert len(answers) == 2


def test_a_subsystem_code_takes_gate_orders():
    code = qk.load_code("bacon-shor:3")
    orders = [[qubit for qubit, _ in it.terms][::-1] for it in code.gauge_generators]
    circuit = qk.memory_circuit(code, "circuit", 1e-3, schedule={"orders": orders})
    assert len(circuit.to_stim().shortest_graphlike_error()) == 3


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("source", SUBSYSTEM_CODES)
def test_a_converted_subsystem_code_reads_back(command, source, form):
    command.text("convert", source, "--gauge", "-o", "code", "--format", form)
    assert qk.load_code("code", gauge=True) == qk.load_code(source, gauge=True)


@pytest.mark.parametrize("form", ["pauli", "json", "npz"])
def test_a_subsystem_code_keeps_its_signs_and_logicals(form):
    code = qk.SubsystemCode("XIXI,-IXIX,ZZII,IIZZ", logical_x=["IIXX"], logical_z=["IZIZ"])
    qk.save_code(code, "code", form)
    assert qk.load_code("code", gauge=True) == code
    with pytest.warns(qk.QecKitWarning, match="signs and choice of logical"):
        qk.save_code(code, "code.csv")


@pytest.mark.parametrize("basis", ["both", "x"])
@pytest.mark.parametrize("style", ["bare", "flag", "shor"])
def test_a_block_has_the_same_errors_on_any_qubits(style, basis):
    code, noise = qk.StabilizerCode("XXXX,-ZZZZ"), NoiseSpecification.parse("si1000")
    experiment = MemoryExperiment(code, noise, rounds=2, basis=basis, style=style)
    round_ = experiment.extraction.round_on(CodeBlock(code, [60, 3, 0, 41]), first_ancilla=10)
    moved = lay_out_memory(code, round_, NoiseRule(noise.at(1e-3)), 2, basis).to_stim()
    assert moved.num_qubits > 60
    assert not moved.reference_detector_and_observable_signs()[0].any()
    own = symptoms(stims_model(experiment.at(1e-3).to_stim()))
    assert symptoms(stims_model(moved)) == pytest.approx(own)


def test_a_rule_can_give_each_qubit_and_pair_its_own_rates():
    class Calibrated(NoiseRule):
        def rates_on(self, qubits):
            odd = {(2, 3): qk.NoiseModel(two_qubit_gate=0.2), (1,): qk.NoiseModel(idle=0.3)}
            return odd.get(qubits, self.rates)

    circuit = qk.Circuit.from_stim("CX 0 1 2 3\nTICK\nM 3 0")
    rule = Calibrated(qk.NoiseModel(two_qubit_gate=0.01, idle=0.02))
    assert with_noise(circuit, rule).to_stim() == stim.Circuit(
        "CX 0 1\nDEPOLARIZE2(0.01) 0 1\nCX 2 3\nDEPOLARIZE2(0.2) 2 3\nTICK\n"
        "M 3 0\nDEPOLARIZE1(0.3) 1\nDEPOLARIZE1(0.02) 2"
    )


def library_messages():
    """Every string of the library that is no docstring."""
    for path in Path(qk.__file__).parent.glob("*/**/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings and "cli" not in path.parts:
                yield node.value


def test_the_library_names_keywords_and_the_command_names_flags(command):
    # A whole command line, of ours or of another program, may be quoted.
    bare = [
        it
        for it in library_messages()
        if not re.search("qeckit |stim m2d|--obs_out|--nthreads", it)
    ]
    assert [it for it in bare if re.search(r"(?<![\w-])--[a-z]{2}", it)] == []
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for it in commands for parameter in it.params for flag in parameter.opts}
    assert {output.with_flags(f"`{it}`") for it in output._KEYWORDS} <= flags
    with pytest.raises(qk.QecKitError, match="`precision` takes the place of `max_shots`"):
        qk.simulate("steane", precision=0.1, max_shots=5)
    words = "simulate", "steane", "--precision", 0.1, "--max-shots", 5
    assert "--precision takes the place of --max-shots" in command.error(*words)
    assert "`steane`" in command.error("analyze", "`steane`")
