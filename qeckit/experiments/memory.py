"""Memory experiments: hold logical qubits through noisy rounds, and see what survives."""

from __future__ import annotations

from functools import cached_property

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.analysis.css_frame import css_frame
from qeckit.analysis.distance import Distance, distance_within, restricted_distance
from qeckit.api.loading import CodeSource, load_code
from qeckit.circuits.circuit import Circuit
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.extraction.ancilla_rounds import Extraction
from qeckit.extraction.checks import Checks, WrittenSchedule
from qeckit.extraction.gauge_rounds import gauge_checks, gauge_extraction, searched_gauge_round
from qeckit.extraction.given_schedule import GivenSchedule
from qeckit.extraction.scheduling.effort import effort_for
from qeckit.extraction.selection import (
    STYLES,
    Round,
    always_keeps_distance,
    plain_extraction,
    searched_extraction,
)
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.support.budget import CountedBudget
from qeckit.support.errors import QecKitError, check_choice, check_integer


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


BASES = ("both", "x", "z")
# The upper bound sets the default rounds and the scheduler's goal. It settles long before a proof
# ends. Neither limit may depend on the machine, or the circuit would.
_DISTANCE_WORK, _DISTANCE_BYTES = 5.0, 200 * 10**6


def _distance_budget() -> CountedBudget:
    return CountedBudget("Distance", _DISTANCE_WORK, _DISTANCE_BYTES)


def _distance_of(code: AnyCode, each_type: bool) -> Distance:
    found = distance_within(code, _distance_budget(), each_type, spare_compiling=True)
    if found.interrupted:
        raise KeyboardInterrupt
    return found


def _data_errors(noise: NoiseSpecification) -> set[str]:
    """The Paulis that strike the data qubits before a round."""
    if "data_erasure" in noise.faulty_operations:
        return set("XYZ")
    return {pauli for pauli in "XYZ" if f"data_{pauli.lower()}" in noise.faulty_operations}


