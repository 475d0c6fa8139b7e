"""Names that fit a legend. A name from sinter's metadata can run to hundreds of characters."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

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
