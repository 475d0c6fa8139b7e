"""Which points make a curve, and the words that tell curves apart."""

from __future__ import annotations

import itertools
import operator
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

from qeckit.plots.style import checked_text, plain
from qeckit.results.choosing import (
    check_one_curve,
    group_name,
    grouped,
    has_key,
    value_text,
    values_of,
)
from qeckit.results.curves import curves, varied_options
from qeckit.results.fits.sized_curves import commonest_kind, family_of
from qeckit.results.result import (
    Result,
    are_told_apart,
    name_with_parameters,
    qubit_budget_of,
    qubits_in_words,
    settings_of,
    short_name,
)
from qeckit.results.unencoded import noise_identity
from qeckit.support.errors import QecKitError, shorten

_LONGEST_NAME = 40
_LONGEST_VALUE = 20
_SHORTEST_WORD = 3
_SEPARATORS = "_/ ,"
_WORD = re.compile(f"[{_SEPARATORS}]*[^{_SEPARATORS}]+")
# A value such as memory_X says by itself what it is.
_TELLING_VALUE = re.compile(r"[A-Za-z]{3,}[_-][\w-]+")
_BEFORE_KEY = re.compile(r" (?=[^\s=]+=)")
_DECIMAL = re.compile(r"\d+\.\d{4,}")


def short_names(
    names: Sequence[str], settings: Sequence[Hashable], are_metadata: bool
) -> list[str]:
    """Names cut to the keys that tell curves apart, where their settings do not already.

    What precedes the keys is kept. Metadata of which no key is needed gives an empty name. Other
    names are cut only if they are long.
    """
    if not are_metadata and max(map(len, names)) <= _LONGEST_NAME:
        return list(names)
    rows = [_words(name) for name in names]
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def told_apart(chosen: list[str]) -> int:
        values = [tuple(row.get(key) for key in chosen) for row in rows]
        return len(set(zip(values, settings, strict=True)))

    chosen = [""] if "" in keys else []
    while told_apart(chosen) < told_apart(keys):
        chosen.append(max(keys, key=lambda key: told_apart([*chosen, key])))
    if not chosen and not are_metadata:
        chosen = keys[:1]
    columns = [_column(key, rows, keys) for key in sorted(chosen)]
    return [", ".join(filter(None, words)) for _, *words in zip(names, *columns, strict=True)]


def _words(name: str) -> dict[str, str]:
    """The value of each key=value in a name. What precedes them has the empty key."""
    words = {}
    for word in _BEFORE_KEY.split(name):
        key, equals, value = word.partition("=")
        if equals:
            words[key] = value
        else:
            words[""] = word
    return words


def _column(key: str, rows: list[dict[str, str]], keys: list[str]) -> list[str | None]:
    """Each curve's word for this key."""
    values = list(dict.fromkeys(row[key] for row in rows if key in row))
    short = dict(zip(values, short_values(values, key), strict=True))
    last = key.rpartition(".")[2]
    is_ambiguous = sum(other.rpartition(".")[2] == last for other in keys) > 1
    shown = _tail(key if is_ambiguous else last, _LONGEST_NAME)
    needs_key = key and not all(map(_TELLING_VALUE.fullmatch, short.values()))
    prefix = f"{shown}=" if needs_key else ""
    return [prefix + short[row[key]] if key in row else None for row in rows]


def _shared_start(rows: Sequence[Sequence[str]]) -> int:
    """How many letters or words all start with."""
    columns = enumerate(zip(*rows, strict=False))
    return next((place for place, it in columns if len(set(it)) > 1), min(map(len, rows)))


def _differing_words(values: list[str]) -> list[str]:
    """Values without the words that all start or end with. A lone letter keeps the word before."""
    rows = [_WORD.findall(value) for value in values]
    start = _shared_start(rows)
    end = _shared_start([row[start:][::-1] for row in rows])
    if start and min(len("".join(row[start : len(row) - end])) for row in rows) < _SHORTEST_WORD:
        start -= 1
    return ["".join(row[start : len(row) - end]).strip(_SEPARATORS) for row in rows]


def short_values(values: list[str], key: str) -> list[str]:
    """The first way to shorten the different values of a key that keeps them different."""
    longest = _LONGEST_VALUE if key else _LONGEST_NAME
    if len(values) > 1 and max(map(len, values)) > longest:
        words = _differing_words(values)
        is_text = not any(_DECIMAL.search(word) for word in words)
        if is_text and len(set(words) - {""}) == len(values):
            values = words
    rounded = [_DECIMAL.sub(lambda it: f"{float(it[0]):.3g}", value) for value in values]
    shared = _shared_start(values)
    for shortened in (
        [_tail(value, longest) for value in rounded],
        [_tail(value, longest) for value in values],
        [f"…{value[shared : shared + longest]}…" for value in values],
    ):
        if len(set(shortened)) == len(values):
            return shortened
    return [f"{_tail(value, longest)} ({number})" for number, value in enumerate(values, 1)]


