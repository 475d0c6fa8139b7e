import json
import os
from functools import partial
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.cli.main import main
from qeckit.collection.workers.processes import map_in_processes


def test_several_codes_give_a_row_each_in_their_order(command):
    names = ["surface:3x5", "five-qubit", "bacon-shor:3", "-ZZI,IZZ"]
    assert [line.split() for line in command.text("analyze", *names).splitlines()] == [
        ["code", "n", "k", "gauge", "qubits", "d", "dX", "dZ", "CSS"],
        ["surface:3x5", "15", "1", "0", "3", "3", "5", "yes"],
        ["five-qubit", "5", "1", "0", "3", "no"],
        ["bacon-shor:3", "9", "1", "4", "3", "3", "3", "yes"],
        ["-ZZI,IZZ", "3", "1", "0", "1", "3", "1", "yes"],
    ]
    records = command.json("analyze", *names)
    assert [record["name"] for record in records] == names
    assert set(records[1]) == {"name", "error", *command.json("analyze", "five-qubit")}


def test_a_bad_file_does_not_stop_the_rest(capsys):
    Path("bad.txt").write_text("XX\nZI\n")
    with pytest.raises(SystemExit, match="2"):
        main(
            [
                "analyze",
                "bad.txt",
                "steane",
                "missing.txt",
                "bacon-shor:2",
                "--enumerators",
                "--json",
            ]
        )
    output = capsys.readouterr()
    bad, steane, missing, subsystem = json.loads(output.out)
    assert (steane["distance"]["upper"], steane["error"]) == (3, None)
    assert "anticommute" in bad["error"]
    assert "needs a stabilizer code" in subsystem["error"]
    assert missing["distance"] is None
    assert "3 of the 4 codes" in output.err


# This process waits for the other to have run, so that both are sure to get an input.
MEETING = """
import os, pathlib, time

def meet(parent, dies, item):
    if os.getpid() != parent:
        pathlib.Path("met").touch()
        if dies:
            os._exit(1)
    deadline = time.monotonic() + 60
    while not os.path.exists("met") and time.monotonic() < deadline:
        time.sleep(0.01)
    return item, os.getpid()
"""


@pytest.mark.slow
@pytest.mark.parametrize("dies", [False, True])
def test_other_processes_share_the_work_and_a_death_costs_one_answer(dies, monkeypatch):
    Path("meeting.py").write_text(MEETING)
    monkeypatch.syspath_prepend(os.getcwd())
    meet = __import__("meeting").meet
    answers = dict(map_in_processes(partial(meet, os.getpid(), dies), range(6), 2))
    good = {index: it for index, it in answers.items() if not isinstance(it, qk.QecKitError)}
    assert (len(answers), len(good)) == (6, 5 if dies else 6)
    assert all(item == index for index, (item, _) in good.items())
    assert len({process for _, process in good.values()}) == (1 if dies else 2)
