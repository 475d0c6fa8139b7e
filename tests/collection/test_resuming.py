import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import sinter

import qeckit as qk
from qeckit.estimation.task import Task
from tests.oracles import generated

FORMAT_1 = Path(__file__).parents[1] / "results-format-1.jsonl"


def run(out="r.jsonl", code="steane", **options):
    return qk.simulate(code, **{"p": 0.05, "seed": 1, "out": out} | options)[0]


@pytest.fixture
def shots_run(monkeypatch):
    counted, count = [], Task.count
    monkeypatch.setattr(Task, "count", lambda *args: counted.append(len(args[2])) or count(*args))
    return counted


def test_format_1_opens_whole():
    found = {(it.code, it.method): it for it in qk.load_results(FORMAT_1)}
    assert found["five-qubit", "exact"].rate == pytest.approx(9.779550815e-4)
    sampled, rare = found["steane", "sample"], found["surface:7", "rare"]
    assert (sampled.shots, sampled.errors, sampled.p, sampled.decoder) == (2000, 57, 0.05, "ml")
    assert (rare.rate, rare.replicas, rare.converged) == (4.562256478276387e-09, 4, True)
    assert found["4-2-2", "sample"].discards == 371


def test_format_1_resumes(shots_run):
    shutil.copy(FORMAT_1, "r.jsonl")
    assert run(max_shots=3000) == run(None, max_shots=3000)
    assert sum(shots_run) == 1000 + 3000


def test_the_same_command_resumes_and_a_larger_budget_extends(shots_run):
    first = run(max_shots=5000, seed=None)
    assert run(max_shots=5000, seed=None) == first
    more = run(max_shots=8000, seed=None)
    assert sum(shots_run) == 8000
    assert more == run(None, max_shots=8000, seed=first.seed)


def test_stored_counts_never_change_an_answer():
    for limits in (
        {"max_shots": 9000},
        {"max_errors": 50},
        {"max_shots": 700},
        {"max_errors": 400},
        {"max_errors": 50, "max_shots": 9000},
    ):
        assert run(**limits) == run(None, **limits)


@pytest.mark.slow
def test_a_rare_estimate_is_extended(monkeypatch):
    monkeypatch.setattr("qeckit.estimation.splitting.plan._REPLICA_SECONDS", 0.02)
    monkeypatch.setattr("qeckit.estimation.splitting.plan.affordable_weight", lambda *_: 2)
    options = {
        "code": "repetition:31",
        "noise": "bit-flip",
        "p": 0.25,
        "workers": 1,
        "decoder": "matching",
        "method": "rare",
    }
    rough, fine = run(precision=0.2, **options), run(precision=0.04, **options)
    assert rough.replicas < fine.replicas
    assert fine == run(None, precision=0.04, **options) == qk.load_results("r.jsonl")[0]
    other = run(precision=0.2, seed=2, **options)
    assert qk.load_results("r.jsonl")[0].replicas == fine.replicas + other.replicas


def test_a_point_is_known_by_its_content(tmp_path, shots_run):
    qk.save_code(qk.load_code("steane"), "mine.txt")
    run(max_shots=1000)
    assert run(code="mine.txt", max_shots=1000, decoder="ml").shots == sum(shots_run) == 1000
    for generators in ("ZZI\nIZZ", "XXI\nIXX"):
        (tmp_path / "same.txt").write_text(generators)
        run(code="same.txt", max_shots=1000)
    assert len({it.code for it in qk.load_results("r.jsonl")}) == 3


def test_the_file_says_how_to_repeat_a_number(tmp_path):
    run(max_shots=10, decoder="bposd")
    task, result = map(json.loads, (tmp_path / "r.jsonl").read_text().splitlines())
    assert (
        qk.Circuit.from_stim(task["circuit"]).to_stim()
        == qk.memory_circuit("steane", p=0.05).to_stim()
    )
    assert qk.StabilizerCode(task["generators"]).generators == qk.load_code("steane").generators
    assert (result["format"], result["seed"], result["decoder_options"]["osd_order"]) == (3, 1, 7)
    assert {"qeckit", "ldpc", "numpy"} <= set(result["versions"])


