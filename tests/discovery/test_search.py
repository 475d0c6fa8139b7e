import itertools
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qeckit as qk
from qeckit.analysis.distance import Distance
from qeckit.discovery import families, search
from qeckit.discovery.groups import abelian_groups, group_table, small_groups

SAMPLE = Path(__file__).parent.parent / "search-format-1.jsonl"


def parameters(found):
    return {(code.n, code.k, code.distance.lower) for code in found.codes}


def span(rows):
    words = np.zeros(1, np.int64)
    for row in rows:
        if row not in words:
            words = np.concatenate([words, words ^ row])
    return words


def as_integers(left, right):
    return (1 << np.hstack([left, right])).sum(axis=1).tolist()


def is_connected(supports, n):
    reached = supports[0]
    for _ in range(n):
        reached = int(np.bitwise_or.reduce([it for it in supports if it & reached]))
    return reached == 2**n - 1


def logicals(checks, stabilizers, vectors):
    """Those of the vectors that pass the checks and are no stabilizers, and their dimension."""
    for check in checks:
        vectors = vectors[np.bitwise_count(vectors & check) % 2 == 0]
    group = span(stabilizers)
    return vectors[~np.isin(vectors, group)], (len(vectors) // len(group)).bit_length() - 1


def best_of(pairs, n):
    return {
        (n, k, d)
        for k, d in pairs
        if not any(it != (k, d) and it[0] >= k and it[1] >= d for it in pairs)
    }


def two_block_by_brute_force(groups, sizes):
    """Every pair of sums with the identity. Vectors are integers, and every one is tried."""
    pairs = set()
    for table in (group_table(name).table for name in groups):
        m, vectors = len(table), np.arange(4 ** len(table))
        inverse = (table == 0).argmax(axis=1)
        sums = [[(0, *it) for it in itertools.combinations(range(1, m), s - 1)] for s in sizes]
        for a, b in itertools.product(*sums):
            hx = as_integers(table[a, :].T, m + table[:, b])
            hz = as_integers(table[:, inverse[list(b)]], m + table[inverse[list(a)], :].T)
            (of_x, k), (of_z, _) = logicals(hz, hx, vectors), logicals(hx, hz, vectors)
            if k and is_connected(hx + hz, 2 * m):
                pairs.add((k, int(min(np.bitwise_count(it).min() for it in (of_x, of_z)))))
    return pairs


@pytest.mark.parametrize(
    ("family", "n", "splits"),
    [
        ("bicycle", 12, [(3, 3), (2, 4)]),
        ("bicycle", 14, [(3, 3), (2, 4)]),
        ("bicycle", 16, [(2, 2)]),
        ("two-block", 12, [(2, 3)]),
        ("two-block", 12, [(3, 3), (2, 4)]),
        ("two-block", 16, [(2, 2)]),
    ],
)
def test_skipping_equivalent_two_block_codes_loses_no_parameters(family, n, splits):
    groups = abelian_groups(n // 2, 2) if family == "bicycle" else small_groups(n // 2)
    pairs = set().union(*(two_block_by_brute_force(groups, sizes) for sizes in splits))
    found = qk.search_codes(family, n, weight=sum(splits[0]), workers=1)
    assert found.exhaustive and parameters(found) == best_of(pairs, n) != set()
    for k in {k for k, _ in pairs}:
        own = qk.search_codes(family, n, weight=sum(splits[0]), k=k, workers=1)
        assert parameters(own) == {(n, k, max(d for other, d in pairs if other == k))}


@pytest.mark.parametrize("n", [5, 6])
def test_skipping_equivalent_cyclic_codes_loses_no_parameters(n):
    pairs, mask, vectors = set(), 2**n - 1, np.arange(4**n)
    for x, z in itertools.product(range(2**n), repeat=2):
        shifts = [[(it << s | it >> (n - s)) & mask for it in (x, z)] for s in range(n)]
        commutes = not any(((x & b) ^ (z & a)).bit_count() % 2 for a, b in shifts)
        if x | z and commutes and is_connected([a | b for a, b in shifts], n):
            checks, rows = [b << n | a for a, b in shifts], [a << n | b for a, b in shifts]
            found, dimension = logicals(checks, rows, vectors)
            if dimension:
                pairs.add((dimension // 2, int(np.bitwise_count(found >> n | found & mask).min())))
    for k in {k for k, _ in pairs}:
        own = qk.search_codes("cyclic", n, k=k, workers=1)
        assert parameters(own) == {(n, k, max(d for other, d in pairs if other == k))}
    assert parameters(qk.search_codes("cyclic", n, workers=1)) == best_of(pairs, n)


def test_small_orders_have_all_their_groups():
    """The counts are those of the Small Groups library."""
    known = {6: 2, 8: 5, 12: 5, 14: 2, 15: 1, 20: 5, 21: 2, 28: 4, 30: 4}
    assert {order: len(small_groups(order)) for order in known} == known


def test_the_command_finds_the_published_code_and_its_names_load(command):
    found = command.json("search", "bicycle", "--n", 56, "--workers", 1)
    assert found["exhaustive"]
    merits = [it["k"] * it["distance"]["lower"] ** 2 / it["n"] for it in found["codes"]]
    assert merits == sorted(merits, reverse=True) and merits[0] == 6 * 8**2 / 56
    for entry in found["codes"]:
        code = qk.load_code(entry["name"])
        assert (code.n, code.k) == (entry["n"], entry["k"])
        assert qk.distance(code) == entry["distance"]["lower"] == entry["distance"]["upper"]


def test_names_on_groups_that_are_not_abelian_load():
    found = qk.search_codes("two-block", 24, ties=100, workers=1)
    assert any(code.name.startswith("two-block:") for code in found.codes)
    for code in found.codes:
        again = qk.load_code(code.name)
        assert (again.k, qk.distance(again)) == (code.k, code.distance.lower)


def test_a_range_keeps_only_codes_that_none_beats(command):
    text = command.text("search", "bicycle", "--n", "11:30", "--plot", "f.png", "--workers", 1)
    assert "[[30,4,6]]" in text and "was exhaustive" in text and Path("f.png").stat().st_size
    found = qk.search_codes("bicycle", "11:30", workers=1)
    for (n, k, d), other in itertools.permutations(parameters(found), 2):
        assert not (other[0] <= n and other[1] >= k and other[2] >= d)
    labels = [text.get_text() for text in qk.plot_code_search(found).texts]
    assert "[[30,4,6]]" in labels


def test_a_search_that_finds_nothing_says_what_it_covered(command):
    words = "search", "bicycle", "--n", 30, "--min-distance", 9, "--workers", 1
    text = " ".join(command.text(*words, "--plot", "f.png").split())
    assert "No code was found" in text and "weight 6 with n = 30" in text and "d ≥ 9" in text
    assert "nothing to draw" in command.err


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("two-block --n 31", "two equal blocks"),
        ("bicycle --n 30 --k 3", "is even"),
        ("bicycle --n 30 --k 30", "at most 28"),
        ("bicycle --n 30 --weight 3", "needs 4 to 30"),
        ("cyclic --n 7 --min-distance 5", "Singleton"),
        ("cyclic --n 9:7", "Give a number"),
        ("cyclic --n 5000", "limit"),
        ("bicycl --n 30", "Did you mean"),
    ],
)
def test_an_impossible_search_is_refused(command, words, problem):
    assert problem in command.error("search", *words.split())


def test_an_interrupted_search_resumes_to_the_same_codes(monkeypatch):
    monkeypatch.setattr(families, "_TWO_BLOCK_BATCH", 16)
    whole = qk.search_codes("bicycle", 42, workers=1)
    calls, screen = itertools.count(), search._screen

    def interrupting(*arguments):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return screen(*arguments)

    monkeypatch.setattr(search, "_screen", interrupting)
    with pytest.warns(qk.QecKitWarning, match="Interrupted"):
        part = qk.search_codes("bicycle", 42, workers=1, out="s.jsonl")
    assert part.interrupted and not part.exhaustive and part.candidates < whole.candidates
    rest = qk.search_codes("bicycle", 42, workers=1, out="s.jsonl")
    assert parameters(rest) == parameters(whole)
    assert rest.exhaustive and rest.candidates == whole.candidates


def test_an_open_distance_ranks_by_its_lower_end_until_a_longer_run_proves_it(monkeypatch):
    prove = search._prove

    def leaving_open(*arguments):
        code = prove(*arguments)
        own = code.distance
        return code._replace(distance=Distance(3, 6, own.witness)) if own == 6 else code

    monkeypatch.setattr(search, "_prove", leaving_open)
    found = qk.search_codes("bicycle", 30, k=4, workers=1, out="s.jsonl")
    assert not found.exhaustive
    assert (str(found.codes[0].distance), found.codes[0].merit) == ("3..6", 4 * 9 / 30)
    monkeypatch.setattr(search, "_prove", prove)
    assert not qk.search_codes("bicycle", 30, k=4, workers=1, out="s.jsonl").exhaustive
    found = qk.search_codes("bicycle", 30, k=4, workers=1, out="s.jsonl", time_limit=None)
    assert found.exhaustive and parameters(found) == {(30, 4, 6)}


def test_proofs_outlive_an_interruption(monkeypatch):
    calls, prove = itertools.count(), search._prove

    def interrupting(*arguments):
        if next(calls) == 1:
            raise KeyboardInterrupt
        return prove(*arguments)

    monkeypatch.setattr(search, "_prove", interrupting)
    with pytest.warns(qk.QecKitWarning, match="Interrupted"):
        qk.search_codes("bicycle", 30, workers=1, out="s.jsonl")
    assert len(json.loads(Path("s.jsonl").read_text())["codes"]) == 1
    rest = qk.search_codes("bicycle", 30, workers=1, out="s.jsonl")
    assert rest == replace(qk.search_codes("bicycle", 30, workers=1), codes=rest.codes)


def test_a_family_too_large_to_list_ends_at_the_time_limit(command):
    words = "search", "bicycle", "--n", 60, "--weight", 16, "--time-limit", 0.5, "--workers", 1
    assert "not exhaustive" in command.text(*words)
    found = qk.search_codes("cyclic", 40, weight=12, time_limit=0.2, workers=1)
    assert not found.exhaustive and found.candidates


def test_format_1_opens_and_needs_no_new_work(monkeypatch):
    shutil.copy(SAMPLE, "s.jsonl")
    monkeypatch.setattr(search, "_screen", None)
    found = qk.search_codes("bicycle", 30, workers=1, out="s.jsonl")
    assert found.exhaustive and parameters(found) >= {(30, 4, 6), (30, 8, 4)}


def test_a_damaged_line_is_done_again_and_a_foreign_file_is_left_alone():
    Path("s.jsonl").write_text(SAMPLE.read_text()[:-40])
    with pytest.warns(qk.QecKitWarning, match="damaged"):
        assert qk.search_codes("bicycle", 30, workers=1, out="s.jsonl").exhaustive
    assert json.loads(Path("s.jsonl").read_text().splitlines()[-1])["is_done"]
    for text, problem in ("notes\n", "not the file"), ('{"qeckit_search": 2}\n', "later qeckit"):
        Path("s.jsonl").write_text(text)
        with pytest.raises(qk.QecKitError, match=problem):
            qk.search_codes("bicycle", 30, out="s.jsonl")
        assert Path("s.jsonl").read_text() == text


def test_the_users_own_candidates():
    two_apart = "XXXXIIII,ZZZZIIII,IIIIXXXX,IIIIZZZZ"
    given = iter(["steane", qk.StabilizerCode(["XXXX", "ZZZZ"]), "five-qubit", two_apart, "shor"])
    found = qk.search_codes(given, workers=1)
    assert found.exhaustive and parameters(found) == {(5, 1, 3), (4, 2, 2)}
    assert [qk.load_code(code.name).n for code in found.codes] == [4, 5]
    endless = (qk.random_code(8, 1, seed=seed) for seed in itertools.count())
    found = qk.search_codes(endless, time_limit=0.7, workers=1)
    assert found.codes and not found.exhaustive
    with pytest.raises(qk.QecKitError, match="iterable of codes"):
        qk.search_codes(5)
