"""What a record of the results file holds."""

from __future__ import annotations

from typing import Any

from qeckit.estimation.rare import Plan, Replica
from qeckit.results.result import FIELDS, Result
from qeckit.results.results_file import Record


def result_of(record: Record) -> Result:
    """The result that a record holds."""
    values: Record = {"code": "code"} | {name: record[name] for name in FIELDS if name in record}
    if values.get("bias") == "inf":
        values["bias"] = float("inf")
    return Result(**values)


def noise_label(record: Record) -> tuple[Any, ...]:
    """Different noise models can make one circuit, whose result then lies on each one's curve."""
    return record["noise"], record["bias"] and float(record["bias"]), record["p"]


def replicas_of(record: Record) -> tuple[Plan, list[Replica]]:
    """The plan and the replicas of a rare-event record."""
    return Plan(**record["plan"]), [Replica(*values) for values in record["replica_values"]]
