"""Names that fit a legend. A name from sinter's metadata can run to hundreds of characters."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence

_LONGEST_NAME = 40
_LONGEST_VALUE = 12
_BEFORE_KEY = re.compile(r" (?=[^\s=]+=)")
_DECIMAL = re.compile(r"\d+\.\d{4,}")


def short_names(names: Sequence[str], settings: Sequence[Hashable]) -> list[str]:
    """Long names cut to the words that tell curves apart, where their settings do not already."""
    if max(map(len, names)) <= _LONGEST_NAME:
        return list(names)
    rows = [_words(name) for name in names]
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def told_apart(chosen: list[str]) -> int:
        values = [tuple(row.get(key) for key in chosen) for row in rows]
        return len(set(zip(values, settings, strict=True)))

    chosen = [""] if "" in keys else []
    while told_apart(chosen) < told_apart(keys):
        chosen.append(max(keys, key=lambda key: told_apart([*chosen, key])))
    columns = [_column(key, rows, keys) for key in chosen or keys[:1]]
    return [" ".join(filter(None, words)) for words in zip(*columns, strict=True)]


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
    longest = _LONGEST_VALUE if key else _LONGEST_NAME
    short = dict(zip(values, _short_values(values, longest), strict=True))
    last = key.rpartition(".")[2]
    is_ambiguous = sum(other.rpartition(".")[2] == last for other in keys) > 1
    shown = _tail(key if is_ambiguous else last, _LONGEST_NAME)
    prefix = f"{shown}=" if key else ""
    return [prefix + short[row[key]] if key in row else None for row in rows]


def _short_values(values: list[str], longest: int) -> list[str]:
    """The first way to shorten different values that keeps them different."""
    rounded = [_DECIMAL.sub(lambda it: f"{float(it[0]):.3g}", value) for value in values]
    letters = enumerate(zip(*values, strict=False))
    shared = next((place for place, column in letters if len(set(column)) > 1), 0)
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