class MemoryPlan:
    """What the memory experiments of one code share, whatever the error rate.

    Each round measures the code's generators, or else `checks`. Gate orders are searched only for
    the generators, and only if no `schedule` gives them. A subsystem code's `gauge` makes its
    rounds, and `code` then has only its qubits and bare logical operators to give.
    """

    def __init__(
        self,
        code: AnyCode,
        noise: NoiseSpecification,
        *,
        rounds: int | None = None,
        basis: str = "both",
        style: str = "auto",
        checks: Checks | None = None,
        schedule: WrittenSchedule | None = None,
    ) -> None:
        assert checks is None or schedule is None
        self.basis = check_choice("basis", str(basis).lower(), BASES)
        self.gauge: GaugeMemory | None = None
        if isinstance(code, SubsystemCode):
            self.gauge = GaugeMemory(code, self.basis, has_schedule=schedule is not None)
            code, checks = self.gauge.fixed, self.gauge.checks
        self._other_checks = checks
        self.code, self.noise = code, noise
        self.style = check_choice("extraction style", style, STYLES)
        self.given = None if schedule is None else GivenSchedule(code, schedule, self.style)
        if self.given is not None:
            self.style = self.given.style
        self._rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
        self.measures_perfectly, self.has_hooks = noise.measures_perfectly, noise.has_hooks
        self._errors = _data_errors(noise)
        if self.style == "shor" and noise.is_phenomenological:
            raise QecKitError(
                f"The noise '{noise}' flips each syndrome bit once, and a cat state reads it as "
                f"several results. Use --extraction bare, or --noise circuit."
            )
        if code.k == 0:
            raise QecKitError(
                f"{code.name or 'The code'} has k = 0, so there is no logical qubit to store. "
                "Remove a generator."
            )
        self._frame = None if self.basis == "both" else css_frame(code)
        if self.basis != "both" and self._frame is None:
            raise QecKitError(
                f"The basis '{self.basis}' reads each qubit alone, which needs a CSS code, or "
                f"generators that one-qubit Cliffords make all X or all Z, and "
                f"{code.name or 'this code'} has neither. Use --basis both."
            )

    @cached_property
    def distance(self) -> Distance:
        """The code's distance, as far as a fixed amount of counted work finds it."""
        has_one_type = self.measures_perfectly and self._errors in ({"X"}, {"Z"})
        each_type = self.has_hooks or self.basis != "both" or has_one_type
        return _distance_of(self.code if self.gauge is None else self.gauge.code, each_type)

    @cached_property
    def _distance_in_frame(self) -> Distance:
        if self._frame is None or self.code.is_css:
            return self.distance
        return _distance_of(self._frame.css_code(self.code), each_type=True)

    @property
    def tracked_distance(self) -> Distance:
        """The distance against the errors that flip the tracked operators."""
        found = self._distance_in_frame
        if self.basis == "x" and found.z is not None:
            return found.z
        if self.basis == "z" and found.x is not None:
            return found.x
        return found

    @cached_property
    def effective_distance(self) -> int | None:
        """With perfect measurement, the proven distance against the errors that can happen."""
        if not self.measures_perfectly or self._other_checks is not None:
            return None
        harmful = self._errors
        found: Distance | None
        if not harmful:
            return None
        if self._frame is not None:
            # The other basis starts out random, so its checks cannot tell a Y from a plain flip.
            bases = self._frame.x if self.basis == "x" else self._frame.z
            harms_every_qubit = all(harmful - {letter} for letter in bases.letters)
            found = self.tracked_distance if harms_every_qubit else None
        elif len(harmful) == 3:
            found = self.tracked_distance
        elif not self.code.is_css or "Y" in harmful:
            return restricted_distance(self.code, harmful, _distance_budget())
        else:
            by_errors = {"X": self.distance.x, "Z": self.distance.z, "XZ": self.distance}
            found = by_errors["".join(sorted(harmful))]
        if found is None or not found.exact:
            return None
        return found.upper

    @property
    def rounds(self) -> int:
        """The number of rounds asked for, or the default."""
        if self._rounds is not None:
            return self._rounds
        if self.measures_perfectly:
            return 1
        return self.tracked_distance.upper

    @property
    def scheduling_seconds(self) -> float:
        """The nominal time of a search that is likely to use all of its work, or else 0."""
        if self.given is not None:
            return 0.0
        if not self.has_hooks or self.style == "shor" or self._other_checks is not None:
            return 0.0
        effort = effort_for(self.code)
        return 0.0 if effort.proves else effort.race_seconds(flags=self.style == "flag")

    @cached_property
    def _round(self) -> Round:
        """The order of its gates matters only if they can fail."""
        if self.given is not None:
            extraction = self.given.extraction(self._distance_for_cats)
            return Round(extraction, keeps_distance=not self.has_hooks)
        if self.gauge is not None and self.has_hooks:
            return self.gauge.searched_round(self.style, self.distance, self.tracked_distance.upper)
        if self.gauge is not None:
            return self.gauge.plain_round(self.style)
        if self._other_checks is not None:
            return Round(plain_extraction(self._other_checks, self.style), keeps_distance=False)
        if not self.has_hooks:
            checks = Checks.generators_of(self.code)
            return Round(plain_extraction(checks, self.style), keeps_distance=True)
        found = self.distance
        targets = (found.x.upper, found.z.upper) if found.x and found.z else (found.upper,)
        needed = self.tracked_distance.upper
        if not self.code.is_css:
            needed = found.upper  # the search has that one target, whatever the basis
        return searched_extraction(self.code, self.style, targets, needed)

    def _distance_for_cats(self) -> int:
        if not self.has_hooks:
            return 1
        found = self.distance
        return max(found.x.upper, found.z.upper) if found.x and found.z else found.upper

    @property
    def extraction(self) -> Extraction:
        """The round."""
        return self._round.extraction

    def loss(self, found: CircuitDistance) -> str | None:
        """What to tell the user if the circuit has, or may have, less distance than the code."""
        own, name = self.tracked_distance, self.code.name or "the code"
        means = f"{self.extraction.style} extraction"
        if self.given is not None:
            means += " and this schedule"
        if found.upper is not None and found.upper < own.lower:
            return (
                f"With {means}, {found.upper} faults make {name} fail, though its "
                f"distance is {own}.{self._remedy()}"
            )
        if self._round.keeps_distance or found.lower is None or found.lower >= own.upper:
            return None
        return (
            f"With {means}, {name} may lose distance: its own is {own}, and the "
            f"circuit's is {found}."
        )

    def _remedy(self) -> str:
        """Cat states on a large code would stall, so they are never recommended there."""
        if self.given is not None:
            return " Leave out --schedule to search for one that may keep more."
        if self.style in ("bare", "flag") and always_keeps_distance(self.code):
            return " Try --extraction auto."
        if self.extraction.style == "bare":
            return " --extraction flag may keep more, with twice the ancillas."
        return ""

    def describe(self) -> list[tuple[str, object]]:
        """The experiment in words, each fact after its name."""
        extraction, code = self.extraction, self.code
        qubits = f"{code.n} data, {len(extraction.ancillas)} ancilla"
        if self.basis == "both":
            qubits += f", {code.k} noiseless reference"
        reason = ""
        if self.given is not None:
            reason = f", schedule {self.given.name}"
        elif self.style == "auto" and self.has_hooks:
            reason = ", the best that a short search found"
            if self._round.keeps_distance:
                reason = ", the cheapest that was shown to keep the distance"
        return [
            ("code distance", self.tracked_distance),
            *([] if self.gauge is None else [("measured", self.gauge.describe())]),
            ("extraction", extraction.style + reason),
            ("qubits", qubits),
            ("rounds", f"{self.rounds}, each of {extraction.two_qubit_layers} two-qubit layers"),
        ]

    def circuit(self, p: float | None, rounds: int | None = None) -> Circuit:
        """The experiment, or the same with another number of rounds."""
        rates = self.noise.at(p)
        return lay_out_memory(self.code, self.extraction, rates, rounds or self.rounds, self.basis)


