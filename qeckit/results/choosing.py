"""Selecting and grouping results by their fields, their decoder's options and their metadata."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qeckit.results.curves import as_results, curves
from qeckit.results.result import DERIVED, FIELDS, Result
from qeckit.results.tables import Results
from qeckit.support.errors import QecKitError, shorten


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested dictionaries under a key such as options.order."""
    for key, value in values.items():
        if isinstance(value, dict) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def row_of(item: Result) -> dict[str, Any]:
    """A dictionary that is missing or empty gives no key."""
    row = {name: getattr(item, name) for name in (*FIELDS, *DERIVED)}
    row["observable_rates"] = dict(enumerate(item.observable_rates or ()))
    row["metadata"] = item.metadata
    for name in ("circuit_distance", "decoder_options", "error_budget", "observable_rates"):
        if not row[name]:
            del row[name]
    if not item.metadata:
        del row["metadata"]
    return dict(flattened(row))


def result_rows(results: Iterable[Result]) -> list[dict[str, Any]]:
    """One flat dictionary for each result, as `pandas.DataFrame` and `csv.DictWriter` take them.

    All have the same keys, with None for what does not apply. Nested values get keys such as
    "decoder_options.osd_order", "error_budget.readout.value" and, from sinter, "metadata.xyz".

    >>> import qeckit as qk
    >>> rows = result_rows(qk.simulate("steane", noise="bit-flip", p=0.01, budget=True))
    >>> rows[0]["code"], round(rows[0]["error_budget.data_x.value"], 2)
    ('steane', 1.95)
    """
    rows = [row_of(item) for item in as_results(results)]
    blank = dict.fromkeys(key for row in rows for key in row)
    return [blank | row for row in rows]


Where = str | Iterable[str] | Mapping[str, Any]
Keys = str | Iterable[str]

