"""Results as flat rows, in which every value has a key of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qeckit.results.curves import as_results
from qeckit.results.result import DERIVED, FIELDS, Result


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
