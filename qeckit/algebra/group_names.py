"""The name of a small group of matrices over GF(2), from its multiplication table.

The numbers of elements of each order tell apart the abelian groups, and the dihedral, symmetric,
alternating and simple ones that are named here. Any other group is tried as a direct product.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from qeckit.support.compilation import Array

MOST_ELEMENTS = 2600
_MOST_NORMAL_SUBGROUPS = 200
# By a group's order and the orders that its elements have.
_NAMES = {
    (6, (1, 2, 3)): "S3",
    (12, (1, 2, 3)): "A4",
    (24, (1, 2, 3, 4)): "S4",
    (60, (1, 2, 3, 5)): "A5",
    (120, (1, 2, 3, 4, 5, 6)): "S5",
    (168, (1, 2, 3, 4, 7)): "GL(3,2)",
    (360, (1, 2, 3, 4, 5)): "A6",
    (504, (1, 2, 3, 7, 9)): "SL(2,8)",
    (720, (1, 2, 3, 4, 5, 6)): "S6",
    (2520, (1, 2, 3, 4, 5, 6, 7)): "A7",
}


def _table(generators: Sequence[Array]) -> Array:
    """table[a, b] is the number of the product of the elements a and b. The identity is 0."""
    elements = [np.eye(len(generators[0]), dtype=np.uint8)]
    numbers, origins = {elements[0].tobytes(): 0}, []
    times = [list[int]() for _ in generators]
    for parent, element in enumerate(elements):
        for index, generator in enumerate(generators):
            product = (element.astype(np.float32) @ generator % 2).astype(np.uint8)
            times[index].append(numbers.setdefault(product.tobytes(), len(numbers)))
            if len(numbers) > len(elements):
                elements.append(product)
                origins.append((parent, index))
    columns, steps = [np.arange(len(elements), dtype=np.int16)], np.array(times, np.int16)
    for parent, index in origins:
        columns.append(steps[index][columns[parent]])
    return np.column_stack(columns)


def _element_orders(table: Array) -> list[int]:
    every = np.arange(len(table))
    orders, powers = np.ones(len(table), np.int64), every
    while powers.any():
        orders += powers != 0
        powers = np.where(powers != 0, table[powers, every], 0)
    return list(orders.tolist())


def _cyclic_factors(orders: list[int]) -> list[str]:
    """The invariant factors of an abelian group, from the largest.

    Its factors f give it the product of gcd(f, m) elements whose order divides m.
    """
    divisors = sorted(set(orders))
    counts, factors = {m: sum(m % it == 0 for it in orders) for m in divisors}, []
    while (left := counts[divisors[-1]]) > 1:
        factors.append(largest := next(m for m in divisors if counts[m] == left))
        counts = {m: count // math.gcd(m, largest) for m, count in counts.items()}
    return [f"C{factor}" for factor in factors]


def _closure(table: Array, members: Array) -> frozenset[int]:
    reached = new = np.zeros(1, np.int64)
    while len(new := np.setdiff1d(table[np.ix_(new, members)], reached)):
        reached = np.append(reached, new)
    return frozenset(reached.tolist())


def _normal_subgroups(table: Array) -> list[frozenset[int]]:
    """Those that one conjugacy class generates, and then products of two, up to a limit."""
    inverses, classes, seen = (table == 0).argmax(axis=1), [], set[int]()
    for element in range(1, len(table)):
        if element not in seen:
            classes.append(np.unique(table[table[:, element], inverses]))
            seen.update(classes[-1].tolist())
    found = list(dict.fromkeys(_closure(table, it) for it in classes))
    singles = list(found)
    for group in found:
        for other in singles if len(found) < _MOST_NORMAL_SUBGROUPS else ():
            product = frozenset(np.unique(table[np.ix_([*group], [*other])]).tolist())
            if product not in found:
                found.append(product)
    return sorted(found, key=len)


def _restricted(table: Array, members: frozenset[int]) -> Array:
    listed = np.array(sorted(members))
    return np.asarray(np.searchsorted(listed, table[np.ix_(listed, listed)]))


def _factors(table: Array) -> list[str] | None:
    orders, size = _element_orders(table), len(table)
    if np.array_equal(table, table.T):
        return _cyclic_factors(orders)
    if name := _NAMES.get((size, tuple(sorted(set(orders))))):
        return [name]
    if 2 * max(orders) == size and 2 * Counter(orders)[2] >= size:
        return [f"D{size // 2}"]
    for first, second in itertools.combinations(_normal_subgroups(table), 2):
        if len(first) * len(second) == size and len(first & second) == 1:
            names = [_factors(_restricted(table, it)) for it in (second, first)]
            return names[0] + names[1] if names[0] and names[1] else None
    return None


def group_name(generators: Sequence[Array]) -> str | None:
    """Such as "S3 × C2". Dn has order 2n. The group may have up to MOST_ELEMENTS.

    >>> group_name([np.array([[0, 1], [1, 0]]), np.array([[1, 1], [0, 1]])])
    'S3'
    """
    factors = _factors(_table(generators))
    return None if factors is None else " × ".join(factors) or "trivial"
