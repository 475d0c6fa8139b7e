"""Several decoders and rates in one command, and flags that take one value."""

import pytest
import typer

import qeckit as qk
from qeckit.cli.main import app

CODES, RATES = ["repetition:3", "surface:3"], [0.02, 0.3]


def test_a_list_of_decoders_gives_what_each_gives_alone():
    decoders = ["lookup", "ml"]
    together = qk.simulate(["steane", "shor"], p=RATES, decoder=decoders)
    apart = [
        item
        for code in ("steane", "shor")
        for decoder in decoders
        for item in qk.simulate(code, p=RATES, decoder=decoder)
    ]
    assert together == apart
    crossings = [item.pseudo_threshold for item in together]
    assert crossings == [item.pseudo_threshold for item in apart]
    assert len(set(crossings)) > 2


def test_repeated_decoders_and_rates_come_by_code_then_decoder_then_p(command):
    words = "--noise bit-flip --decoder ml --decoder lookup -p 0.1,0.2 -p 0.05 --max-shots 200"
    arguments = ["simulate", *CODES, *words.split(), "--workers", 1, "--out", "r.jsonl"]
    rows = command.json(*arguments)
    assert [(row["code"], row["decoder"], row["p"]) for row in rows] == [
        (code, decoder, p)
        for code in CODES
        for decoder in ("ml", "lookup")
        for p in (0.1, 0.2, 0.05)
    ]
    assert command.json(*arguments) == rows
    assert len(qk.load_results("r.jsonl")) == len(rows)


def test_an_option_goes_to_the_decoders_that_have_it_or_to_the_one_named():
    options = {"bplsd.split": False, "split": True, "osd_order": 1}
    ml, osd, lsd = qk.simulate(
        "steane", p=0.1, decoder=["ml", "bposd", "bplsd"], decoder_options=options, workers=1
    )
    assert ml.decoder_options == {}
    assert (osd.decoder_options["split"], osd.decoder_options["osd_order"]) == (True, 1)
    assert lsd.decoder_options["split"] is False
    assert "osd_order" not in lsd.decoder_options


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--decoder ml --decoder relay --decoder-option osd_order=1", "None of the decoders"),
        ("--decoder ml --decoder relay --decoder-option bposd.split=true", "not among those"),
        ("--decoder ml --decoder relay --decoder-option ml.split=true", "has no options"),
        ("--decoder ml --decoder relay --decoder-option solutions=0", "solutions is 0"),
        ("--decoder ml --decoder nonesuch", "nonesuch"),
        ("--decoder auto --decoder ml --postselect", "Leave out --decoder"),
    ],
)
def test_mistakes_are_refused_before_any_point_runs(command, tmp_path, words, message):
    assert message in command.error("simulate", "steane", "--out", "r.jsonl", *words.split())
    assert not (tmp_path / "r.jsonl").exists()


def test_an_empty_list_of_decoders_is_refused():
    with pytest.raises(qk.QecKitError, match="empty"):
        qk.simulate("steane", decoder=[])


def test_the_last_of_a_repeated_flag_counts_as_it_did_in_the_first_release(command):
    words = "steane -p 0.1 --decoder relay --max-shots 5 --max-shots 7 --decoder-option split=true"
    (found,) = command.json("simulate", *words.split(), "--decoder-option", "split=false")
    assert (found["shots"], found["decoder_options"]["split"]) == (7, False)
    assert command.err.count("only the last counts") == 2


def test_no_command_drops_a_repeated_flag_silently():
    checked = 0
    for name, command in typer.main.get_command(app).commands.items():
        for flag in command.params:
            if flag.param_type_name == "option" and not (flag.is_flag or flag.multiple):
                words = [flag.opts[0], "1", flag.opts[-1], "2"]
                with pytest.warns(qk.QecKitWarning, match="is given 2 times"):
                    command.make_context(name, words, resilient_parsing=True)
                checked += 1
    assert checked > 50
