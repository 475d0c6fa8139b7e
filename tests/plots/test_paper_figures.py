"""Figures at the size of a column, in the user's style, and the choice of their points."""

import json
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest
import sinter

import qeckit as qk
from qeckit.plots.style import offscreen_axes

COLUMN = (3.4, 2.6)
CROSSINGS = {"fast": 0.01, "slow": 0.012}


@pytest.fixture
def study():
    """Two decoders with known thresholds. Each row has a path of its own in `paths.csv`."""
    for name in ("study.csv", "paths.csv"):
        lines = [sinter.CSV_HEADER]
        for decoder, crossing in CROSSINGS.items():
            for d in (7, 3, 5):
                for p in (0.009, 0.01, 0.011, 0.012, 0.013):
                    options = {"order": len(decoder) * crossing, "fixed": True}
                    metadata = {"d": d, "r": d, "p": p, "k": 1, "lab": "a", "options": options}
                    if name == "paths.csv":
                        metadata["path"] = f"{d}/{p}"
                    row = sinter.TaskStats(
                        strong_id=f"{decoder}{d}{p}",
                        decoder=decoder,
                        json_metadata=metadata,
                        shots=10**6,
                        errors=round(10**5 * (p / crossing) ** (d / 2)),
                    )
                    lines.append(row.to_csv_line())
        Path(name).write_text("\n".join(lines))
    return qk.load_results("study.csv")


def entries(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def exact(code, p, rate, **fields):
    values = {"decoder": "ml", "method": "exact", "rate": rate, "low": rate, "high": rate}
    return qk.Result(code=code, p=p, **(values | fields))


def test_a_small_figure_holds_its_labels_and_the_legend_hides_no_point(study):
    figure, ax = plt.subplots(figsize=COLUMN)
    qk.plot_error_rates(study, ax, unencoded=False)
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    labels = ax.title, ax.xaxis.label, ax.yaxis.label
    for box in (legend, *(label.get_window_extent() for label in labels)):
        assert figure.bbox.contains(box.x0, box.y0)
        assert figure.bbox.contains(box.x1, box.y1)
    assert legend.count_contains(ax.transData.transform([(it.p, it.rate) for it in study])) == 0
    assert ax.bbox.height > 0.4 * figure.bbox.height


def test_a_legend_shows_only_what_tells_curves_apart_and_survives_a_new_one(study):
    ax = qk.plot_error_rates(study, offscreen_axes(), unencoded=False)
    ours = entries(ax)
    assert ours == [f"d = {d}, {name}" for d in (3, 5, 7) for name in CROSSINGS] + ["sampled"]
    ax.plot([0.01], [0.1], label="mine")
    ax.legend()
    assert sorted(entries(ax)) == sorted([*ours, "mine"])


def test_erasure_fractions_are_told_apart():
    budget = {"idle": {"value": 1, "low": 1, "high": 1}}
    results = [
        exact(f"c{d}", 0.1, 0.1 / d, d=d, noise="circuit", erasure_fraction=f, error_budget=budget)
        for d, f in ((3, 0.5), (5, 0.9))
    ]
    for ax in (
        qk.plot_error_rates(results, offscreen_axes()),
        qk.plot_error_rates(results, offscreen_axes(), against="distance"),
        qk.plot_error_budget(results, offscreen_axes()),
    ):
        assert "erasure fraction 0.5" in entries(ax)[0]
        assert "erasure fraction 0.9" in entries(ax)[1]


def test_the_users_style_and_words_win():
    results = [exact("a", p, p**2, k=1) for p in (0, 0.1, 0.2)]
    style = {"axes.prop_cycle": mpl.cycler(color=["red", "blue"]), "lines.linewidth": 3}
    with mpl.rc_context(style | {"figure.figsize": (7, 5), "legend.fontsize": 13}):
        words = {"title": "T", "xlabel": "X", "ylabel": "", "labels": "$p_{d}$ of {code}"}
        ax = qk.plot_error_rates(results, xscale="linear", yscale="linear", **words)
        qk.plot_error_rates(results, ax, xscale="linear", yscale="linear", **words)
    first, second = (line for line in ax.lines if line.get_label() == "$p_{d}$ of a")
    assert (first.get_color(), second.get_color(), first.get_linewidth()) == ("red", "blue", 3)
    assert list(first.get_xdata()) == [0, 0.1, 0.2]
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("T", "X", "")
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "linear")
    assert list(ax.figure.get_size_inches()) == [7, 5]
    assert ax.get_legend().get_texts()[0].get_fontsize() == 13
    assert entries(ax).count("unencoded") == 1