_CONDITION = re.compile(r"\s*([^<>!=]+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# What says which experiment a point is, as opposed to what came of it.
_SETTINGS = (
    *("code", "decoder", "noise", "p", "bias", "erasure_fraction", "rounds", "basis"),
    *("calibration", "extraction", "schedule", "program", "n", "k", "d", "method", "postselect"),
    "qubits",
)
_LONGEST_LIST = 300


def _setting_keys(items: Sequence[Result]) -> list[str]:
    """The keys in which these results differ, of those that describe an experiment."""
    nested = ("metadata.", "decoder_options.")
    keys = [key for item in items for key in row_of(item) if key.startswith(nested)]
    keys = [*_SETTINGS, *(key.removeprefix("metadata.") for key in keys)]
    if all(item.metadata for item in items):  # their names only repeat the metadata
        keys.remove("code")
    keys.sort(key=lambda key: key.count("."))
    return [key for key in dict.fromkeys(keys) if len(set(map(str, values_of(items, key)))) > 1]


def _full_key(row: Mapping[str, Any], key: str) -> str | None:
    """A key of the metadata comes first, then a field, and then the end of a nested key."""
    for whole in (f"metadata.{key}", key):
        if whole in row:
            return whole
    ends = [whole for whole in row if whole.endswith(f".{key}")]
    if len(ends) > 1:
        raise QecKitError(f"The key '{key}' may be any of {', '.join(ends)}. Write it in full.")
    return ends[0] if ends else None


def has_key(items: Sequence[Result], key: str) -> bool:
    """Whether any of the results has this key."""
    return any(_full_key(row_of(item), key) for item in items)


def values_of(items: Sequence[Result], key: str) -> list[Any]:
    """Each result's value, or None if it has none. A key that none has is refused."""
    if items and not has_key(items, key):
        differing = shorten(", ".join(_setting_keys(items)) or "nothing", _LONGEST_LIST)
        raise QecKitError(f"No result has the key '{shorten(key)}'. They differ in: {differing}.")
    rows = map(row_of, items)
    return [row.get(_full_key(row, key) or "") for row in rows]


def value_text(value: Any) -> str:
    """A value as a legend shows it, without the noise in a float's last digits."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _number(value: Any) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return None


def _is_equal(value: Any, wanted: str) -> bool:
    first, second = _number(value), _number(wanted)
    if first is not None and second is not None:
        return first == second or value_text(first) == value_text(second)
    if value is None:
        return wanted.lower() in ("none", "null")
    if isinstance(value, bool):
        return wanted.lower() == str(value).lower()
    pattern = ".*".join(map(re.escape, wanted.split("*")))
    return re.fullmatch(pattern, str(value), re.DOTALL) is not None


def _listed(values: Iterable[Any]) -> str:
    return shorten(", ".join(dict.fromkeys(map(value_text, sorted(values, key=_order)))), 300)


def _order(value: Any) -> tuple[float, str]:
    number = _number(value)
    return math.inf if number is None else number, str(value)


def _equal_to_any(key: str, values: list[Any], choices: Iterable[str]) -> list[bool]:
    """A choice that no result has is a slip, which would silently lose or keep a curve."""
    found = [False] * len(values)
    for choice in choices:
        matches = [_is_equal(value, choice) for value in values]
        if not any(matches):
            raise QecKitError(
                f"No result has {key}={shorten(choice)}. Choose from: {_listed(values)}."
            )
        found = list(map(operator.or_, found, matches))
    return found


def _meet(items: list[Result], condition: str) -> list[bool]:
    parts = _CONDITION.fullmatch(condition) if isinstance(condition, str) else None
    if parts is None:
        raise QecKitError(
            f"The condition '{shorten(condition)}' is no comparison. Write it as "
            "decoder=relay, d=3,5 or p<=0.01."
        )
    key, sign, wanted = parts.groups()
    values = values_of(items, key)
    if sign in _ORDERS:
        if (limit := _number(wanted)) is None:
            raise QecKitError(f"In '{shorten(condition)}', {sign} needs a number after it.")
        numbers = (_number(value_text(value)) for value in values)
        return [number is not None and _ORDERS[sign](number, limit) for number in numbers]
    is_one_value = any(str(value) == wanted for value in values)  # a name may hold commas
    choices = [wanted] if is_one_value else [part.strip() for part in wanted.split(",")]
    return [equal != (sign == "!=") for equal in _equal_to_any(key, values, choices)]


def select_results(results: Iterable[Result], where: Where | None) -> Results:
    """The results that meet every condition.

    A condition is text such as "decoder=relay", "d=3,5", "circuit=*_Z", "xyz!=true" or "p<=0.01".
    A dictionary such as {"d": [3, 5]} also serves. The keys are those of `result_rows`, or the
    ends of them.

    >>> import qeckit as qk
    >>> results = qk.simulate(["steane", "shor"], p=[0.01, 0.1])
    >>> [(item.code, item.p) for item in select_results(results, ["n=9", "p<0.05"])]
    [('shor', 0.01)]
    """
    items, tests = as_results(results), []
    if isinstance(where, Mapping):
        for key, wanted in where.items():
            choices = wanted if isinstance(wanted, list | tuple | set | range) else [wanted]
            tests.append(_equal_to_any(key, values_of(items, key), map(str, choices)))
    elif where is not None:
        where = (
            list(where) if isinstance(where, Iterable) and not isinstance(where, str) else [where]
        )
        tests = [_meet(items, condition) for condition in where]
    kept = Results(item for item, *met in zip(items, *tests, strict=True) if all(met))
    if items and not kept:
        raise QecKitError(f"No result meets all of {shorten(where, 200)}. Loosen a condition.")
    return kept


def parse_keys(group_by: Keys | None) -> list[str]:
    """Keys from a list, or from text with commas."""
    if group_by is None:
        return []
    given = group_by if isinstance(group_by, Iterable) else [str(group_by)]
    text = given if isinstance(given, str) else ",".join(map(str, given))
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


def grouped(items: Sequence[Result], keys: list[str]) -> dict[tuple[str, ...], list[Result]]:
    """The results by their values of these keys, in the order of those."""
    columns = [values_of(items, key) for key in keys]
    rows = sorted(zip(items, *columns, strict=True), key=lambda row: list(map(_order, row[1:])))
    groups: dict[tuple[str, ...], list[Result]] = {}
    for item, *values in rows:
        groups.setdefault(tuple(map(value_text, values)), []).append(item)
    return groups


def group_name(keys: list[str], values: Sequence[str]) -> str:
    """Such as "decoder=relay xyz=True"."""
    return " ".join(f"{key}={value}" for key, value in zip(keys, values, strict=True))


def check_one_curve(name: str, points: list[Result], place: Callable[[Result], object]) -> None:
    """Different experiments are never added up, so a curve has one of them at each place."""
    by_place: dict[object, list[Result]] = {}
    for item in points:
        by_place.setdefault(place(item), []).append(item)
    for clash in by_place.values():
        if len(clash) > 1:
            differing = shorten(", ".join(_setting_keys(clash)) or "their ids", _LONGEST_LIST)
            raise QecKitError(
                f"The group {shorten(name, 100)} has {len(clash)} points in one place, which "
                f"differ in {differing}. Add a key to `group_results`, or choose one with "
                "`select_results`."
            )


def _renamed(item: Result, group: str) -> Result:
    size = f"n={item.n}" if item.d is None else f"d={item.d}"
    return replace(item, code=f"{group} {size}")


def group_results(results: Iterable[Result], group_by: Keys) -> dict[str, Results]:
    """The results apart by their values of some keys, as for one threshold fit each.

    Within a group, sinter's points of one size make one curve, whatever their other metadata.

    >>> import qeckit as qk
    >>> list(group_results(qk.simulate("steane", p=0.1, decoder=["ml", "lookup"]), "decoder"))
    ['decoder=lookup', 'decoder=ml']
    """
    keys, families = parse_keys(group_by), {}
    if not keys:
        raise QecKitError("There is no key to group by. Name one, such as decoder.")
    for values, items in grouped(as_results(results), keys).items():
        name = group_name(keys, values)
        family = Results(_renamed(item, name) if item.metadata else item for item in items)
        for points in curves(item for item in family if item.metadata):
            check_one_curve(name, points, lambda item: item.p)
        families[name] = family
    return families
