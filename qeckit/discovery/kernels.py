"""Rejecting candidates by k, by being disconnected, and by a light logical operator.

needed[k] is the least distance that is of interest with k logical qubits, and steps[k] is the
length of the walk that looks for less. Each kernel writes a candidate's k and an upper bound on its
distance into a row of `found`, which stays zero if it is no code of interest.
"""

from __future__ import annotations

from qeckit.algebra.gf2 import flip_bit
from qeckit.min_weight.screening import Scratch, logical_dimensions, upper_bound
from qeckit.support.compilation import Array, int64, kernel, subroutine


@subroutine
def _fill_two_block(table: Array, a: Array, b: Array, hx: Array, hz: Array) -> None:
    """Hx = [A|B] and Hz = [Bᵀ|Aᵀ], where A multiplies from the left and B from the right."""
    hx[:], hz[:], order = 0, 0, len(table)
    for member in range(order):
        for element in a:
            flip_bit(hx[table[element, member]], member)
            flip_bit(hz[member], order + table[element, member])
        for element in b:
            flip_bit(hx[table[member, element]], order + member)
            flip_bit(hz[member], int64(table[member, element]))


@subroutine
def _is_connected(table: Array, a: Array, b: Array, queue: Array, is_seen: Array) -> bool:
    """Both sums have the identity, so two checks meet if one is the other times a term."""
    is_seen[:], count = 0, 1
    queue[0], is_seen[0] = 0, 1
    for place in range(len(table)):
        if place == count:
            return False
        for term in range(len(a) + len(b)):
            member = queue[place]
            other = table[a[term], member] if term < len(a) else table[member, b[term - len(a)]]
            if not is_seen[other]:
                queue[count], is_seen[other] = other, 1
                count += 1
    return True


@kernel
def screen_two_block(
    table: Array,
    firsts: Array,
    seconds: Array,
    is_abelian: bool,
    needed: Array,
    steps: Array,
    work: Scratch,
    found: Array,
) -> None:
    """In an abelian group, the distances against X and against Z errors are equal."""
    for index in range(len(firsts)):
        a, b = firsts[index], seconds[index]
        if not _is_connected(table, a, b, work.basis, work.pivots):
            continue
        _fill_two_block(table, a, b, work.trivial, work.checks)
        k = logical_dimensions(work)
        if needed[k] > len(work.every):
            continue
        upper = upper_bound(work, needed[k], steps[k])
        if upper >= needed[k] and not is_abelian:
            _fill_two_block(table, a, b, work.checks, work.trivial)
            logical_dimensions(work)
            upper = min(upper, upper_bound(work, needed[k], steps[k]))
        if upper >= needed[k]:
            found[index, 0], found[index, 1] = k, upper


@kernel
def count_nullities(table: Array, subsets: Array, work: Scratch, nullities: Array) -> None:
    """That of multiplying by each sum. A two-block code's k is at most twice that of either."""
    for index in range(len(subsets)):
        _fill_two_block(table, subsets[index], subsets[index][:0], work.trivial, work.checks)
        nullities[index] = logical_dimensions(work) // 2


@subroutine
def _shifts_commute(support: Array, paulis: Array, parities: Array, n: int) -> bool:
    parities[:n] = 0
    for first in range(len(support)):
        for second in range(len(support)):
            if paulis[first] != paulis[second]:
                parities[(support[first] - support[second]) % n] ^= 1
    for shift in range(n):  # noqa: SIM110 (numba has no generators)
        if parities[shift]:
            return False
    return True


@subroutine
def _fill_cyclic(support: Array, paulis: Array, n: int, work: Scratch) -> None:
    """Fault 3q + p is Pauli p on qubit q. The three on one qubit are a trivial set."""
    work.checks[:], work.trivial[:] = 0, 0
    for shift in range(n):
        for pauli in range(3):
            flip_bit(work.trivial[n + shift], 3 * shift + pauli)
            for term in range(len(support)):
                fault = 3 * ((support[term] + shift) % n) + pauli
                if pauli == paulis[term]:
                    flip_bit(work.trivial[shift], fault)
                else:
                    flip_bit(work.checks[shift], fault)


@kernel
def screen_cyclic(
    supports: Array, paulis: Array, needed: Array, steps: Array, work: Scratch, found: Array
) -> None:
    """Each candidate is a row of qubits, and a row of their Paulis as the numbers 0, 1 and 2."""
    n = len(work.checks)
    for index in range(len(supports)):
        if not _shifts_commute(supports[index], paulis[index], work.pivots, n):
            continue
        _fill_cyclic(supports[index], paulis[index], n, work)
        k = logical_dimensions(work) // 2
        if needed[k] > n:
            continue
        upper = upper_bound(work, needed[k], steps[k])
        if upper >= needed[k]:
            found[index, 0], found[index, 1] = k, upper
