"""From a user's schedule to a round of extraction, and what can be wrong with one."""

from __future__ import annotations

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence

from qeckit.algebra.pauli import Pauli
from qeckit.extraction.ancilla_rounds import (
    ScheduledExtraction,
    SharedFlagExtraction,
    scheduled_extraction,
)
from qeckit.extraction.checks import (
    Checks,
    Coupling,
    GateLayers,
    Schedule,
    WrittenSchedule,
    greedy_schedule,
)
from qeckit.extraction.scheduling.order_packing import packed_orders
from qeckit.min_weight.sectors import check_types
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.files import naming

# For each generator, its Pauli on each of its qubits.
_Terms = list[dict[int, str]]
# The layer of each (generator, qubit) gate.
_Places = dict[tuple[int, int], int]

_COUNTING = "Generators, qubits and layers count from 0."
# A flag's two gates come after the first gate of its generator, and before the last.
LEAST_FLAGGED_WEIGHT = 3


def check_layers(checks: Checks, layers: GateLayers) -> None:
    """Refuse layers unless they measure each generator, with no random detector."""
    terms = [dict(generator.terms) for generator in checks.paulis]
    places: _Places = {}
    for index, layer in enumerate(layers):
        for generator, qubit in layer:
            _check_gate(terms, generator, qubit, f"Layer {index}")
            if (generator, qubit) in places:
                raise QecKitError(
                    f"Generator {generator} meets qubit {qubit} twice: in layer "
                    f"{places[generator, qubit]}, and again in layer {index}. Remove one of them."
                )
            places[generator, qubit] = index
        _check_disjoint(layer, index)
    for generator, paulis in enumerate(terms):
        for qubit in paulis:
            if (generator, qubit) not in places:
                raise _missing_gate(layers, generator, qubit)
    _check_crossings(checks, terms, layers, places)


def check_orders(generators: Sequence[Pauli], orders: list[list[int]]) -> None:
    """Refuse orders unless each has its generator's qubits once. Any such orders have layers."""
    if len(orders) != len(generators):
        raise QecKitError(
            f"The number of orders is {len(orders)}, and that of generators is {len(generators)}. "
            "Give one order for each generator, dependent ones included, and [] for an identity."
        )
    terms = [dict(generator.terms) for generator in generators]
    for generator, order in enumerate(orders):
        seen: set[int] = set()
        for qubit in order:
            _check_gate(terms, generator, qubit, f"Order {generator}")
            if qubit in seen:
                raise QecKitError(
                    f"The order of generator {generator} has qubit {qubit} twice. Remove one."
                )
            seen.add(qubit)
        if missing := terms[generator].keys() - seen:
            raise QecKitError(
                f"The order of generator {generator} misses qubit {min(missing)}. List each of "
                f"its qubits once: {shorten(list(terms[generator]))}."
            )


def check_flags(generators: Sequence[Pauli], flags: Sequence[int], key: str = "flags") -> None:
    """Refuse a flag on a generator that does not exist, or that is too short for one."""
    for generator in flags:
        if generator >= len(generators):
            raise QecKitError(
                f"'{key}' has generator {generator}, and the code has only {len(generators)}. "
                f"{_COUNTING}"
            )
        if (weight := generators[generator].weight) < LEAST_FLAGGED_WEIGHT:
            raise QecKitError(
                f"'{key}' has generator {generator}, of weight {weight}, and a flag needs weight "
                f"{LEAST_FLAGGED_WEIGHT} or more. Take it out of '{key}'."
            )


def _check_gate(terms: _Terms, generator: int, qubit: int, place: str) -> None:
    if generator >= len(terms):
        cause = f"the code has only {len(terms)} generators"
    elif qubit not in terms[generator]:
        cause = f"that generator acts on the qubits {shorten(list(terms[generator]))}"
    else:
        return
    raise QecKitError(
        f"{place} has a gate of generator {generator} on qubit {qubit}, but {cause}. "
        f"Correct or remove the gate. {_COUNTING}"
    )


def _check_disjoint(layer: list[tuple[int, int]], index: int) -> None:
    generator_at: dict[int, int] = {}
    qubit_of: dict[int, int] = {}
    for generator, qubit in layer:
        if qubit in generator_at:
            raise QecKitError(
                f"In layer {index}, qubit {qubit} is used twice: by generator "
                f"{generator_at[qubit]} and by generator {generator}. Move one to another layer."
            )
        if generator in qubit_of:
            raise QecKitError(
                f"In layer {index}, the ancilla of generator {generator} is used twice: on qubit "
                f"{qubit_of[generator]} and on qubit {qubit}. Move one to another layer."
            )
        generator_at[qubit], qubit_of[generator] = generator, qubit


def _missing_gate(layers: GateLayers, generator: int, qubit: int) -> QecKitError:
    remedy = f"No layer has both free, so add it as layer {len(layers)}."
    for index, layer in enumerate(layers):
        if all(other != generator and met != qubit for other, met in layer):
            remedy = f"Add it to a layer in which both are free, such as layer {index}."
            break
    return QecKitError(f"The gate of generator {generator} on qubit {qubit} is missing. {remedy}")


