"""Where the OpenQASM program of a circuit keeps each result among its classical bits."""

from __future__ import annotations

from typing import NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.support.errors import QecKitError


class ClassicalBits(NamedTuple):
    """Result i is in bit numbers[i] of so many."""

    numbers: list[int]
    declared: int


def classical_bits(circuit: Circuit) -> ClassicalBits:
    """A circuit from elsewhere has a bit for each result, in order. A lost result is refused."""
    count, lines, declared = circuit.num_measurements, dict[int, int](), 0
    measurements = [item for item in circuit.instructions(unroll=False) if item.num_measurements]
    if any(item.bit is None for item in measurements) or len(measurements) != count:
        return ClassicalBits(list(range(count)), count)
    for item in measurements:
        assert item.bit is not None
        number, declared = item.bit
        if number is None or number in lines:
            fate = "kept in no bit" if number is None else f"overwritten in line {item.line}"
            raise QecKitError(
                f"The result of line {item.line if number is None else lines[number]} is {fate}, "
                "so counts do not hold it. Measure each result into a classical bit of its own."
            )
        lines[number] = item.line
    return ClassicalBits(list(lines), declared)


def are_in_order(circuit: Circuit) -> bool:
    """Whether the classical bits are just the results, in the order that they are measured."""
    try:
        numbers, declared = classical_bits(circuit)
    except QecKitError:
        return False
    return numbers == list(range(declared))