def _tail(text: str, longest: int) -> str:
    if len(text) <= longest:
        return text
    return "…" + text[1 - longest :]


def _study(item: Result) -> object:
    return family_of(item), noise_identity(item), item.basis, item.program, item.postselect


def distances_of(results: list[Result]) -> dict[Result, int]:
    """The results' distances, of one kind within each study. Those that lack it are left out."""
    studies: dict[object, list[list[Result]]] = {}
    for points in curves(results):
        studies.setdefault(_study(points[0]), []).append(points)
    distances: dict[Result, int] = {}
    for groups in studies.values():
        kind = commonest_kind(groups)
        for points in groups:
            if distance := kind.of_curve(points):
                distances |= dict.fromkeys(points, distance)
    return distances


def curves_by_rate(
    places: Mapping[Result, float], size_of: Callable[[Result], Hashable]
) -> list[list[Result]]:
    """One curve for each p of each family, in the order of the places, with each size once."""
    by_study: dict[object, list[Result]] = {}
    for item in sorted(places, key=lambda item: (item.p or 0, places[item])):
        by_study.setdefault((item.p, _study(item)), []).append(item)
    groups = list(by_study.values())
    # Whatever was compared at one size gets a curve each.
    names = ("decoder", "extraction", "decoder_options", "code")
    features: list[Callable[[Result], object]] = [qubit_budget_of, *map(operator.attrgetter, names)]
    for feature in features:
        apart: dict[object, list[Result]] = {}
        for index, points in enumerate(groups):
            is_curve = len(set(map(size_of, points))) == len(points)
            for item in points:
                value = None if is_curve else str(feature(item))
                apart.setdefault((index, value), []).append(item)
        groups = list(apart.values())
    return groups


def curves_by_length(results: list[Result]) -> tuple[list[list[Result]], str, list[str]]:
    """One curve for each code and p, in order of rounds, with a title and labels.

    The circuits of one code differ with their length, so they are known by their distance.
    """
    distances, groups = distances_of(results), dict[object, list[Result]]()
    for item in sorted(results, key=lambda it: (distances.get(it, 0), it.p or 0, it.rounds or 0)):
        name = item.code if item.n else item.d or distances.get(item)
        gadget = item.extraction, qubit_budget_of(item)
        settings = (
            item.p,
            noise_identity(item),
            item.basis,
            item.program,
            gadget,
            not item.recording,
        )
        # What is compared at one length gets a curve each.
        for rank in itertools.count():
            curve = groups.setdefault((name, *settings, item.decoder if item.n else None, rank), [])
            if not curve or curve[-1].rounds != item.rounds:
                curve.append(item)
                break
    rows = []
    qubits = qubits_in_words([points[0] for points in groups.values()])
    for (first, *others), count in zip(groups.values(), qubits, strict=True):
        size = first.d or distances.get(first)
        name = first.code if first.n or not size else f"d = {size}"
        rate = None if first.p is None else f"p = {first.p:.3g}"
        words = [settings_of(replace(it, rounds=None)) for it in (first, *others)]
        alike = (it[0] if len(set(it)) == 1 else None for it in zip(*words, strict=True))
        rows.append([name, rate, *alike, count])
    title, labels = _shared_and_own(rows)
    return list(groups.values()), title, [it or plain(str(rows[0][0])) for it in labels]


def _family_or_name(points: list[Result]) -> str:
    is_one_code = len({item.code for item in points}) == 1
    return short_name(points[0]) if is_one_code else family_of(points[0])


def describe_rates(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """As `describe_curves`, for the curves of `curves_by_rate`."""
    rows = []
    options = iter(varied_options([item for points in groups for item in points]))
    for points in groups:
        columns = zip(*([*settings_of(item), *next(options)] for item in points), strict=True)
        rate = None if points[0].p is None else f"p = {points[0].p:.3g}"
        rows.append([rate, *(column[0] if len(set(column)) == 1 else None for column in columns)])
        budgets = {qubit_budget_of(item) for item in points} - {""}
        rows[-1].append(f"up to {budgets.pop()} qubits" if len(budgets) == 1 else None)
    settings = [tuple(row) for row in rows]
    names = list(map(_family_or_name, groups))
    is_ambiguous = len(set(zip(names, settings, strict=True))) < len(groups)
    if is_ambiguous or any("=" in name for name in names):  # the numbers in metadata matter
        names = [points[0].code for points in groups]
    names = short_names(names, settings, any(points[0].metadata for points in groups))
    title, labels = _shared_and_own(
        [[rate, name, *rest] for name, (rate, *rest) in zip(names, rows, strict=True)]
    )
    return title, [
        label or plain(name) or "all sizes" for label, name in zip(labels, names, strict=True)
    ]


def _shared_and_own(rows: list[list[str | None]]) -> tuple[str, list[str]]:
    """A title with the columns that all rows share, and for each row the rest."""
    shared = [len(set(column)) == 1 for column in zip(*rows, strict=True)]

    def joined(row: list[str | None], wanted: bool) -> str:
        return plain(
            ", ".join(
                text for text, same in zip(row, shared, strict=True) if text and same == wanted
            )
        )

    # Beside each other, the decoders' names need no noun.
    labels = [re.sub(r" decoder(?=,|$)", "", joined(row, False)) for row in rows]
    return joined(rows[0], True), labels


def _settings(firsts: list[Result]) -> list[list[str | None]]:
    """In words, for each curve. Rounds that follow the distance are said once."""
    rounds = {item.rounds for item in firsts}
    if len(rounds) > 1 and all(item.rounds == item.d for item in firsts):
        rows = [[*settings_of(replace(item, rounds=None)), "d rounds"] for item in firsts]
    else:
        rows = [settings_of(item) for item in firsts]
    columns = zip(rows, qubits_in_words(firsts), varied_options(firsts), strict=True)
    return [[*row, qubits, *options] for row, qubits, options in columns]


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))


