"""Memory experiments: hold logical qubits through noisy rounds, and see what survives."""

from __future__ import annotations

import math
from dataclasses import astuple
from functools import cached_property

from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.analysis.distance import Distance, distance_within, restricted_distance
from qeckit.circuits.circuit import Circuit
from qeckit.codes.code import CodeBlock
from qeckit.codes.subsystem_code import AnyCode, SubsystemCode
from qeckit.experiments.encoded_styles import check_encodable, encoded_round
from qeckit.experiments.experiment import CodeLabels, Experiment, content_hash, faults_make
from qeckit.experiments.gauge_memory import GaugeMemory
from qeckit.experiments.memory_layout import lay_out_memory
from qeckit.experiments.rate_estimate import reference_noise
from qeckit.experiments.style_choice import Choice, Goal, best_style, in_style
from qeckit.extraction.ancilla_rounds import ScheduledExtraction, scheduled_extraction
from qeckit.extraction.checks import Checks, WrittenSchedule
from qeckit.extraction.given_schedule import GivenSchedule, checks_with_hooks
from qeckit.extraction.qubit_budget import QubitBudget, least_qubits
from qeckit.extraction.scheduling.effort import effort_for
from qeckit.extraction.selection import (
    ENCODED_STYLES,
    STYLES,
    gauge_extraction,
    is_small_enough_for_cats,
    plain_extraction,
    sharing_flags,
)
from qeckit.extraction.strategy import Extraction, Round
from qeckit.gadgets.encoded_ancillas import EncodedAncillas
from qeckit.gadgets.product_bases import css_frame
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.models import NoiseSpecification
from qeckit.support.budget import CountedBudget
from qeckit.support.errors import QecKitError, check_choice, check_integer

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


