"""What the memory experiment of a subsystem code measures."""

from __future__ import annotations

from qeckit.codes.subsystem_code import SubsystemCode
from qeckit.extraction.selection import gauge_checks
from qeckit.support.errors import QecKitError


class GaugeMemory:
    """Rounds that measure the gauge generators.

    `fixed` has the code's qubits and bare logical operators, which is all that the ends of the
    experiment ask of a code. No gauge is fixed in the circuit.
    """

    def __init__(self, code: SubsystemCode, basis: str) -> None:
        name = code.name or "the code"
        if basis != "both" and not code.is_css:
            raise QecKitError(
                f"The basis '{basis}' reads each qubit alone, which needs a CSS gauge group, and "
                f"that of {name} is not one. Use `basis='both'`."
            )
        self.code, self.fixed = code, code.gauge_fixed()
        self.measured = gauge_checks(code)
        self.checks, self.sequence = self.measured

    def describe(self) -> str:
        """What each round measures, in words."""
        gauge = len(self.code.gauge_generators)
        if direct := len(self.checks.paulis) - gauge:
            return f"{gauge} gauge generators, and {direct} of the stabilizers directly"
        return f"{gauge} gauge generators"
