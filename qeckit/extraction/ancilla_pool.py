"""Laying a round out on a pool of ancillas, each of which is measured, reset and used again.

Checks are placed one after another, each gate as early as its qubits allow. A check keeps the
order of its gates, so its hook errors stay the same, and so does any distance proven from them.

Two checks that anticommute on some qubits give the right results if each is first on an even
number of those. A check tries to interleave with those placed before it, and otherwise waits for
them on each such qubit.
"""

from __future__ import annotations

import bisect
import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from qeckit.circuits.circuit import Circuit
from qeckit.codes.code import CodeBlock
from qeckit.extraction.ancilla_rounds import (
    FlagExtraction,
    Gate,
    ScheduledExtraction,
    ShorExtraction,
    cat_gates,
    gate_layer,
    readout,
)
from qeckit.extraction.checks import Coupling
from qeckit.extraction.strategy import Round


class Plan(NamedTuple):
    """One way to place the checks, in their `sequence`.

    Only every `period`-th layer may have readouts. A check that `interleaves` first tries its
    layers in the schedule.
    """

    sequence: Sequence[int]
    period: int
    interleaves: bool


class _Readout(NamedTuple):
    """A result of a check, or of a flag or a verifier if that is None."""

    ancilla: int
    check: int | None
    is_negated: bool


class _Flag(NamedTuple):
    """An ancilla that is free from the layer `start`, and has gates in the `busy` layers."""

    ancilla: int
    start: int
    busy: set[int]


class _Timing(NamedTuple):
    """The layers of a check's gates on the data, and of those on its flag."""

    data: list[int]
    flag: list[int]