def test_files_merge_and_nothing_counts_twice(tmp_path, command):
    run("a.jsonl", max_shots=1000)
    parts = run("b.jsonl", max_shots=3000), run("c.jsonl", max_shots=500, seed=2)
    (tmp_path / "all.jsonl").write_bytes(
        b"".join((tmp_path / f"{it}.jsonl").read_bytes() for it in "bacb")
    )
    command.text("export", "a.jsonl", "b.jsonl", "c.jsonl", "all.jsonl", "-o", "all.csv")
    (stats,) = sinter.read_stats_from_csv_files("all.csv")
    assert (stats.shots, stats.errors, stats.json_metadata["p"]) == (
        3500,
        sum(it.errors for it in parts),
        0.05,
    )
    (merged,) = qk.load_results(["all.csv", "all.jsonl", "all.csv"])
    assert (merged.shots, merged.errors) == (stats.shots, stats.errors)


@pytest.mark.filterwarnings("error")
def test_a_file_torn_anywhere_resumes_quietly(tmp_path):
    expected, whole = run(max_shots=1000), (tmp_path / "r.jsonl").read_bytes()
    for length in [*range(30), *range(30, len(whole), 97), len(whole) - 2, len(whole) - 1]:
        (tmp_path / "r.jsonl").write_bytes(whole[:length])
        assert [run(max_shots=1000)] == [expected] == qk.load_results("r.jsonl")
        assert (tmp_path / "r.jsonl").read_bytes().startswith(whole[:length])


@pytest.mark.parametrize(
    "damage",
    [
        lambda it: it[:50],
        lambda it: it.replace(b'"shots":1000', b'"shots":9000'),
        lambda it: bytes(99),
    ],
)
def test_damage_is_reported_by_line_and_the_rest_is_kept(tmp_path, damage):
    qk.simulate("steane", p=[0.1, 0.2], max_shots=1000, out="r.jsonl")
    lines = (tmp_path / "r.jsonl").read_bytes().split(b"\n")
    lines[1] = damage(lines[1])
    (tmp_path / "r.jsonl").write_bytes(b"\n".join(lines))
    with pytest.warns(qk.QecKitWarning, match="line 2"):
        assert [it.p for it in qk.load_results("r.jsonl")] == [0.2]


@pytest.mark.parametrize(
    ("content", "word"),
    [
        ("my thesis", "not a results file"),
        ('{"shots": 1}\n', "not a results file"),
        ("{", None),
        ('{"qeckit":"result","format":4}\n', "Upgrade"),
    ],
)
def test_a_foreign_or_newer_file_is_left_untouched(tmp_path, command, content, word):
    (tmp_path / "r.jsonl").write_text(content + "\n" * (word is None))
    assert (word or "not a results file") in command.error("simulate", "steane", "--out", "r.jsonl")
    assert (tmp_path / "r.jsonl").read_text().strip() == content.strip()


@pytest.mark.parametrize("flags", [("--out", "no/r.jsonl"), ("--out", "."), ("--plot", "no/r.png")])
def test_an_unwritable_place_is_refused_before_any_work(command, shots_run, flags):
    assert "Cannot write" in command.error("simulate", "steane", "--max-shots", "10", *flags)
    assert not shots_run


def test_a_full_disk_gets_a_message(monkeypatch, command):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert "No space left" in command.error("simulate", "steane", "--out", "r.jsonl")


@pytest.mark.slow
def test_sinters_csv_is_read_and_drawn(tmp_path, command):
    rows = [
        sinter.TaskStats(
            strong_id=f"{d}{p}",
            decoder="pymatching",
            json_metadata={"d": d, "p": p, "r": d},
            shots=1000,
            errors=int(p * 3000 / d),
            discards=10,
            seconds=1,
        )
        for d in (3, 5)
        for p in (0.01, 0.02)
    ]
    (tmp_path / "s.csv").write_text(
        "\n".join([sinter.CSV_HEADER, *(it.to_csv_line() for it in rows * 2)])
    )
    with pytest.warns(qk.QecKitWarning, match="Skipped s.csv"):
        first, *_ = results = qk.load_results(["s.csv", "s.csv"], observables=1)
    assert (len(results), first.d, first.rounds, first.p, first.rate) == (4, 3, 3, 0.01, 20 / 1980)
    assert len(str(results).split("pymatching decoder")) == 3
    for name, flags in (
        ("a.png", ()),
        ("b.svg", ("--per-round",)),
        ("c.pdf", ("--against", "distance")),
    ):
        command.text("plot", "s.csv", "-o", name, *flags)
        assert (tmp_path / name).stat().st_size > 5000


def test_names_stay_plain_text(tmp_path, command):
    name = "=cmd $\\x$ [red]\x1b[2J<b>.stim"
    generated().to_file(tmp_path / name)
    assert "\x1b" not in command.text("simulate", name, "--max-shots", "100", "--out", "r.jsonl")
    command.text("plot", "r.jsonl", "--against", "distance", "-o", "r.png")
    assert "<b>.stim" not in qk.load_results("r.jsonl")._repr_html_()
    command.text("export", "r.jsonl", "-o", "r.csv")
    assert sinter.read_stats_from_csv_files("r.csv")[0].json_metadata["code"] == name
    assert ",=" not in (tmp_path / "r.csv").read_text()


