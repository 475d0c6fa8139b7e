"""No argument is silently ignored or misread, and mistakes are found before anything runs."""

import sys
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.plots.style import offscreen_axes

pytestmark = pytest.mark.filterwarnings("error::qeckit.QecKitWarning")

FIVE_QUBIT = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
NOISELESS = "R 0 1\nTICK\nCX 0 1\nTICK\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"


@pytest.mark.parametrize(
    "generators",
    [FIVE_QUBIT, ("XXXX", "-ZZZZ"), ["Z0 Z1", "Z1 Z2"], ["xxxx", "zzzz"], ["ZZ_", "_ZZ", "ZZ_"]],
)
def test_a_list_of_generators_is_not_several_codes(generators):
    for call in (
        lambda: qk.simulate(generators),
        lambda: qk.simulate(iter(generators), gauge=True),
        lambda: qk.preserves_code(generators, "H 0 1 2"),
        lambda: qk.logical_action(generators, "H 0 1 2"),
        lambda: qk.failure_polynomial(generators),
        lambda: qk.memory_circuit(generators, p=0.1),
        lambda: qk.distance(generators),
    ):
        with pytest.raises(qk.QecKitError, match="StabilizerCode"):
            call()


def test_the_advice_for_a_list_of_generators_works(command):
    assert ",".join(FIVE_QUBIT) in command.error("simulate", *FIVE_QUBIT)
    assert command.json("simulate", ",".join(FIVE_QUBIT), "-p", 0.1)[0]["k"] == 1
    assert qk.preserves_code(qk.StabilizerCode(["XXXX", "ZZZZ"]), "H 0 1 2 3")


def test_analyze_does_not_take_generators_for_several_codes(command):
    assert "as in XXXX,ZZZZ" in command.error("analyze", "XXXX", "ZZZZ")


@pytest.mark.parametrize(
    "text", ["XXXX ZZZZ", "XXXX\nZZZZ\n", "Z0Z1 Z1Z2", "Z0 Z1\r\nZ1 Z2", "Z0 Z1,Z1 Z2\nZ2 Z3"]
)
def test_generators_without_commas_do_not_silently_run_together(command, text):
    for read in (qk.load_code, qk.StabilizerCode, qk.SubsystemCode):
        with pytest.warns(qk.QecKitWarning, match="put commas between them"):
            read(text)
    for name in ("analyze", "simulate"):
        assert "put commas between them" in command.error(name, text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", ["X Z Z X", "X0 Z1", "X_0 Z_1", "+XX\n", "ZZI III, IZZ III", "XXXX,\nZZZZ"]
)
def test_other_spaces_in_generators_pass(command, text):
    assert command.json("analyze", text)["n"] == qk.load_code(text).n


def test_codes_with_one_generator_can_still_be_listed():
    assert [it.k for it in qk.simulate(["I", "ZZ", "steane"], p=0.1)] == [1, 1, 1]
    assert qk.preserves_code(["ZZ", "ZZ"], "CX 0 2 1 3")
    for codes in (["ZZ", "ZZZ"], ["XXXX,ZZZZ", "XXII"], ["steane", "XXXX", "ZZZZ"]):
        with pytest.warns(qk.QecKitWarning, match="single generator"):
            assert len(qk.simulate(codes, p=0.1)) == len(codes)


@pytest.mark.parametrize(
    ("last", "options", "message"),
    [
        ("likeliest+relay", {"solutions": 0}, "solutions is 0"),
        ("likeliest+bposd", {"osd_method": "none"}, "osd_method"),
        ("likeliest", {"sets": 0}, "sets is 0"),
        ("likeliest", {"likeliest.split": True}, "split"),
        ("relay", {"relay.listed_faults": -1}, "listed_faults is -1"),
        ("relay", {"relay.listed_faults": 20}, "more than the limit"),
        ("bposd", {"bp_method": "none"}, "ldpc refuses"),
        ("likeliest+bplsd", {"schedule": "none"}, "ldpc refuses"),
        ("bposd", {"osd_method": "osd_0", "osd_order": 2}, "ldpc refuses"),
        ("elimination", {}, "needs"),
    ],
)
def test_the_last_decoder_is_checked_before_the_first_runs(last, options, message):
    with pytest.raises(qk.QecKitError, match=message):
        qk.simulate("shor", p=0.1, rounds=2, decoder=["ml", last], decoder_options=options, out="r")
    assert not Path("r").exists()


def test_tesseract_is_checked_before_the_first_decoder_runs(monkeypatch):
    pytest.importorskip("tesseract_decoder")
    sweep = {"p": 0.1, "decoder": ["ml", "tesseract"], "out": "r"}
    with pytest.raises(qk.QecKitError, match="Tesseract refuses"):
        qk.simulate("steane", decoder_options={"det_beam": 10**30}, **sweep)
    monkeypatch.setitem(sys.modules, "tesseract_decoder", None)
    with pytest.raises(qk.QecKitError, match="needs the extra"):
        qk.simulate("steane", **sweep)
    assert not Path("r").exists()


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("simulate steane --method exact --max-shots 10", "--max-shots"),
        ("simulate steane --method exact --max-errors 10", "--max-errors"),
        ("simulate steane --method exact --precision 0.5", "--precision"),
        ("polynomial c.stim --noise circuit --rounds 2", "--rounds"),
        (
            "simulate steane --decoder relay --decoder-option split=true "
            "--decoder-option relay.split=false",
            "--decoder-option split",
        ),
        ("plot r.jsonl -o a.png --budget --no-unencoded", "--no-unencoded"),
        ("plot r.jsonl -o a.png --against distance --no-unencoded", "--no-unencoded"),
        ("plot r.jsonl -o a.png --group-by ,", "--group-by"),
        ("plot r.jsonl -o a.png --observables 3", "--observables"),
        ("threshold r.jsonl --observables 3", "--observables"),
    ],
)
def test_a_flag_that_would_be_ignored_is_refused(command, words, flag):
    Path("c.stim").write_text(NOISELESS)
    qk.simulate("bit-flip", p=0.1, out="r.jsonl")
    assert flag in command.error(*words.split())


@pytest.mark.parametrize(
    "keywords",
    [
        {"max_shots": 10},
        {"precision": 0.5},
        {"first_qubit": 1},
        {"seed": 1},
        {"extraction": "flag"},
    ],
)
def test_a_keyword_without_effect_gets_a_warning_and_changes_nothing(keywords):
    with pytest.warns(qk.QecKitWarning, match=next(iter(keywords))):
        (result,) = qk.simulate("bit-flip", noise="bit-flip", p=0.1, method="exact", **keywords)
    assert result.rate == pytest.approx(3 * 0.1**2 - 2 * 0.1**3)


def test_other_functions_warn_of_a_keyword_without_effect():
    with pytest.warns(qk.QecKitWarning, match="rounds has no effect"):
        qk.failure_polynomial(qk.Circuit.from_stim(NOISELESS), noise="readout=p", rounds=2)
    with pytest.warns(qk.QecKitWarning, match="gauge has no effect"):
        qk.simulate(qk.Circuit.from_stim(NOISELESS), noise="readout=0.1", gauge=True)
    results = qk.simulate("steane", p=0.1)
    with pytest.warns(qk.QecKitWarning, match="unencoded has no effect"):
        qk.plot_error_rates(results, offscreen_axes(), against="distance", unencoded=False)


def test_a_keyword_that_acts_on_one_of_the_inputs_passes():
    _, typed = qk.simulate(["steane", "Z1Z2,Z2Z3"], first_qubit=1, noise="bit-flip", p=0.1)
    assert typed.rate == pytest.approx(0.028)