class PooledRound:
    """A round on at most `size` ancillas, which count from 0 until it is put on a block."""

    def __init__(self, extraction: ScheduledExtraction, size: int, plan: Plan) -> None:
        self._extraction, self._plan = extraction, plan
        self._gates: dict[int, list[tuple[int, Coupling]]] = defaultdict(list)
        for layer, couplings in enumerate(extraction.schedule, 1):
            for coupling in couplings:
                self._gates[coupling.generator].append((layer, coupling))
        # Each ancilla that is not in use, after the layer from which it is free.
        self._free = [(0, ancilla) for ancilla in range(size)]
        self._visits: dict[int, dict[int, Coupling]] = defaultdict(dict)
        self._turns: dict[int, list[int]] = defaultdict(list)
        self._on_data: dict[int, list[Gate]] = defaultdict(list)
        self._on_ancillas: dict[int, list[Gate]] = defaultdict(list)
        self._readouts: dict[int, list[_Readout]] = defaultdict(list)
        if isinstance(extraction, ShorExtraction):
            repeats = extraction.repeats
            for check in plan.sequence:
                self._place_cat(check, repeats[check])
            return
        groups = extraction.groups if isinstance(extraction, FlagExtraction) else []
        flags = {check: flag for flag, group in enumerate(groups) for check in group}
        # A flag is shared only within a run of the sequence. To share less hides no fault.
        for flag, run in itertools.groupby(plan.sequence, flags.get):
            self._place_run(list(run), flag is not None)

    @property
    def layers(self) -> list[int]:
        """Those that have an operation."""
        return sorted({*self._turns, *self._on_data, *self._on_ancillas, *self._readouts})

    @property
    def readout_layers(self) -> int:
        """The number of layers that have a readout."""
        return len(self._readouts)

    def _take(self, wanted: int) -> tuple[int, int]:
        """When an ancilla is free, and which: the last that is by this layer, or else the first."""
        return self._free.pop(max(0, bisect.bisect_left(self._free, (wanted + 1, 0)) - 1))

    def _read(self, earliest: int, result: _Readout) -> None:
        layer = earliest + -(earliest + 1) % self._plan.period
        self._readouts[layer].append(result)
        bisect.insort(self._free, (layer + 1, result.ancilla))

    def _turn_and_read(self, layer: int, ancilla: int, check: int, has_sign: bool = True) -> None:
        self._turns[layer].append(ancilla)
        is_negated = has_sign and bool(self._extraction.checks.paulis[check].phase)
        self._read(layer + 1, _Readout(ancilla, check, is_negated))

    def _slot(self, gate: Coupling, earliest: int, waits: bool) -> int:
        """The first layer in which the gate's data qubit is free."""
        visits = self._visits[gate.qubit]
        if waits:
            clashes = (layer + 1 for layer, other in visits.items() if other.pauli != gate.pauli)
            earliest = max(earliest, *clashes, 0)
        while earliest in visits:
            earliest += 1
        return earliest

    def _couple(self, gate: Coupling, ancilla: int, layer: int) -> None:
        self._visits[gate.qubit][layer] = gate
        self._on_data[layer].append(("C" + gate.pauli, ancilla, gate.qubit))

    def _timing(self, check: int, start: int, flag: _Flag | None, waits: bool) -> _Timing:
        gates, timing, layer = self._gates[check], _Timing([], []), start
        for done, (scheduled, gate) in enumerate(gates, 1):
            layer = self._slot(gate, layer + 1 if waits else max(layer + 1, scheduled), waits)
            timing.data.append(layer)
            if flag is not None and done in (1, len(gates) - 1):
                layer = max(layer + 1, flag.start)
                while layer in flag.busy:
                    layer += 1
                timing.flag.append(layer)
        return timing

    def _crosses_evenly(self, check: int, timing: _Timing) -> bool:
        ahead = Counter(
            other.generator
            for (_, gate), layer in zip(self._gates[check], timing.data, strict=True)
            for later, other in self._visits[gate.qubit].items()
            if later > layer and other.pauli != gate.pauli
        )
        return all(count % 2 == 0 for count in ahead.values())

    def _place_run(self, checks: list[int], has_flag: bool) -> None:
        flag = None
        for check in checks:
            start, ancilla = self._take(0)
            if has_flag and flag is None:
                free_from, taken = self._take(start + 2)
                flag = _Flag(taken, free_from, set())
            timing = self._timing(check, start, flag, waits=True)
            if self._plan.interleaves:
                woven = self._timing(check, start, flag, waits=False)
                if self._crosses_evenly(check, woven):
                    timing = woven
            self._turns[min(timing.data, default=start + 1) - 1].append(ancilla)
            for (_, gate), layer in zip(self._gates[check], timing.data, strict=True):
                self._couple(gate, ancilla, layer)
            for layer in timing.flag:
                assert flag is not None
                flag.busy.add(layer)
                self._on_ancillas[layer].append(("CX", ancilla, flag.ancilla))
            self._turn_and_read(max(timing.data, default=start) + 1, ancilla, check)
        if flag is not None:
            self._read(max(flag.busy) + 1, _Readout(flag.ancilla, None, False))

    def _place_cat(self, check: int, repeats: int) -> None:
        gates = self._gates[check]
        taken = [self._take(0) for _ in range(max(1, len(gates)))]
        ready = {ancilla: layer for layer, ancilla in taken}
        cat = list(ready)

        def entangle(control: int, target: int) -> None:
            layer = max(ready[control], ready[target])
            self._on_ancillas[layer].append(("CX", control, target))
            ready[control] = ready[target] = layer + 1

        self._turns[ready[cat[0]]].append(cat[0])
        ready[cat[0]] += 1
        for _, control, target in cat_gates(cat):
            entangle(control, target)
        pairs = list(itertools.pairwise(cat))
        for left, right in (pairs[::2] + pairs[1::2]) * repeats:
            free_from, verifier = self._take(ready[left])
            ready[verifier] = free_from
            entangle(left, verifier)
            entangle(right, verifier)
            self._read(ready[verifier], _Readout(verifier, None, False))
        for (_, gate), ancilla in zip(gates, cat, strict=False):
            layer = self._slot(gate, ready[ancilla], waits=True)
            self._couple(gate, ancilla, layer)
            ready[ancilla] = layer + 1
        for ancilla in cat:
            self._turn_and_read(ready[ancilla], ancilla, check, has_sign=ancilla == cat[0])

    def round_on(self, block: CodeBlock, first_ancilla: int) -> Round:
        """The round, on those ancillas of the pool that it uses."""
        used = sorted({it.ancilla for own in self._readouts.values() for it in own})
        qubit = dict(zip(used, itertools.count(first_ancilla)))
        layers, results = [], list[_Readout]()
        for time in self.layers:
            layer = gate_layer(
                [(name, qubit[a], block.qubits[b]) for name, a, b in self._on_data.get(time, ())]
                + [(name, qubit[a], qubit[b]) for name, a, b in self._on_ancillas.get(time, ())]
            )
            if turned := self._turns.get(time):
                layer += Circuit().append("H", sorted(qubit[it] for it in turned))
            if read := sorted(self._readouts.get(time, ())):
                negated = (qubit[it.ancilla] for it in read if it.is_negated)
                layer += readout((qubit[it.ancilla] for it in read), negated)
                results += read
            layers.append(layer)
        checks = self._extraction.checks
        outcomes, flags = [list[int]() for _ in checks.paulis], list[int]()
        for index, result in enumerate(results):
            (flags if result.check is None else outcomes[result.check]).append(index)
        ancillas = range(first_ancilla, first_ancilla + len(used))
        return Round(self._extraction.style, checks, block, ancillas, layers, outcomes, flags)
