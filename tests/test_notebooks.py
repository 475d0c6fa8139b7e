"""CI runs the cells of the notebooks. So whatever their text recommends must stand in a cell."""

import json
import re
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
# A call, or a keyword with its value.
RECOMMENDED = re.compile(r"`([\w.]+\([^`]*\)|\w+=[^`]+)`")


def calls_that_never_run(cells):
    code, text = (
        "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == kind)
        for kind in ("code", "markdown")
    )
    return [call for call in RECOMMENDED.findall(text) if call not in code]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_call_in_the_text_stands_in_a_cell(path):
    assert calls_that_never_run(json.loads(path.read_text(encoding="utf-8"))["cells"]) == []


def test_a_call_that_stands_only_in_the_text_is_noticed():
    cells = [{"cell_type": "markdown", "source": ['Try `qk.f("x")`, or `out="a"`.']}]
    assert calls_that_never_run(cells) == ['qk.f("x")', 'out="a"']
