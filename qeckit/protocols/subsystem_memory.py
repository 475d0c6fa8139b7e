"""What a memory experiment needs of a subsystem code."""

from __future__ import annotations

from qeckit.analysis.distance import Distance
from qeckit.codes.subsystem_code import SubsystemCode
from qeckit.scheduling.gauge_rounds import gauge_checks, gauge_extraction, searched_gauge_round
from qeckit.scheduling.styles import Round
from qeckit.support.errors import QecKitError


class GaugeMemory:
    """Rounds that measure the gauge generators.

    `fixed` has the code's qubits and bare logical operators, which is all that the ends of the
    experiment ask of a code. No gauge is fixed in the circuit.
    """

    def __init__(self, code: SubsystemCode, basis: str, has_schedule: bool = False) -> None:
        name = code.name or "the code"
        if has_schedule:
            raise QecKitError(
                f"A schedule of your own needs a stabilizer code, and {name} is a subsystem code. "
                "Leave out --schedule."
            )
        if basis != "both" and not code.is_css:
            raise QecKitError(
                f"The basis '{basis}' reads each qubit alone, which needs a CSS gauge group, and "
                f"that of {name} is not one. Use --basis both."
            )
        self.code, self.fixed = code, code.gauge_fixed()
        self._measured = gauge_checks(code)
        self.checks = self._measured.checks

    def plain_round(self, style: str) -> Round:
        """A round for perfect gates."""
        return Round(gauge_extraction(self._measured, style), keeps_distance=True)

    def searched_round(self, style: str, dressed: Distance, needed: int) -> Round:
        """A round whose hook errors leave the distance `needed`, or else the best that is found."""
        targets = [dressed.x.upper, dressed.z.upper] if dressed.x and dressed.z else [dressed.upper]
        return searched_gauge_round(self.fixed, self._measured, style, targets, needed)

    def describe(self) -> str:
        """What each round measures, in words."""
        gauge = len(self.code.gauge_generators)
        if direct := len(self.checks.paulis) - gauge:
            return f"{gauge} gauge generators, and {direct} of the stabilizers directly"
        return f"{gauge} gauge generators"