def _check_crossings(checks: Checks, terms: _Terms, layers: GateLayers, places: _Places) -> None:
    """Swapping two anticommuting gates on a qubit leaves a CZ between their ancillas.

    Those cancel, and both results are deterministic, just if each of two generators is first on an
    even number of such qubits. Where a stabilizer is a product of gauge generators, that count is
    over all its factors. Sets of generators are held as the bits of an integer.
    """
    visitors: dict[tuple[int, str], int] = defaultdict(int)
    oddly_ahead = [0] * len(terms)
    for layer in layers:
        for generator, qubit in layer:
            own = terms[generator][qubit]
            for other in "XYZ".replace(own, ""):
                oddly_ahead[generator] ^= visitors[qubit, other]
            visitors[qubit, own] |= 1 << generator
    for factors in checks.products:
        if not (others := functools.reduce(operator.xor, (oddly_ahead[it] for it in factors))):
            continue
        last = others.bit_length() - 1
        if len(factors) == 1:
            raise _random_detectors(terms, places, factors[0], last)
        raise QecKitError(
            f"The stabilizer that is the product of generators {shorten(list(factors))} would have "
            f"a random detector, since generator {last} is measured between its factors. Let that "
            "generator meet its qubits before all of them, or after all of them."
        )


def _random_detectors(terms: _Terms, places: _Places, first: int, second: int) -> QecKitError:
    crossings = [
        qubit for qubit, own in terms[first].items() if terms[second].get(qubit, own) != own
    ]
    ahead = sum(places[first, qubit] < places[second, qubit] for qubit in crossings)
    meetings = "; ".join(
        f"qubit {qubit} in layer {places[first, qubit]} and layer {places[second, qubit]}"
        for qubit in crossings
    )
    return QecKitError(
        f"The detectors of generator {first} and generator {second} would be random. They "
        f"anticommute on {len(crossings)} qubits, and generator {first} comes first on {ahead} of "
        f"those, which must be an even number. The two meet {shorten(meetings, 400)}. Swap their "
        "turns on one of these qubits, or give 'orders' to have the layers found."
    )


# In a CSS code, a shorter check has no hook that is worse than an error on one qubit.
_LEAST_CSS_WEIGHT_WITH_HOOKS = 4


def checks_with_hooks(checks: Checks) -> list[bool]:
    """Whether each check is long enough to need a flag."""
    is_css = check_types([dict(check.terms) for check in checks.paulis]) is not None
    least = _LEAST_CSS_WEIGHT_WITH_HOOKS if is_css else LEAST_FLAGGED_WEIGHT
    return [check.weight >= least for check in checks.paulis]


class GivenSchedule:
    """A schedule that fits its code. Any style but "auto" overrides the schedule's own."""

    def __init__(
        self,
        name: str,
        checks: Checks,
        written: WrittenSchedule,
        style: str,
        sequence: Sequence[int] | None = None,
    ) -> None:
        """Gauge checks come with the `sequence` in which gate orders are laid out."""
        self.name, self.is_saved = written.name, written.is_saved
        self.style = written.extraction if style == "auto" else style
        self._written, self._checks, self._sequence = written, checks, sequence
        generators = checks.paulis
        with naming(f"{written.path or 'The schedule'} does not fit {name}"):
            if written.layers is not None:
                check_layers(checks, written.layers)
            if written.orders is not None:
                check_orders(generators, written.orders)
            check_flags(generators, written.flags or ())
            check_flags(
                generators, list(itertools.chain(*written.shared_flags or ())), "shared_flags"
            )

    def _schedule(self) -> Schedule:
        generators, written = self._checks.paulis, self._written
        if written.orders is not None and self._sequence is not None:
            return greedy_schedule(generators, written.orders, self._sequence)
        if written.orders is not None:
            return packed_orders(generators, written.orders)
        assert written.layers is not None
        return [
            [Coupling(index, qubit, generators[index][qubit]) for index, qubit in sorted(layer)]
            for layer in written.layers
        ]

    @property
    def flagged(self) -> list[bool]:
        """Whether each check has a flag, in a style that has flags."""
        generators = self._checks.paulis
        if self._written.flags is not None or self._written.shared_flags is not None:
            flags = set(
                itertools.chain(self._written.flags or (), *self._written.shared_flags or ())
            )
            return [index in flags for index in range(len(generators))]
        return checks_with_hooks(self._checks)

    def extraction(self, distance: Callable[[], int]) -> ScheduledExtraction:
        """The round. The distance is asked for only to verify cat states by default."""
        if self.style == "shared-flag" and (sharing := self._written.shared_flags) is not None:
            return SharedFlagExtraction.of(self._checks, self._schedule(), sharing)
        kept = 1
        if self.style == "shor":
            verifications = self._written.verifications
            kept = distance() if verifications is None else verifications + 1
        return scheduled_extraction(self.style, self._checks, self._schedule(), self.flagged, kept)
