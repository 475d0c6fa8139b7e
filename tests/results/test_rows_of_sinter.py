"""Rows that do not say how many operators they track, combined files, and headings."""

import csv
import warnings
from pathlib import Path

import pytest
import sinter

import qeckit as qk
from tests.results.test_sinter_files import combined, counts_of, row, write

pytestmark = pytest.mark.filterwarnings("error::qeckit.QecKitWarning")

NO_K = Path(__file__).parents[1] / "cases" / "no-k.csv"
PER_ROUND = [3.34e-4, 0.0299, 0.0893, 0.165]


def per_round(*paths, **options):
    return [item.rate_per_round for item in qk.load_results(paths, **options)]


def test_the_number_of_observables_is_asked_for_and_then_used():
    with pytest.warns(qk.QecKitWarning, match="4 point.*`observables=K`"):
        qk.load_results(NO_K)
    expected = [
        sinter.shot_error_rate_to_piece_error_rate(rate, pieces=12, values=8)
        for rate in (0.004, 0.3, 0.65, 0.85)
    ]
    assert per_round(NO_K, observables=8) == pytest.approx(expected)
    assert expected == pytest.approx(PER_ROUND, rel=3e-3)


def test_each_command_takes_the_number(command):
    with warnings.catch_warnings(action="always"):
        command.text("plot", NO_K, "--per-round", "-o", "a.svg")
    assert "--observables K" in command.err
    command.text("plot", NO_K, "--per-round", "--observables", 8, "-o", "a.svg")
    assert "Warning" not in command.err
    command.text("export", NO_K, "--observables", 8, "-o", "a.csv")
    assert per_round("a.csv") == pytest.approx(PER_ROUND, rel=3e-3)
    sizes = write("s.csv", row("a", 800, d=3, r=3, p=0.01), row("b", 700, d=5, r=5, p=0.01))
    (found,) = command.json("threshold", sizes, "--observables", 8)["suppression"]
    small, large = (
        sinter.shot_error_rate_to_piece_error_rate(rate, pieces=rounds, values=8)
        for rate, rounds in ((0.8, 3), (0.7, 5))
    )
    assert found["value"] == pytest.approx(small / large)


def test_an_export_does_not_turn_the_assumption_into_a_fact():
    qk.export_results(NO_K, "a.csv")
    with pytest.warns(qk.QecKitWarning, match="do not say"):
        qk.load_results("a.csv")
    assert per_round("a.csv", observables=8) == pytest.approx(PER_ROUND, rel=3e-3)
    qk.export_results(NO_K, "one.csv", observables=1)
    assert qk.load_results("one.csv")[0].tracked == 1
    released = write("old.csv", row(errors=5, rounds=3, tracked=1, qeckit=1))
    with pytest.warns(qk.QecKitWarning, match="do not say"):
        qk.load_results(released)


def test_a_row_that_says_keeps_its_number(command):
    said = [row("a", r=3, k=2), row("b", r=3, tracked=4), row("c", r=3, num_observables=6)]
    mixed = write("mixed.csv", *said, row("d", r=3))
    assert [item.tracked for item in qk.load_results(mixed, observables=8)] == [2, 4, 6, 8]
    with pytest.warns(qk.QecKitWarning, match="observables has no effect"):
        qk.load_results(write("said.csv", *said), observables=8)
    assert "no effect" in command.error("export", "said.csv", "--observables", 8, "-o", "e.csv")


@pytest.mark.parametrize("bad", [0, -1, 2.5, "8", True])
def test_the_number_is_whole_and_positive(bad):
    with pytest.raises(qk.QecKitError, match="number of observables"):
        qk.load_results(NO_K, observables=bad)


@pytest.fixture
def jobs():
    return [
        write("1.csv", row("a", 3), row("a", 4), row("b", 1)),
        write("2.csv", row("a", 5, 2000)),
        write("3.csv", row("a", 9), row("c", 2), row("c", 0)),
    ]


@pytest.mark.parametrize("sources", [[0], [0, 1], [1, 2], [0, 2], [0, 1, 2]])
def test_a_combined_file_beside_its_inputs_counts_once(jobs, sources):
    path = combined(*(jobs[place] for place in sources))
    for paths in ([*jobs, path], [path, *jobs[::-1]]):
        with pytest.warns(qk.QecKitWarning, match="combined.csv.*sinter combine"):
            assert sorted(counts_of(*paths)) == sorted(counts_of(*jobs))


def test_a_file_that_was_combined_from_a_combined_one_counts_once(jobs):
    first = Path(combined(*jobs[:2])).rename("first.csv")
    with pytest.warns(qk.QecKitWarning, match="sinter combine") as caught:
        assert sorted(counts_of(first, combined(first, jobs[2]), *jobs)) == sorted(counts_of(*jobs))
    assert len(caught) == 2


def test_a_combined_file_keeps_the_points_that_only_it_has(jobs):
    path = combined(jobs[0], write("other.csv", row("z", 7)))
    with pytest.warns(qk.QecKitWarning, match="Skipped 2 row"):
        assert sorted(counts_of(path, jobs[0])) == [(1000, 1), (1000, 7), (2000, 7)]


def test_a_job_that_only_has_the_counts_of_two_others_is_added():
    paths = [write(f"{n}.csv", row(errors=n)) for n in (1, 2)]
    with warnings.catch_warnings(action="error"):
        assert counts_of(*paths, write("3.csv", row(errors=3, shots=2000))) == [(4000, 6)]


def test_every_heading_of_a_rate_says_per_shot_or_per_round():
    results = qk.simulate("4-2-2", p=0.1, rounds=2, max_shots=500, budget=True, seed=1, workers=1)
    text = str(results + qk.simulate("4-2-2", p=0.1, postselect=True))
    starts = ("  p  ", "  kind of fault", "  observable ")
    rows = [line.replace("  ", ",") for line in text.splitlines() if line.startswith(starts)]
    headings = {cell.strip() for cells in csv.reader(rows) for cell in cells}
    no_rates = {"", "p", "method", "failures", "shots", "kind of fault", "observable"}
    of_rates = headings - no_rates - {"95% interval"}  # which is that of a derivative
    assert len(of_rates) == 6
    assert all("per shot" in it or "per round" in it for it in of_rates)