def test_pdf_fonts_are_not_type_3(study, command):
    figure, ax = plt.subplots()
    qk.plot_error_rates(study[:2], ax)
    figure.savefig("own.pdf")
    assert mpl.rcParams["pdf.fonttype"] == 3
    command.text("plot", "study.csv", "-o", "ours.pdf", "--size", "3.4x2.6", "--where", "d=3")
    for name in ("own.pdf", "ours.pdf"):
        assert b"/FontFile2" in Path(name).read_bytes()
        assert b"/Type3" not in Path(name).read_bytes()
    assert b"/MediaBox [ 0 0 244.8 187.2 ]" in Path("ours.pdf").read_bytes()


@pytest.mark.parametrize(
    ("where", "test"),
    [
        ("d=3,7", lambda it: it.d != 5),
        (["decoder=f*", "p<=1e-2"], lambda it: it.decoder == "fast" and it.p <= 0.01),
        (["order!=0.04", "fixed=true"], lambda it: it.decoder == "slow"),
        ({"r": [3, 5], "options.fixed": True}, lambda it: it.d < 7),
    ],
)
def test_points_are_selected_by_fields_and_metadata(study, where, test):
    assert qk.select_results(study, where) == list(filter(test, study))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--where colour=red", "They differ in: decoder, p"),
        ("--where decoder=fast,slwo", "Choose from: fast, slow"),
        ("--where d", "no comparison"),
        ("--where d<x", "needs a number"),
        ("--where d=3 --where r=5", "meets all"),
        ("--group-by d", "which differ in decoder"),
        ("--label one", "1 labels for 6 curves"),
        ("--label {nothing}", "No result has the key"),
        ("--title $\\nonesuch$", "cannot read the mathematics"),
        ("--size 3.4", "width and a height"),
        ("--style nonesuch", "neither a readable file"),
        ("--yscale cubic", "linear"),
    ],
)
def test_slips_are_refused(study, command, words, message):
    assert message in command.error("plot", "study.csv", "-o", "a.png", *words.split())


def test_grouping_joins_points_with_metadata_of_their_own(study, command, monkeypatch):
    monkeypatch.setattr("qeckit.results.fits.threshold._RESAMPLES", 10)
    results = qk.load_results("paths.csv")
    ax = qk.plot_error_rates(results, offscreen_axes(), where="decoder=fast", group_by="d")
    assert [label[:3] for label in entries(ax)[:3]] == ["d=3", "d=5", "d=7"]
    assert [len(line.get_xdata()) for line in ax.lines if line.get_gid()] == [5, 5, 5]
    fits = command.json("threshold", "paths.csv", "--group-by", "decoder")
    assert {fit["group"]: fit["threshold"] for fit in fits} == {
        f"decoder={name}": pytest.approx(value, rel=1e-3) for name, value in CROSSINGS.items()
    }
    assert qk.threshold(study, where="decoder=slow").threshold == fits[1]["threshold"]
    assert "No group can be fitted" in command.error(
        "threshold", "study.csv", "--group-by", "d,decoder", "--json"
    )


def test_rows_are_flat_and_all_have_every_key(study):
    own = exact("a", 0.1, 0.01, decoder_options={"split": True}, erasure_fraction=0.5)
    first, second = qk.result_rows([own, study[0]])
    assert list(first) == list(second)
    assert set(own.to_json()) - set(first) == {"decoder_options", "circuit_distance"}
    assert (first["decoder_options.split"], second["decoder_options.split"]) == (True, None)
    assert (first["metadata.options.order"], second["metadata.options.order"]) == (None, 0.04)
    assert json.loads(json.dumps(second)) == second


def test_a_code_that_the_noise_defeats_says_so():
    for noise, is_unprotected in (("depolarizing", True), ("bit-flip", False)):
        results = qk.simulate("bit-flip", noise=noise, p=[0.01, 0.1])
        assert ("distance 1 against this noise" in str(results)) == is_unprotected
        label = entries(qk.plot_error_rates(results, offscreen_axes()))[0]
        assert ("unprotected" in label) == is_unprotected
