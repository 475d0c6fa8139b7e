"""Memory experiments: hold logical qubits through noisy rounds, and see what survives."""

from __future__ import annotations

from functools import cached_property

from qeckit.analysis.distance import Distance, distance
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.noise import (
    DATA_RATES,
    HOOK_RATES,
    NoiseModel,
    faulty_operations,
    resolve_noise,
)
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, check_choice, check_integer
from qeckit.formats.loading import CodeSource, load_code
from qeckit.protocols.extraction import Extraction
from qeckit.protocols.memory_layout import lay_out_memory
from qeckit.protocols.styles import STYLES, plain_extraction, searched_extraction

BASES = ("both", "x", "z")
_DISTANCE_SECONDS = 10.0


class MemoryPlan:
    """What the memory experiments of one code share, whatever the error rate."""

    def __init__(
        self,
        code: StabilizerCode,
        noise: str | NoiseModel,
        bias: float | None,
        rounds: int | None,
        basis: str,
        style: str,
    ) -> None:
        self.code, self.noise, self.bias = code, noise, bias
        self.basis = check_choice("basis", str(basis).lower(), BASES)
        self.style = check_choice("extraction style", style, STYLES)
        self._rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
        faulty = faulty_operations(noise, bias)
        self.measures_perfectly, self.has_hooks = faulty <= DATA_RATES, bool(faulty & HOOK_RATES)
        self._lone_error = {"data_x": "x", "data_z": "z"}.get("".join(faulty))
        if style == "shor" and str(noise).startswith("phenomenological"):
            raise QecKitError(
                f"The noise '{noise}' flips each syndrome bit once, and a cat state reads it as "
                f"several results. Use --extraction bare, or --noise circuit."
            )
        if code.k == 0:
            raise QecKitError(
                f"{code.name or 'The code'} has k = 0, so there is no logical qubit to store. "
                "Remove a generator."
            )
        if self.basis != "both" and not code.is_css:
            raise QecKitError(
                f"The basis '{self.basis}' reads each qubit alone, which needs a CSS code, and "
                f"{code.name or 'this code'} is not one. Use --basis both."
            )

    @cached_property
    def distance(self) -> Distance:
        """The code's distance, as far as a short search finds it."""
        each_type = self.has_hooks or self.basis != "both" or bool(self._lone_error)
        found = distance(self.code, time_limit=_DISTANCE_SECONDS, each_type=each_type)
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    @property
    def tracked_distance(self) -> Distance:
        """The distance against the errors that flip the tracked operators."""
        return {"x": self.distance.z, "z": self.distance.x}.get(self.basis) or self.distance

    @property
    def effective_distance(self) -> int | None:
        """With perfect measurement, the proven distance against the errors that can happen."""
        by_error = {"x": self.distance.x, "z": self.distance.z, None: self.tracked_distance}
        found = by_error[self._lone_error]
        return found.upper if self.measures_perfectly and found and found.exact else None

    @property
    def rounds(self) -> int:
        """The number of rounds asked for, or the default."""
        return self._rounds or (1 if self.measures_perfectly else self.tracked_distance.upper)

    @cached_property
    def extraction(self) -> Extraction:
        """The round. The order of its gates matters only if they can fail."""
        if not self.has_hooks:
            return plain_extraction(self.code, self.style)
        found = self.distance
        targets = (found.x.upper, found.z.upper) if found.x and found.z else (found.upper,)
        return searched_extraction(self.code, self.style, targets, self.tracked_distance.upper)

    def loss(self, circuit_distance: int | None) -> str | None:
        """What to tell the user if this many faults fail, and the code alone would take more."""
        if circuit_distance is None or circuit_distance >= (kept := self.tracked_distance.lower):
            return None
        style = self.extraction.style
        remedy = " Try --extraction auto." if self.style in ("bare", "flag") else ""
        return (
            f"With {style} extraction, {circuit_distance} faults make "
            f"{self.code.name or 'the code'} fail, though its distance is {kept}.{remedy}"
        )

    def describe(self) -> list[tuple[str, object]]:
        """The experiment in words, each fact after its name."""
        extraction, code = self.extraction, self.code
        references = f", {code.k} noiseless reference" * (self.basis == "both")
        was_chosen = self.style == "auto" and self.has_hooks
        reason = ", the cheapest that was shown to keep the distance" * was_chosen
        return [
            ("code distance", self.tracked_distance),
            ("extraction", extraction.style + reason),
            ("qubits", f"{code.n} data, {len(extraction.ancillas)} ancilla{references}"),
            ("rounds", f"{self.rounds}, each of {extraction.two_qubit_layers} two-qubit layers"),
        ]

    def circuit(self, p: float | None) -> Circuit:
        """The experiment."""
        rates = resolve_noise(self.noise, p, self.bias)
        return lay_out_memory(self.code, self.extraction, rates, self.rounds, self.basis)


def memory_circuit(
    code: CodeSource,
    noise: str | NoiseModel = "depolarizing",
    p: float | None = None,
    *,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    bias: float | None = None,
) -> Circuit:
    """A memory experiment with its detectors and observables.

    `rounds` counts the noisy rounds. It is 1 by default when measurement is perfect, and the
    distance otherwise. The basis "both" tracks all 2k logical operators between a perfect start
    and a perfect end. "x" and "z" prepare and read a CSS code qubit by qubit. `extraction` is
    "bare", "flag", "shor", or "auto" for the first of those that keeps the distance.

    >>> circuit = memory_circuit("steane", noise="circuit", p=1e-3, rounds=3, basis="z")
    >>> circuit.num_observables, circuit.is_noisy
    (1, True)
    """
    resolve_noise(noise, p, bias)
    return MemoryPlan(load_code(code), noise, bias, rounds, basis, extraction).circuit(p)