def test_csv_rows_are_added_only_under_one_true_id(tmp_path):
    header = "Shots,Errors,Discards,Seconds,Decoder,Strong_ID,JSON_metadata\n"
    rows = [("a", 3), ("a", 3), ("a", 5), ("", 7), ("", 9)]
    lines = [f'100,1,0,1.0,pymatching,{name},"{{""d"":{d}}}"\n' for name, d in rows]
    (tmp_path / "s.csv").write_text(header + "".join(lines))
    with pytest.warns(qk.QecKitWarning, match="line 4 .*another experiment.*line 5 .*empty"):
        (found,) = qk.load_results("s.csv")
    assert (found.d, found.shots) == (3, 200)


class Rule:
    def __init__(self, function):
        self.function = function

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.function(bit_packed_detection_event_data).astype("uint8")


def test_plug_ins_that_differ_get_their_own_results():
    def flips_on(matrix):
        return lambda shots: shots == matrix.sum(axis=0).argmax()

    def rate(decoder):
        options = {"noise": "bit-flip", "p": 0.1, "out": "r.jsonl"}
        return round(qk.simulate("bit-flip", decoder=decoder, **options)[0].rate, 9)

    rules = [lambda shots: shots == 3, lambda shots: shots == 9]
    rules += [flips_on(scipy.sparse.csr_array(np.eye(1, 4, at))) for at in (3, 1)]
    # Qubit 0 flips with probability 0.1. Each rule also fails on the shots where it fires.
    assert [rate(Rule(rule)) for rule in 2 * rules] == 2 * [0.109, 0.1, 0.109, 0.181]
    assert len(qk.load_results("r.jsonl")) == 4
    edited = type(
        "Rule", (Rule,), {"decode_shots_bit_packed": lambda _, **it: 0 * max(it.values())}
    )
    assert rate(edited(rules[0])) == 0.1
    (locked := Rule(rules[0])).lock = threading.Lock()
    with pytest.warns(qk.QecKitWarning, match="'lock' of Rule cannot be recorded"):
        rate(locked)


def test_exports_merge_as_their_results_files_do():
    for name, seed, shots in (("a", 1, 1000), ("b", 2, 2000), ("c", 1, 1500)):
        run(f"{name}.jsonl", seed=seed, max_shots=shots)
        qk.export_results(f"{name}.jsonl", f"{name}.csv")
    qk.export_results(["a.csv", "b.csv"], "ab.csv")
    for names, shots in (
        ("a.csv b.csv", 3000),
        ("a.csv c.csv", 1500),
        ("a.jsonl b.csv", 3000),
        ("ab.csv b.csv a.csv", 3000),
    ):
        assert qk.load_results(names.split())[0].shots == shots
    run("c.jsonl", seed=3, max_shots=10)
    assert qk.load_results(["ab.csv", "c.jsonl"])[0].shots == 1500 + 2000 + 10
    with pytest.raises(qk.QecKitError, match="would replace"):
        qk.export_results(["a.csv", "b.csv"], "./b.csv")


def test_one_circuit_lies_on_the_curve_of_each_noise_model_that_makes_it():
    qk.simulate("steane", noise="data_x=2p", p=[0.05], out="r.jsonl")
    for _ in range(2):
        qk.simulate("steane", noise="bit-flip", p=[0.05, 0.1], out="r.jsonl")
    found = {(it.noise, it.p): it.rate for it in qk.load_results("r.jsonl")}
    assert len(found) == 3
    assert found["bit-flip", 0.1] == found["data_x=2p", 0.05]
    assert Path("r.jsonl").read_text().count('"qeckit":"result"') == 3


def test_numpy_numbers_are_stored():
    assert run(noise="biased", bias=np.int64(3), max_shots=np.int64(9), seed=np.int64(1)).bias == 3


@pytest.mark.parametrize(
    ("share", "shown"), [(0.5, "50%"), (0.984, "98.4%"), (0.99979, "99.979%"), (1.0, "100%")]
)
def test_a_table_shows_all_shots_as_discarded_only_if_they_were(share, shown):
    numbers = {"rate": 0.1, "low": 0.0, "high": 1.0, "discard_rate": share}
    result = qk.Result(code="code", decoder=None, method="sample", **numbers)
    assert f">{shown}<" in result._repr_html_()