def memory_circuit(
    code: CodeSource | SubsystemCode,
    noise: str | NoiseModel = "depolarizing",
    p: float | None = None,
    *,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    bias: float | None = None,
    erasure_fraction: float | None = None,
    schedule: ScheduleSource | None = None,
    gauge: bool = False,
    first_qubit: int = 0,
) -> Circuit:
    """A memory experiment with its detectors and observables.

    Args:
        code: A StabilizerCode, or anything that `load_code` reads.
        noise: A code capacity model ("bit-flip", "phase-flip", "depolarizing", "biased",
            "erasure"), "phenomenological", "phenomenological-bit-flip", a circuit-level model
            ("circuit", "si1000"), a list of rates such as "two_qubit_gate=p,readout=0.02", or a
            NoiseModel.
        p: The physical error rate. Leave it out if the noise gives all its rates as numbers.
        rounds: The number of noisy rounds. By default it is 1 when measurement is perfect, and
            otherwise the distance against the errors that flip the tracked operators.
        basis: "both" tracks all 2k logical operators between a perfect start and a perfect end.
            "x" and "z" prepare and read a code qubit by qubit, and track k. It must be CSS, at
            least after one-qubit Cliffords.
        extraction: "bare", "flag", "shor", or "auto". On a small code that is the first of
            those that keeps the distance. A larger one gets a bare round, or a flagged one where
            flags win back much of the distance.
        bias: pZ / (pX + pY), for "biased", "phenomenological", "circuit" and "si1000" noise.
        erasure_fraction: The share of two-qubit gate faults that are heralded erasures.
        schedule: Your own schedule, in place of a search: a JSON file, or a mapping, with
            {"layers": [[[generator, qubit], ...], ...]} or {"orders": [[qubit, ...], ...]}. Its
            ancillas are bare, unless it or `extraction` says otherwise.
        gauge: Read the code as gauge generators. The rounds of a subsystem code measure those.
        first_qubit: 1 if the code's sparse Paulis, such as "Z1 Z2", count from 1.

    >>> circuit = memory_circuit("steane", noise="circuit", p=1e-3, rounds=3, basis="z")
    >>> circuit.num_observables, circuit.is_noisy
    (1, True)
    """
    specification = NoiseSpecification.parse(noise, bias, erasure_fraction)
    specification.at(p)  # A bad p is refused before any search starts.
    written = None if schedule is None else read_schedule(schedule)
    plan = MemoryPlan(
        load_code(code, gauge=gauge, first_qubit=first_qubit),
        specification,
        rounds=rounds,
        basis=basis,
        style=extraction,
        schedule=written,
    )
    return plan.circuit(p)
