import itertools
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import pytest

import qeckit as qk


def point(code, k, p, rate, **labels):
    labels = {"n": 20, "d": 3, "qubits": 40, "rounds": 1, "tracked": 2 * (k or 1)} | labels
    interval = {"rate": rate, "low": rate / 2, "high": rate * 1.5}
    return qk.Result(code=code, k=k, p=p, decoder="ml", method="sample", **interval, **labels)


def curves_of(ax):
    return [line for line in ax.lines if (line.get_gid() or "").startswith("qeckit-curve")]


def small_axes():
    return plt.subplots(figsize=(3.4, 2.6), layout="constrained")[1]


MIXED = [point(name, k, p, 4 * p) for name, k in (("one", 1), ("six", 6)) for p in (0.001, 0.01)]


def test_a_plot_of_different_k_says_so():
    with pytest.warns(qk.QecKitWarning, match=r"different k \(1 and 6\).*per_logical_qubit"):
        assert "k differs" in qk.plot_error_rates(MIXED, title="").get_ylabel()
    with warnings.catch_warnings(action="error"):
        assert "differs" not in qk.plot_error_rates(MIXED[:2]).get_ylabel()


def test_rates_per_logical_qubit_share_one_unencoded_line():
    with warnings.catch_warnings(action="error"):
        ax = qk.plot_error_rates(MIXED, per_logical_qubit=True)
    one, six = (line.get_ydata() for line in curves_of(ax))
    assert one == pytest.approx([0.004, 0.04])
    assert 1 - (1 - six) ** 6 == pytest.approx([0.004, 0.04])
    (line,) = (it for it in ax.lines if it.get_label().startswith("unencoded"))
    assert line.get_ydata() == pytest.approx(line.get_xdata())
    assert "per logical qubit" in ax.get_ylabel()


def test_per_round_and_per_logical_qubit_together():
    item = point("six", 6, 0.001, 0.03, rounds=5)
    ax = qk.plot_error_rates([item], per_round=True, per_logical_qubit=True)
    assert curves_of(ax)[0].get_ydata() == pytest.approx([item.rate_per_round_per_logical_qubit])


def test_without_k_there_is_no_rate_per_logical_qubit():
    with pytest.raises(qk.QecKitError, match="logical qubits of mine is not known"):
        qk.plot_error_rates([point("mine", None, 0.1, 0.1)], per_logical_qubit=True)
    with pytest.raises(qk.QecKitError, match="logical program"):
        qk.plot_error_rates([point("a", 1, 0.1, 0.1, program="given")], per_logical_qubit=True)


def test_against_qubits_joins_sizes_and_parts_gadgets():
    points = [
        point("surface:3", 1, 0.001, 1e-2, qubits=17, extraction="bare"),
        point("surface:5", 1, 0.001, 1e-3, qubits=49, extraction="bare"),
        point("8-3-3", 3, 0.001, 1e-2, qubits=12, extraction="bare"),
        point("8-3-3", 3, 0.001, 1e-3, qubits=18, extraction="flag"),
    ]
    with pytest.warns(qk.QecKitWarning, match="different k"):
        ax = qk.plot_error_rates(points, against="qubits")
    assert sorted(list(it.get_xdata()) for it in curves_of(ax)) == [[12], [17, 49], [18]]
    ax = qk.plot_error_rates(points, against="qubits", per_logical_qubit=True)
    assert sorted(list(it.get_xdata()) for it in curves_of(ax)) == [[4], [6], [17, 49]]
    assert ax.get_xlabel() == "Physical qubits per logical qubit"
    assert {it.get_label() for it in curves_of(ax)} >= {"8-3-3, flag extraction"}


def test_the_flags(command):
    words = "steane", "4-2-2", "-p", "0.01,0.1", "--out", "r.jsonl", "--plot", "a.png"
    command.text("simulate", *words)
    assert "--per-logical-qubit compares" in " ".join(command.err.split())
    command.text("simulate", *words, "--per-logical-qubit")
    command.text("plot", "r.jsonl", "-o", "b.png", "--against", "qubits", "--per-logical-qubit")
    assert "Warning" not in command.err
    assert "--plot" in command.error("simulate", "steane", "--per-logical-qubit")


@pytest.mark.parametrize(
    "name", ["a code with a rather long name, of ", "bicycle:4x7:1+y^2+x^3y^6:"]
)
def test_a_wide_legend_stays_within_a_small_figure(name):
    points = [
        point(f"{name}{index}+x+x^5+x^7y", 1, p, p * (index + 1), extraction=style)
        for index, style in enumerate(["bare", "shared-flag", "flag"])
        for p in (0.001, 0.005)
    ]
    ax = qk.plot_error_rates(points, small_axes(), labels="{code}, {extraction} extraction")
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1


@pytest.mark.parametrize(
    ("low", "ratio"), list(itertools.product([1e-3, 2.5e-5], [1.3, 3, 5, 8, 20]))
)
def test_tick_labels_never_collide(low, ratio):
    ax = qk.plot_error_rates([point("a", 1, p, p) for p in (low, low * ratio)], small_axes())
    ax.figure.draw_without_rendering()
    start, end = ax.get_xlim()
    labels = [it for it in ax.get_xticklabels(which="both") if start <= it.get_position()[0] <= end]
    boxes = [it.get_window_extent() for it in labels if it.get_text()]
    assert len(boxes) >= 2 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_curve_of_bounds_alone_draws_without_a_warning():
    bounds = [replace(item, rate=0.0, low=0.0) for item in MIXED[:2]]
    with warnings.catch_warnings(action="error"):
        assert qk.plot_error_rates(bounds).get_xlim()[0] < 0.001


def test_a_legend_of_two_columns_stays_within_a_small_figure():
    codes = {"bicycle:21:1+x+x^3:1+x^5+x^11": (6, 84), "surface:3": (1, 17), "surface:5": (1, 49)}
    points = [
        point(name, k, p, p * 50 / qubits, qubits=qubits, rounds=qubits // 14, noise="circuit")
        for name, (k, qubits) in codes.items()
        for p in (0.001, 0.002, 0.003, 0.005)
    ]
    options = {"against": "qubits", "per_round": True, "per_logical_qubit": True}
    ax = qk.plot_error_rates(
        points, small_axes(), labels="p = {p}, a label of this length", **options
    )
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1 and box.y0 >= 0