def _named(item: Result, name: str) -> str:
    return plain(name_with_parameters(item, name).strip(", "))


def _title(code: str, settings: str) -> str:
    """A code's name keeps its case."""
    if code or settings.startswith("d rounds"):
        return _joined(code, settings)
    return settings[:1].upper() + settings[1:]


def describe_curves(groups: list[list[Result]]) -> tuple[str, list[str]]:
    """A title with what the curves share, and for each a label with the rest."""
    firsts = [points[0] for points in groups]
    names = list(map(short_name, firsts))
    if not are_told_apart(firsts):
        names = [item.code for item in firsts]
    rows = _settings(firsts)
    settings = [(item.n, item.k, item.d, *row) for item, row in zip(firsts, rows, strict=True)]
    short = short_names(names, settings, any(item.metadata for item in firsts))
    shared, extras = _shared_and_own(rows)
    has_one_name = len(groups) > 1 and len(set(short)) == 1
    has_one_size = len(groups) > 1 and len({(item.n, item.k, item.d) for item in firsts}) == 1
    code = plain(short[0]) if has_one_name else ""
    if has_one_name:
        short = [""] * len(groups)
    if has_one_size and (has_one_name or firsts[0].metadata):
        code, own = _named(firsts[0], code), list(map(plain, short))
    else:
        own = [_named(item, name) for item, name in zip(firsts, short, strict=True)]
    labels = [_joined(name, extra) for name, extra in zip(own, extras, strict=True)]
    pairs = zip(labels, names, strict=True)
    return _title(code, shared), [label or plain(shorten(name)) for label, name in pairs]


def curves_by_keys(
    places: Mapping[Result, float], keys: list[str]
) -> tuple[list[list[Result]], str, list[str]]:
    """One curve for each value of the keys, with a title and labels that show those values."""
    groups = grouped(list(places), keys)
    for values, points in groups.items():
        check_one_curve(group_name(keys, values), points, places.__getitem__)
        points.sort(key=places.__getitem__)
    columns = []
    for key, column in zip(keys, zip(*groups, strict=True), strict=True):
        different = list(dict.fromkeys(column))
        short = dict(zip(different, short_values(different, key), strict=True))
        prefix = "" if key in ("code", "decoder", "noise") else f"{key}="
        columns.append([prefix + short[value] for value in column])
    labels = [plain(_joined(*words)) for words in zip(*columns, strict=True)]
    items = list(places)
    has_one_size = len({(item.n, item.k, item.d) for item in items}) == 1
    code = _named(items[0], "") if has_one_size else ""
    return list(groups.values()), _title(code, _shared_and_own(_settings(items))[0]), labels


GivenLabels = str | Iterable[str]
# Braces between dollar signs belong to the mathematics.
_MATHEMATICS_OR_KEY = re.compile(r"(?<!\\)\$.*?(?<!\\)\$|\{([^{}]+)\}")


def given_labels(labels: GivenLabels, groups: Sequence[list[Result]], ours: list[str]) -> list[str]:
    """One label for each curve, or one for all. In either, {key} stands for the curve's value."""
    texts = (
        list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    )
    texts = [str(text) for text in texts]
    if len(texts) == 1 and any(_MATHEMATICS_OR_KEY.findall(texts[0])):
        texts *= len(groups)
    if len(texts) != len(groups):
        raise QecKitError(
            f"There are {len(texts)} labels for {len(groups)} curves: "
            f"{shorten('; '.join(ours), 400)}. Give one for each in that order, or one with keys, "
            "such as '{decoder}, d = {d}'."
        )
    everything = [item for points in groups for item in points]
    return [_filled(text, points, everything) for text, points in zip(texts, groups, strict=True)]


def _filled(text: str, points: list[Result], everything: list[Result]) -> str:
    def value(found: re.Match[str]) -> str:
        if (key := found[1]) is None:
            return found[0]
        if not has_key(points, key):
            values_of(everything, key)  # refuses a key that no curve has
            return "None"
        return plain("/".join(dict.fromkeys(map(value_text, values_of(points, key)))))

    return checked_text(_MATHEMATICS_OR_KEY.sub(value, text))
