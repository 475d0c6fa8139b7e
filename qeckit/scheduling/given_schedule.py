"""From a user's schedule to a round of extraction, and from any round back to a schedule."""

from __future__ import annotations

from collections.abc import Callable

from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.formats.schedule_files import WrittenSchedule
from qeckit.scheduling.extraction import (
    Extraction,
    bare_extraction,
    flag_extraction,
    shor_extraction,
)
from qeckit.scheduling.measured_checks import Checks
from qeckit.scheduling.order_packing import packed_orders
from qeckit.scheduling.schedule import Coupling, Schedule
from qeckit.scheduling.schedule_faults import (
    LEAST_FLAGGED_WEIGHT,
    check_flags,
    check_layers,
    check_orders,
)
from qeckit.search.sectors import check_types
from qeckit.support.files import naming

# In a CSS code, a shorter check has no hook that is worse than an error on one qubit.
_LEAST_CSS_WEIGHT_WITH_HOOKS = 4


class GivenSchedule:
    """A schedule that fits its code. Any style but "auto" overrides the schedule's own."""

    def __init__(self, code: StabilizerCode, written: WrittenSchedule, style: str) -> None:
        self.name = written.name
        self.style = written.extraction if style == "auto" else style
        self._written, self._checks = written, Checks.generators_of(code)
        generators = self._checks.paulis
        with naming(f"{written.path or 'The schedule'} does not fit {code.name or 'the code'}"):
            if written.layers is not None:
                check_layers(generators, written.layers)
            if written.orders is not None:
                check_orders(generators, written.orders)
            check_flags(generators, written.flags or ())

    def _schedule(self) -> Schedule:
        generators, written = self._checks.paulis, self._written
        if written.orders is not None:
            return packed_orders(generators, written.orders)
        assert written.layers is not None
        return [
            [Coupling(index, qubit, generators[index][qubit]) for index, qubit in sorted(layer)]
            for layer in written.layers
        ]

    def _flagged(self) -> list[bool]:
        generators = self._checks.paulis
        if self._written.flags is not None:
            flags = set(self._written.flags)
            return [index in flags for index in range(len(generators))]
        is_css = check_types([dict(generator.terms) for generator in generators]) is not None
        least = _LEAST_CSS_WEIGHT_WITH_HOOKS if is_css else LEAST_FLAGGED_WEIGHT
        return [generator.weight >= least for generator in generators]

    def extraction(self, distance: Callable[[], int]) -> Extraction:
        """The round. The distance is asked for only to verify cat states by default."""
        if self.style == "flag":
            return flag_extraction(self._checks, self._schedule(), self._flagged())
        if self.style == "shor" and self._checks.paulis:
            verifications = self._written.verifications
            kept = distance() if verifications is None else verifications + 1
            return shor_extraction(self._checks, self._schedule(), kept)
        return bare_extraction(self._checks, self._schedule())


def written_schedule(extraction: Extraction) -> WrittenSchedule:
    """The schedule from which the same round is built again."""
    return WrittenSchedule(
        layers=[
            sorted((int(it.generator), int(it.qubit)) for it in layer)
            for layer in extraction.schedule
        ],
        extraction=extraction.style,
        flags=extraction.flags,
        verifications=extraction.verifications,
    )