class MemoryExperiment(Experiment):
    """The logical qubits of one code, held through rounds of syndrome extraction.

    Gate orders are searched if they can matter, and no `schedule` gives them. A subsystem code's
    `gauge` makes its rounds, and `code` then gives only the qubits and bare logical operators.
    """

    noise: NoiseSpecification

    def __init__(
        self,
        code: AnyCode,
        noise: NoiseSpecification,
        *,
        rounds: int | None = None,
        basis: str = "both",
        style: str = "auto",
        schedule: WrittenSchedule | None = None,
        max_qubits: int | None = None,
    ) -> None:
        self.name = code.name or "code"
        self.basis = check_choice("basis", str(basis).lower(), BASES)
        self.gauge: GaugeMemory | None = None
        if isinstance(code, SubsystemCode):
            self.gauge = GaugeMemory(code, self.basis)
            code = self.gauge.fixed
        self.code, self.noise = code, noise
        self.style = check_choice("extraction style", style, STYLES)
        if self.style in ENCODED_STYLES:
            self._check_encoded_style(schedule)
        self.given = None if schedule is None else self._given_schedule(schedule)
        if self.given is not None:
            self.style = self.given.style
        self._rounds = None if rounds is None else check_integer("The number of rounds", rounds, 1)
        self.measures_perfectly, self.has_hooks = noise.measures_perfectly, noise.has_hooks
        self._errors, self._has_warned_of_gaps = _data_errors(noise), False
        if self.style in ("shor", *ENCODED_STYLES) and noise.is_phenomenological:
            raise QecKitError(
                f"The noise '{noise}' flips each syndrome bit once, and {self.style} extraction "
                "reads it as several results. Use `extraction='bare'`, or `noise='circuit'`."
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
                f"{code.name or 'this code'} has neither. Use `basis='both'`, or for a device the "
                "logical program 'R 0; TICK; M 0'."
            )
        self._budget = None if max_qubits is None else self._qubit_budget(max_qubits)

    @property
    def _given_code(self) -> AnyCode:
        return self.code if self.gauge is None else self.gauge.code

    def _check_encoded_style(self, schedule: WrittenSchedule | None) -> None:
        check_encodable(self._given_code, self.style)
        if schedule is not None:
            raise QecKitError(
                f"The gates of {self.style} extraction are transversal, so it takes no `schedule`. "
                "Leave out one of the two."
            )

    @property
    def _has_slow_readout(self) -> bool:
        table = self.noise.calibration
        is_timed = table is not None and "readout_time" in table.kinds
        return is_timed or "waiting" in self.noise.faulty_operations

    def _smallest_round(self) -> ScheduledExtraction:
        """One that needs as many ancillas at a time as the least of its style, with no search."""
        checks = Checks.generators_of(self.code) if self.gauge is None else self.gauge.checks
        flagged = None
        if self.given is not None:
            flagged = self.given.flagged
        elif self.has_hooks:
            flagged = checks_with_hooks(checks)
        return scheduled_extraction(
            "bare" if self.style == "auto" else self.style, checks, [], flagged
        )

    def _qubit_budget(self, max_qubits: int) -> QubitBudget:
        """One that is too small is refused before any search starts."""
        sequence = None if self.gauge is None else self.gauge.sequence
        budget = QubitBudget.of(max_qubits, self._has_slow_readout, sequence)
        if self.style not in ENCODED_STYLES:  # Their least is known only once the states are found.
            budget.require(self._smallest_round(), self.name)
        return budget

    @property
    def least_qubits(self) -> int:
        """The smallest budget that its style fits."""
        if self.style in ENCODED_STYLES:
            assert isinstance(self.extraction, EncodedAncillas)
            return self.extraction.least_qubits
        return least_qubits(self._smallest_round())

    def fitted(self, extraction: ScheduledExtraction, qubits: float) -> Extraction:
        """Another code's strategy within so many qubits, in the way that suits this noise."""
        if qubits == math.inf:
            return extraction
        return QubitBudget.of(int(qubits), self._has_slow_readout).fit(extraction)

    def _given_schedule(self, schedule: WrittenSchedule) -> GivenSchedule:
        name, gauge = self.code.name or "the code", self.gauge
        if gauge is None:
            return GivenSchedule(name, Checks.generators_of(self.code), schedule, self.style)
        return GivenSchedule(name, gauge.checks, schedule, self.style, gauge.sequence)

    @cached_property
    def distance(self) -> Distance:
        """The code's distance, as far as a fixed amount of counted work finds it."""
        has_one_type = self.measures_perfectly and self._errors in ({"X"}, {"Z"})
        each_type = self.has_hooks or self.basis != "both" or has_one_type
        return _distance_of(self._given_code, each_type)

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
        if not self.measures_perfectly or self.gauge is not None:
            return None
        if self.noise.calibration is not None:  # its errors may differ from qubit to qubit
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
    def set_up_seconds(self) -> float:
        """The nominal time of a search that is likely to use all of its work, or else 0."""
        if self.given is not None or self.style in ENCODED_STYLES:
            return 0.0
        if not self.has_hooks or self.style == "shor" or self.gauge is not None:
            return 0.0
        effort = effort_for(self.code)
        return 0.0 if effort.proves else effort.local_search_seconds(flags="flag" in self.style)

    @cached_property
    def distances_by_type(self) -> tuple[int, ...]:
        """The distances against X and against Z errors, or the one distance."""
        found = self.distance
        return (found.x.upper, found.z.upper) if found.x and found.z else (found.upper,)

    @cached_property
    def choice(self) -> Choice:
        """The strategy of its rounds. The order of their gates matters only if those can fail."""
        if self.style in ENCODED_STYLES:
            return self._encoded_round()
        if self.given is not None or not self.has_hooks:
            extraction = self._without_search()
            fitted = extraction if self._budget is None else self._budget.fit(extraction, self.name)
            return Choice(fitted, keeps_distance=not self.has_hooks)
        needed = self.tracked_distance.upper
        measured = None if self.gauge is None else self.gauge.measured
        if self.gauge is None and not self.code.is_css:
            needed = self.distance.upper  # the search has that one target, whatever the basis
        goal = Goal(self.code, measured, self.distances_by_type, needed, self._budget)
        if self.style == "auto":
            return best_style(goal, reference_noise(self.noise), self.basis)
        return in_style(goal, self.style)

    def _encoded_round(self) -> Choice:
        """With perfect ancillas, the states need no checks."""
        needed = 1 if self.measures_perfectly else self.tracked_distance.upper
        distances = min(needed, self.distances_by_type[0]), min(needed, self.distances_by_type[-1])
        most = None if self._budget is None else self._budget.qubits
        return encoded_round(self._given_code, self.style, distances, most)

    def _without_search(self) -> ScheduledExtraction:
        if self.given is not None:
            extraction = self.given.extraction(
                lambda: max(self.distances_by_type) if self.has_hooks else 1
            )
        elif self.gauge is not None:
            extraction = gauge_extraction(self.gauge.measured, self.style)
        else:
            extraction = plain_extraction(Checks.generators_of(self.code), self.style)
        if self.style == "shared-flag" and extraction.style == "flag":
            return sharing_flags(self.code, extraction, self.distances_by_type)
        return extraction

    @property
    def extraction(self) -> Extraction:
        """The strategy that was asked for, or chosen."""
        return self.choice.extraction

    @cached_property
    def round(self) -> Round:
        return self.extraction.round_on(CodeBlock.first(self.code), self.code.n)

    @property
    def qubits(self) -> int:
        return len(self.round.qubits)

    @cached_property
    def generators(self) -> list[str]:
        given = self.code.generators if self.gauge is None else self.gauge.code.gauge_generators
        return [generator.sparse() for generator in given]

    @cached_property
    def identity(self) -> str:
        # Stored results know a code with no generators by the empty text.
        identity = content_hash(self.generators or "")
        if self.gauge is not None:
            identity = content_hash("gauge", self.generators)
        if self.given is not None and (written := self.extraction.written_schedule()):
            *plain, shared, _ = astuple(written)  # Older results know only the plain fields.
            identity = content_hash(identity, plain if shared is None else [*plain, shared])
        if self._budget is not None and self.extraction.reuses_ancillas:
            identity += f"/{self._budget.qubits}"
        return identity

    @cached_property
    def code_labels(self) -> CodeLabels:
        # Even with perfect gates, more ancillas to misread change a rate.
        can_matter = self.has_hooks or not (
            self.measures_perfectly or self.extraction.style == "bare"
        )
        return CodeLabels(
            basis=self.basis,
            extraction=self.extraction.style if can_matter else None,
            schedule=None if self.given is None else self.given.name,
            n=self.code.n,
            k=self.code.k,
            d=self.distance.upper if self.distance.exact else None,
            effective_distance=self.effective_distance,
        )

    @property
    def has_circuit_distance(self) -> bool:
        return not self.measures_perfectly

    def loss(self, found: CircuitDistance) -> str | None:
        own, name = self.tracked_distance, self.code.name or "the code"
        means = f"{self.extraction.style} extraction"
        if self.given is not None:
            means += " and this schedule"
        if found.upper is not None and found.upper < own.lower:
            return (
                f"With {means}, {faults_make(found.upper)} {name} fail, though its "
                f"distance is {own}.{self._remedy()}"
            )
        if self.choice.keeps_distance or found.lower is None or found.lower >= own.upper:
            return None
        return (
            f"With {means}, {name} may lose distance: its own is {own}, and the "
            f"circuit's is {found}. {self.choice.reason or ''}"
        ).rstrip()

    @property
    def concession(self) -> str | None:
        """What to tell the user if `auto` passed over a style that keeps the distance."""
        if (reason := self.choice.reason) is None:
            return None
        return (
            f"`extraction='auto'` took {self.extraction.style} extraction for "
            f"{self.code.name or 'the code'}, which may lose distance. {reason}"
        )

    def _remedy(self) -> str:
        """Cat states on a large code would stall, so they are never recommended there."""
        if self.given is not None and not self.given.is_saved:
            return " Leave out `schedule` to search for one that may keep more."
        if self.choice.reason is not None:
            return f" {self.choice.reason}"
        can_choose = self.given is None and self.style not in ("auto", "shor")
        if can_choose and is_small_enough_for_cats(self.code):
            other = "flag" if self.style == "bare" else "shor"
            return f" Try `extraction='auto'`, or `extraction='{other}'`."
        if self.extraction.style == "bare":
            return " `extraction='flag'` may keep more, with twice the ancillas."
        return ""

    def idealised_parts(self) -> str | None:
        parts, remedies = [], []
        if self.basis == "both":
            parts.append("it starts and ends with perfect measurements against reference qubits")
            remedies.append("`basis='z'` or `basis='x'`")
        if not self.has_hooks and self.given is None:
            parts.append("its gates are ordered as if they could not fail")
            remedies.append("`noise='circuit'`")
        if not parts:
            return None
        remedy = f"The one that a device can run has {', and '.join(remedies)}."
        is_css = self.gauge.code.is_css if self.gauge else css_frame(self.code) is not None
        if not is_css:
            remedy = (
                "For a code that is not CSS, the one that a device can run is a logical program, "
                "such as 'R 0; TICK; M 0'."
            )
        return f"This experiment has idealised parts: {', and '.join(parts)}. {remedy}"

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        round_, code = self.round, self.code
        qubits = f"{code.n} data, {len(round_.ancillas)} ancilla"
        if self.extraction.reuses_ancillas:
            qubits += " (reused)"
        if self.basis == "both":
            qubits += f", {code.k} noiseless reference"
        reason = ""
        if self.given is not None:
            reason = f", schedule {self.given.name}"
        elif self.style == "auto" and self.has_hooks:
            reason = ", the best that a short search found"
            if self.choice.keeps_distance:
                reason = ", the best that was shown to keep the distance"
        details = [] if self.gauge is None else [("measured", self.gauge.describe())]
        if round_.ancilla_blocks:
            retried = f"prepared again until their {len(round_.flags)} checks are 0"
            details = [("ancilla blocks", f"|+> and |0>, {retried}")]
        return [
            ("code distance", self.tracked_distance),
            *details,
            ("extraction", round_.style + reason),
            ("qubits", qubits),
            ("rounds", f"{self.rounds}, each of {round_.two_qubit_layers} two-qubit layers"),
        ]

    def at(self, p: float | None) -> Circuit:
        return self._circuit(p, self.rounds)

    def shortened(self, p: float | None) -> Circuit | None:
        """Faults that fail one round between perfect ends also fail as the last of many rounds."""
        return self._circuit(p, 1) if self.basis == "both" else None

    def _circuit(self, p: float | None, rounds: int) -> Circuit:
        rule = rule_of(self.noise, p)
        circuit = lay_out_memory(self.code, self.round, rule, rounds, self.basis)
        if not self._has_warned_of_gaps:
            self._has_warned_of_gaps = True
            rule.warn_of_gaps()
        return circuit
