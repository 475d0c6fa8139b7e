import csv
from dataclasses import replace
from pathlib import Path

import pytest

import qeckit as qk
from qeckit.results.storage.merging import _best

BASE = qk.Result(
    code="mine", n=56, k=6, d=8, noise="circuit", rounds=8, tracked=12, decoder="relay",
    method="sample", p=0.003, rate=0.0123, low=0.011, high=0.014, errors=123, shots=10_000,
)  # fmt: skip
UNCOUNTED = replace(BASE, errors=None, shots=None)
POINTS = [
    BASE,
    replace(BASE, p=0.002, rate=0.0, low=0.0, high=3.7e-4, errors=0),
    replace(UNCOUNTED, p=0.001, method="rare", converged=False, rate=2e-6, low=1e-6, high=4e-6),
    replace(
        UNCOUNTED, p=1e-4, method="spectrum", extrapolated=True, rate=3e-9, low=1e-9, high=9e-9
    ),
    replace(UNCOUNTED, code="other", decoder="ml", method="exact", low=0.0123, high=0.0123),
]


def exported(results, name, **options):
    qk.export_results(results, name, **options)
    return Path(name).read_text(encoding="utf-8")


def test_markdown_has_every_methods_points_and_says_what_each_is():
    text = exported(POINTS, "t.md")
    header, _, *rows = (it.strip("| ").split(" | ") for it in text.splitlines() if it[:1] == "|")
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    assert [row["method"] for row in rows] == [
        "extrapolated",
        "rare events, NOT CONVERGED",
        "sampled, upper bound",
        "sampled",
        "exact",
    ]
    assert rows[2]["rate per shot"] == "< 3.70e-04" and rows[4]["95% interval"] == ""
    assert rows[3]["per logical qubit"] == f"{1 - (1 - 0.0123) ** (1 / 6):.2e}"
    assert "mine [[56,6,8]]: relay decoder." in text and rows[0]["settings"] == ""
    assert rows[4]["settings"] == "ml decoder"
    both = exported([BASE, replace(BASE, decoder="bposd")], "t.md")
    assert "| mine [[56,6,8]] | bposd decoder |" in both
    assert "All rows: circuit noise, 8 rounds." in text and "was not measured" in text


def test_latex_sets_numbers_and_keeps_names_as_text():
    text = exported(
        [replace(it, code=r"[a_b] 5% $x$ \input{y} & z^2") for it in POINTS[:2]], "t.tex"
    )
    assert r"$1.23 \times 10^{-2}$" in text and r"$< 3.70 \times 10^{-4}$" in text
    assert r"{}[a\_b] 5\% \$x\$ \textbackslash{}input\{y\} \& z\^{}2" in text
    assert r"(1.1 to 1.4)${} \times 10^{-2}$" in text
    assert r"95\% interval" in text and text.endswith("\\end{tabular}\n")
    assert r"a\|b \<i> \*c\*" in exported(replace(BASE, code="a|b <i> *c*"), "t.md")


def test_the_plain_csv_has_all_digits_and_no_formula():
    points = [*POINTS[:4], replace(POINTS[4], code="=1+1")]
    rows = list(csv.DictReader(exported(points, "t.csv", format="table").splitlines()))
    assert sorted(float(row["rate"]) for row in rows) == sorted(it.rate for it in points)
    assert float(rows[3]["rate_per_round"]) == BASE.rate_per_round
    assert (rows[0]["extrapolated"], rows[4]["code"]) == ("True", "'=1+1")


def test_results_export_as_their_file_does_and_never_count_twice():
    options = {"p": [0.05, 0.1], "max_shots": 1000, "out": "r.jsonl"}
    first, second = (qk.simulate("steane", seed=seed, **options) for seed in (1, 2))
    resumed = qk.simulate("steane", seed=1, **options)
    qk.export_results(first + second + resumed, "given.csv")
    qk.export_results(qk.load_results("r.jsonl"), "loaded.csv")
    for files in ["given.csv"], ["loaded.csv"], ["given.csv", "loaded.csv", "r.jsonl"]:
        counts = [(it.shots, it.errors) for it in qk.load_results(files)]
        assert counts == [(2000, a.errors + b.errors) for a, b in zip(first, second, strict=True)]


def test_sinters_csv_names_the_table_for_what_it_leaves_out():
    with pytest.warns(qk.QecKitWarning, match="Left out 3.*format='table'"):
        qk.export_results(POINTS, "s.csv")
    with pytest.raises(qk.QecKitError, match="format='table'"):
        qk.export_results(POINTS[2:], "s.csv")


def test_the_command(command):
    command.text("simulate", "steane", "shor", "-p", "0.01,0.1", "--out", "r.jsonl")
    command.text("export", "r.jsonl", "-o", "t.tex", "--where", "code=shor")
    assert Path("t.tex").read_text().count("shor") == 2
    command.text("export", "r.jsonl", "--format", "table", "-o", "t.csv")
    assert len(Path("t.csv").read_text().splitlines()) == 5
    assert ".md or .tex" in command.error("export", "r.jsonl", "-o", "t.xlsx")
    assert "in .csv" in command.error("export", "r.jsonl", "-o", "t.md", "--format", "sinter")


@pytest.mark.parametrize("given", [[], 5, [BASE, "r.jsonl"]])
def test_what_is_neither_results_nor_files_is_refused(given):
    with pytest.raises(qk.QecKitError):
        qk.export_results(given, "t.md")


def test_a_pilots_one_failure_does_not_displace_the_fit_that_the_run_reported():
    fit = replace(POINTS[3], rate=1.9e-4, low=1.0e-4, high=3.7e-4)
    pilot = replace(BASE, rate=5.2e-5, low=1.3e-6, high=2.9e-4, errors=1, shots=19_000)
    measured = replace(BASE, rate=2e-4, low=1.3e-4, high=3.1e-4, errors=20, shots=100_000)
    assert _best([pilot, fit]) == fit and _best([measured, fit]) == measured


def test_a_table_has_the_unit_of_its_figure():
    text = exported(BASE, "t.tex", per_round=True, per_logical_qubit=True)
    assert r"{rate per round\\per logical qubit}" in text
    assert f"${BASE.rate_per_round_per_logical_qubit * 1e4:.2f} \\times 10^{{-4}}$" in text
    assert "saturated" in exported(replace(BASE, rate=1.0, high=1.0), "t.md", per_round=True)
    with pytest.warns(qk.QecKitWarning, match="per_round"):
        exported(BASE, "t.csv", format="table", per_round=True)
