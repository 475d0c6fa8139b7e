import html.parser
from pathlib import Path

import psutil
import pytest

import qeckit as qk
from qeckit.report import code_report as report


class Parsed(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_a_whole_report():
    name = '</title><script>alert("$x$")</script>'
    assert qk.write_report(qk.load_code("five-qubit").renamed(name), "r.html", time_limit=200) == []
    page = Parsed("r.html")
    assert f"{name} [[5,1,3]]" in page.text
    assert "script" not in page.tags
    assert len(page.sources) == 6
    assert all(source.startswith("data:image/svg+xml") for source in page.sources)
    for fact in (
        "+XZZXI",
        "witness",
        "0001XIIII",
        "circuit distance3",
        "flag",
        "1% less likely",
        "9.779551e-04",
    ):
        assert fact in page.text


@pytest.mark.slow
def test_a_large_code_out_of_time_says_what_is_missing(command):
    before = set(psutil.Process().children())
    left_out = command.json("report", "gross", "-o", "r.html", "--time-limit", 1)["left_out"]
    text = Parsed("r.html").text
    assert "gross [[144,12," in text
    assert any(it.startswith("the circuit. Its scheduling did not finish") for it in left_out)
    assert any("2^132 syndromes" in it for it in left_out)
    assert all(it in text and it in command.err for it in left_out)
    assert set(psutil.Process().children()) <= before


def test_an_interrupted_report_is_written(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(report, "_wait", interrupt)
    with pytest.warns(qk.QecKitWarning, match="r.html"), pytest.raises(KeyboardInterrupt):
        qk.write_report("steane", "r.html")
    assert "The run was interrupted" in Parsed("r.html").text


def test_refusals(command):
    assert ".html" in command.error("report", "steane", "-o", "r.pdf")
    assert "folder does not exist" in command.error("report", "steane", "-o", "no/r.html")
    assert "above 0" in command.error("report", "steane", "-o", "r.html", "--time-limit", 0)
