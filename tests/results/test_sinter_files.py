"""sinter's CSV from several jobs, and exports after sinter has merged them."""

import re
from collections import Counter
from pathlib import Path

import pytest
import sinter

import qeckit as qk
from qeckit.plots.style import offscreen_axes


def row(name="a", errors=0, shots=1000, decoder="bp", counts=None, **metadata):
    return sinter.TaskStats(
        strong_id=name,
        decoder=decoder,
        json_metadata=metadata,
        shots=shots,
        errors=errors,
        seconds=1,
        custom_counts=Counter(counts),
    )


def write(path, *rows):
    Path(path).write_text("\n".join([sinter.CSV_HEADER, *(it.to_csv_line() for it in rows)]))
    return path


def counts_of(*paths):
    return [(item.shots, item.errors) for item in qk.load_results(paths)]


def test_equal_rows_of_independent_jobs_add_up():
    paths = write("1.csv", row(), row(errors=1)), write("2.csv", row(), row(errors=2))
    (total,) = sinter.read_stats_from_csv_files(*paths)
    assert counts_of(*paths) == [(total.shots, total.errors)] == [(4000, 3)]


def test_a_copy_or_a_backup_is_skipped_and_named():
    whole = write("whole.csv", row(), row(errors=1))
    for copy in (write("copy.csv", row(), row(errors=1)), write("backup.csv", row())):
        with pytest.warns(qk.QecKitWarning, match=f"Skipped {copy}, .* of whole.csv"):
            assert counts_of(whole, copy) == [(2000, 1)]
    with pytest.warns(qk.QecKitWarning, match="Skipped backup.csv"):
        assert counts_of("backup.csv", whole) == [(2000, 1)]


def export(name, seed, shots, code="steane"):
    (result,) = qk.simulate(code, p=0.1, seed=seed, max_shots=shots, out=f"{name}.jsonl")
    qk.export_results(f"{name}.jsonl", f"{name}.csv")
    return result


def combined(*paths):
    return write("combined.csv", *sinter.read_stats_from_csv_files(*paths))


def test_a_seed_that_sinter_added_twice_counts_once():
    _, longer, other = export("a", 1, 1000), export("b", 1, 1500), export("c", 2, 700)
    path = combined("a.csv", "b.csv", "c.csv", "c.csv")
    expected = [(2200, longer.errors + other.errors)]
    assert counts_of(path) == counts_of(path, "a.jsonl", "c.csv") == expected


def test_exports_never_clash_in_sinter():
    export("a", 1, 1000)
    export("b", 2, 500, qk.load_code("steane").renamed("mine"))
    assert counts_of(combined("a.csv", "b.csv"))[0][0] == 1500
    qk.export_results(write("own.csv", row(errors=3, d=3, p=0.1)), "again.csv")
    assert counts_of(combined("own.csv", "again.csv")) == [(1000, 3)]
    assert counts_of("again.csv", "own.csv") == [(1000, 3)]


def test_exports_of_the_release_say_when_their_seeds_overlap():
    twice = write("twice.csv", row(counts={"seed=1": 2}, qeckit=1))
    with pytest.warns(qk.QecKitWarning), pytest.raises(qk.QecKitError, match="seed 1 twice"):
        qk.load_results(twice)
    first = write("1.csv", row(counts={"seed=1": 1, "seed=2": 1}, qeckit=1))
    second = write("2.csv", row(shots=10, counts={"seed=2": 1, "seed=3": 1}, qeckit=1))
    with pytest.warns(qk.QecKitWarning, match="share only some seeds"):
        assert counts_of(first, second) == [(1000, 0)]


def test_a_header_alone_is_named_as_the_cause():
    with pytest.raises(qk.QecKitError, match=re.escape("empty.csv: there is sinter's header, but")):
        qk.load_results(write("empty.csv"))
    with pytest.warns(qk.QecKitWarning, match="no row of counts"):
        assert counts_of("empty.csv", write("full.csv", row())) == [(1000, 0)]


@pytest.mark.parametrize("errors", [200, 450, 700])
def test_k_is_the_number_of_observables(errors):
    (result,) = qk.load_results(write("s.csv", row(errors=errors, k=12, r=12, p=0.004)))
    expected = sinter.shot_error_rate_to_piece_error_rate(errors / 1000, pieces=12, values=12)
    assert result.rate_per_round == pytest.approx(expected)
    assert not result.saturated


@pytest.mark.parametrize("against", ["p", "distance"])
def test_long_metadata_gets_short_labels_that_differ(against):
    rows = [
        row(f"{step}", 10, d=5, p=0.001, options={f"setting_{n}": step / 7 for n in range(6)})
        for step in (1, 2)
    ]
    results = qk.load_results(write("s.csv", *rows))
    legend = qk.plot_error_rates(results, offscreen_axes(), against=against).get_legend()
    labels = [text.get_text() for text in legend.get_texts()]
    assert labels[:2] == ["setting_0=0.143", "setting_0=0.286"]


def test_the_legend_of_many_long_names_fits_the_figure():
    rows = [
        row(f"{basis}{n}", 10, decoder=f"relay-{n}", p=0.001, circuit="bicycle_" * 5 + basis)
        for basis in "XZ"
        for n in range(7)
    ]
    ax = qk.plot_error_rates(qk.load_results(write("s.csv", *rows)), offscreen_axes())
    ax.figure.draw_without_rendering()
    assert len({text.get_text() for text in ax.get_legend().get_texts()}) == 14 + 1
    assert ax.get_legend().get_window_extent().width < ax.figure.bbox.width
