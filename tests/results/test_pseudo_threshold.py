"""The crossing with the unencoded line: its interval, and the times that it compares."""

import re
from dataclasses import replace

import numpy as np
import pytest
import sinter
from scipy.optimize import brentq

import qeckit as qk
from qeckit.plots.style import offscreen_axes


def exact(p, rate, **labels):
    labels = {"code": "code", "k": 1, "decoder": "ml", "method": "exact"} | labels
    return qk.Result(p=p, rate=rate, low=rate, high=rate, **labels)


def five_qubit_rate(p):
    counts = {2: 90, 3: 210, 4: 270, 5: 198}
    return sum(count * (p / 3) ** w * (1 - p) ** (5 - w) for w, count in counts.items())


def test_an_exact_crossing_is_solved_for(command):
    assert "pseudo-threshold 0.0811\n" in command.text("simulate", "steane", "-p", "0.01,0.3")
    five, steane = qk.simulate(["five-qubit", "steane"], p=[0.01, 0.3])[::2]
    assert five.pseudo_threshold == pytest.approx((3 - 6**0.5) / 4, rel=1e-5)
    assert steane.pseudo_threshold == pytest.approx(0.0811, abs=5e-5)


def test_stored_points_give_an_interval_that_holds_the_crossing():
    qk.simulate("steane", p=[0.01, 0.3], out="r.jsonl")
    stored = qk.load_results("r.jsonl")
    assert len(stored) == 2
    assert "(between 0.01 and 0.3)" in str(stored)


def test_the_interval_holds_the_crossing_on_any_grid():
    rng, truth = np.random.default_rng(1), (3 - 6**0.5) / 4
    for _ in range(200):
        grid = [0.002, *np.exp(rng.uniform(np.log(0.003), np.log(0.6), rng.integers(8))), 0.45]
        crossing = qk.pseudo_threshold([exact(p, five_qubit_rate(p)) for p in grid])
        assert crossing.low <= truth <= crossing.high


def test_a_fine_grid_gives_a_narrow_interval_that_is_rounded_outwards():
    points = [exact(p, five_qubit_rate(p)) for p in np.geomspace(0.1, 0.2, 20)]
    assert "(between 0.137 and 0.138)" in str(qk.simulate("I", p=0.1) + points)


def memory(p, rounds=5, tracked=2):
    """Each operator flips with 20 p² a round, as a chain of that many coin flips."""
    flipped = (1 - (1 - 40 * p**2) ** rounds) / 2
    return exact(p, 1 - (1 - flipped) ** tracked, rounds=rounds, tracked=tracked)


def test_several_rounds_are_compared_with_as_many_unencoded_ones():
    truth = brentq(lambda p: 1 - (1 - 20 * p**2) ** 2 - p, 0.001, 0.1)
    points = [memory(p) for p in np.geomspace(0.002, 0.06, 12)]
    crossing = qk.pseudo_threshold(points)
    assert crossing.low <= truth <= crossing.high < 1.01 * truth
    for per_round, height in ((False, memory(truth).rate), (True, truth)):
        ax = qk.plot_error_rates(points, offscreen_axes(), per_round=per_round)
        (ring,) = (line for line in ax.lines if line.get_markersize() == 11)
        assert ring.get_xydata()[0] == pytest.approx([truth, height], rel=1e-3)
        p, line = ax.lines[-1].get_xydata()[50]
        rounds = 1 if per_round else 5
        back = sinter.shot_error_rate_to_piece_error_rate(line, pieces=rounds, values=2)
        assert back == pytest.approx(p)


def test_a_table_says_that_the_crossing_is_per_round():
    text = str(qk.simulate("steane", noise="bit-flip", rounds=2, p=[0.01, 0.1]))
    assert re.search(r"pseudo-threshold 0\.0\d+, from the rate per round", text)


def test_points_that_say_nothing_of_one_round_make_no_crossing():
    guessing = replace(memory(0.1), rate=0.75, low=0.74, high=0.76)
    doubtful = replace(memory(0.05), converged=False)
    assert qk.pseudo_threshold([memory(0.002), doubtful, guessing]) is None
