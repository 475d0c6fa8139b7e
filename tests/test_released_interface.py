"""What was released keeps working. interface-0.1.0.json was recorded from commit 869025b."""

import json
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.cli.main import app
from tests.interface import broken_promises, current_interface, parameters_of

RELEASES = sorted(Path(__file__).parent.glob("interface-*.json"))

# These defaults became None, which acts as they did, so that typed noise is never ignored.
NOW_NONE = [
    ("$ qeckit circuit", "--noise option = 'circuit'"),
    ("$ qeckit simulate", "--noise option = 'depolarizing'"),
    ("$ qeckit polynomial", "--noise option = 'depolarizing'"),
    ("$ qeckit polynomial", "-p option = 0.001"),
    ("qeckit.memory_circuit", "noise positional_or_keyword = 'depolarizing'"),
    ("qeckit.simulate", "noise keyword_only = 'depolarizing'"),
    ("qeckit.failure_polynomial", "noise keyword_only = 'depolarizing'"),
    ("qeckit.failure_polynomial", "p keyword_only = 0.001"),
]
# These may now be repeated. Given once or left out, they act as they did.
NOW_REPEATED = {
    "-p option = None": "-p repeated option = None",
    "--decoder option = 'auto'": "--decoder repeated option = None",
    "--extraction option = 'auto'": "--extraction repeated option = None",
}


def broken_since(release):
    released = json.loads(release.read_text(encoding="utf-8"))
    for name, before in NOW_NONE:
        now = before.partition(" = ")[0] + " = None"
        released[name] = [now if it == before else it for it in released[name]]
    name = "$ qeckit simulate"
    released[name] = [NOW_REPEATED.get(it, it) for it in released[name]]
    return broken_promises(released, current_interface())


def test_the_first_release_is_recorded():
    assert "interface-0.1.0.json" in [path.name for path in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_interface_is_kept(release):
    assert broken_since(release) == []


def test_losses_in_the_package_itself_are_noticed(monkeypatch):
    monkeypatch.setattr(qk, "__all__", [name for name in qk.__all__ if name != "css_code"])
    monkeypatch.delattr(qk.Pauli, "weight")
    monkeypatch.setattr(qk, "hamming_checks", lambda checks: None)
    commands = [it for it in app.registered_commands if it.callback.__name__ != "convert"]
    monkeypatch.setattr(app, "registered_commands", commands)
    assert broken_since(RELEASES[0]) == [
        "$ qeckit convert is gone",
        "qeckit.Pauli.weight is gone",
        "qeckit.css_code is gone",
        "qeckit.hamming_checks: r is gone or has moved",
        "qeckit.hamming_checks: checks is new and required",
    ]


def changes_to(function):
    released = parameters_of(lambda a, b=1, *, c=2, d=3: None)
    return broken_promises({"f": released}, {"f": parameters_of(function), "added": []})


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b=1, e=0, *, c=2, d=3: None,
        lambda a, b=1, *, e=0, d=3, c=2, **options: None,
        lambda a=0, b=1, c=2, *, d=3: None,
    ],
)
def test_additions_pass(function):
    assert changes_to(function) == []


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a, b=1, *, c=2: None, "d is gone"),
        (lambda x, b=1, *, c=2, d=3: None, "a is gone"),
        (lambda b=1, a=0, *, c=2, d=3: None, "a is gone or has moved"),
        (lambda a, e=0, b=1, *, c=2, d=3: None, "b is gone or has moved"),
        (lambda a, b=1, *, c=2, d=3, e: None, "e is new and required"),
        (lambda a, b=5, *, c=2, d=3: None, "has become 'b positional_or_keyword = 5'"),
        (lambda a, b, *, c=2, d=3: None, "has become 'b positional_or_keyword'"),
        (lambda a, *, b=1, c=2, d=3: None, "b is gone or has moved"),
        (lambda a, /, b=1, *, c=2, d=3: None, "has become 'a positional_only'"),
    ],
)
def test_a_change_that_breaks_a_call_fails(function, words):
    assert words in changes_to(function)[0]


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--out option = None"], "-o is gone or has moved"),
        (["--out option = None", "-o switch = None"], "has become '-o switch = None'"),
        (["--out option = None", "-o option = None", "-n option"], "-n is new and required"),
    ],
)
def test_a_change_that_breaks_a_command_fails(flags, problem):
    released = {"$ c": ["--out option = None", "-o option = None"]}
    (found,) = broken_promises(released, {"$ c": flags})
    assert problem in found


def test_a_new_flag_does_not_move_an_argument():
    current = {"$ c": ["--new switch = False", "value argument"]}
    assert broken_promises({"$ c": ["value argument"]}, current) == []
