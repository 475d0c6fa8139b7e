"""Post-selected rates too small to sample: the lowest orders exactly, and a bound on the rest.

Symptoms add like bits. So the distribution of a shot is the exponential of a sum Λ of *rates* on
symptoms, up to a factor that the rate among the kept shots does not feel:

    1 + Λ + Λ²/2 + Λ³/6 + ...

Where a location's outcomes are not independent events, some rates are slightly negative. The powers
up to m are listed, and two of them meet in the middle to give each order up to 2m. Symptoms are
known by 64 bits of hash for their detectors, and as many for their observables.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qeckit.algebra.row_table import RowTable
from qeckit.estimation import costs
from qeckit.estimation.task import Task
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.export import location_rates
from qeckit.faults.model import FaultModel
from qeckit.support.compilation import Array

_MOST_BYTES = 2**29
_PRODUCTS_PER_BLOCK = 2**20
_HIGHEST_POWER = 20
# Listing ends once the rest is this share of the precision that was asked for.
_NEGLIGIBLE_SHARE = 1e-3


class Listed(NamedTuple):
    """The rate lies between `low` and `high` for certain. `rate` counts up to `order` faults."""

    rate: float
    low: float
    high: float
    order: int
    discard_rate: float | None


_UNBOUNDED = Listed(0.0, 0.0, 1.0, 0, None)


class _Power(NamedTuple):
    """Λ^m / m!: a row of two hashes for each symptom, its value, and its value in |Λ|^m / m!."""

    keys: Array
    values: Array
    sizes: Array


def _first_power(task: Task, model: FaultModel) -> _Power | None:
    detectors, observables = (part.hashes().tolist() for part in split_symptoms(model))
    keys = [own << 64 | other for own, other in zip(detectors, observables, strict=True)]
    totals: dict[int, float] = {}
    for location in range(model.num_locations):
        task.checkpoint()
        own = slice(*model.location_starts[location : location + 2])
        symptoms = [keys[symptom] for symptom in model.outcome_symptoms[own]]
        if (rates := location_rates(symptoms, model.probabilities[own].tolist())) is None:
            return None
        for key, rate in rates.items():
            totals[key] = totals.get(key, 0.0) + rate
    rows = np.array([divmod(key, 2**64) for key in totals], np.uint64).reshape(-1, 2)
    values = np.array(list(totals.values()))
    return _Power(rows, values, np.abs(values))


def _next_power(task: Task, last: _Power, first: _Power, m: int, rows: int) -> _Power:
    table, values, sizes = RowTable(2, rows), np.zeros(rows), np.zeros(rows)
    step = max(1, _PRODUCTS_PER_BLOCK // len(first.keys))
    for start in range(0, len(last.keys), step):
        task.checkpoint()
        block = slice(start, start + step)
        numbers = table.numbers((last.keys[block, np.newaxis] ^ first.keys).reshape(-1, 2))
        np.add.at(values, numbers, np.outer(last.values[block], first.values / m).ravel())
        np.add.at(sizes, numbers, np.outer(last.sizes[block], first.sizes / m).ravel())
    return _Power(table.keys[: table.count], values[: table.count], sizes[: table.count])


def _totals_at(keys: Array, values: Array, wanted: Array) -> Array:
    """For each wanted key, the sum of the values that have it."""
    table = RowTable(keys.shape[1], len(keys) + len(wanted))
    numbers = table.numbers(np.ascontiguousarray(keys))
    places = table.numbers(np.ascontiguousarray(wanted))
    return np.asarray(np.bincount(numbers, values, table.count)[places])


def _meet(first: _Power, second: _Power) -> tuple[float, float]:
    """The parts of their product that flip no detector: all of them, and those that fail."""
    alike = _totals_at(second.keys[:, :1], second.values, first.keys[:, :1])
    same = _totals_at(second.keys, second.values, first.keys)
    return float(first.values @ alike), float(first.values @ (alike - same))


def _rest(power: _Power, m: int, mean: float) -> float:
    """A bound on all orders past 2m. By Cauchy and Schwarz, no syndrome outweighs the empty one."""
    from scipy.special import hyp1f1

    alike = _totals_at(power.keys[:, :1], power.sizes, power.keys[:, :1])
    largest = float(power.sizes @ alike) / math.comb(2 * m, m)
    # The sum over j > 0 of mean^j (2m)! / (2m + j)!.
    return largest * mean / (2 * m + 1) * float(hyp1f1(1, 2 * m + 2, mean))


def _bounded(failed: float, kept: float, rest: float, order: int, total_rate: float) -> Listed:
    if not rest < kept:
        return _UNBOUNDED
    ends = failed / kept, (failed - rest) / (kept + rest), (failed + rest) / (kept - rest)
    rate, low, high = np.clip(ends, 0, 1).tolist()
    discard_rate = -math.expm1(math.log(kept) - total_rate)
    is_known = rest / kept <= _NEGLIGIBLE_SHARE * discard_rate
    return Listed(rate, low, high, order, discard_rate if is_known else None)


def list_undetected(task: Task, precision: float, seconds: float) -> Listed:
    """List for this nominal time. Where faults are too common for any bound, the order is 0."""
    if (first := _first_power(task, task.model)) is None:
        return _UNBOUNDED
    if not len(first.keys):
        return Listed(0.0, 0.0, 0.0, 0, 0.0)
    last, power = _Power(np.zeros((1, 2), np.uint64), np.ones(1), np.ones(1)), first
    kept, failed, symptoms = 1.0, 0.0, len(first.keys)
    for m in range(1, _HIGHEST_POWER + 1):
        for other, order in (last, 2 * m - 1), (power, 2 * m):
            both = np.array(_meet(other, power)) / math.comb(order, m)
            kept, failed = kept + float(both[0]), failed + float(both[1])
        rest = _rest(power, m, float(first.sizes.sum()))
        products = len(power.keys) * symptoms
        rows = min(products, math.comb(symptoms + m + 1, m + 1))
        seconds -= products * costs.UNDETECTED_PRODUCT
        is_done = rest <= _NEGLIGIBLE_SHARE * precision * failed
        if is_done or seconds < 0 or rows * costs.UNDETECTED_ROW_BYTES > _MOST_BYTES:
            break
        last, power = power, _next_power(task, power, first, m + 1, rows)
    return _bounded(failed, kept, rest, 2 * m, float(first.values.sum()))
