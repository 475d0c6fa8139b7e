"""The experiment that runs a logical program on a code."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from functools import cached_property

from qeckit.algebra.gates import basis_paulis
from qeckit.algebra.pauli import Pauli
from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import Record
from qeckit.codes.code import CodeBlock
from qeckit.codes.constructions import direct_sum
from qeckit.codes.stabilizer_code import StabilizerCode, encoded
from qeckit.codes.subsystem_code import AnyCode
from qeckit.experiments.experiment import CodeLabels, Experiment, Step, content_hash, faults_make
from qeckit.experiments.logical.layout import Layout, MergedRounds
from qeckit.experiments.logical.merged_rounds import (
    RoundGoal,
    greatest_shortcut,
    hook_errors,
    merged_extraction,
    mixes_sectors,
    schedule_on_blocks,
)
from qeckit.experiments.logical.operations import Merge
from qeckit.experiments.logical.planning import Planner
from qeckit.experiments.logical.program import Program
from qeckit.experiments.memory import MemoryExperiment
from qeckit.extraction.checks import WrittenSchedule
from qeckit.extraction.qubit_budget import fewest_ancillas
from qeckit.extraction.selection import ENCODED_STYLES, is_small_enough_for_cats
from qeckit.gadgets.surgery.merged_code import MergedCode
from qeckit.gadgets.surgery.representatives import light_representative
from qeckit.gadgets.surgery.search import (
    Goal,
    HookError,
    distances_for,
    merged_code_for,
    support_of,
    weights_from,
)
from qeckit.gadgets.transversal import GeneratorProducts
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.erasure import with_heralds
from qeckit.noise.models import NoiseSpecification
from qeckit.support.errors import QecKitError, check_integer
from qeckit.support.progress import Progress

MOST_RESULTS = 5_000_000
# Up to this many different surgeries get the whole work of a search. More of them share that much.
_FULLY_SEARCHED, _LEAST_SHARE = 2, 0.125
_STYLES_IN_TURN = ("bare", "flag", "shor")


@functools.lru_cache(maxsize=256)
def _merged_code(
    code: StabilizerCode,
    logical: Pauli,
    targets: tuple[int, ...],
    hooks: tuple[HookError, ...],
    share: float,
) -> MergedCode:
    """Its checks are as light as the distance allows, since heavy ones have worse hook errors."""
    operator = light_representative(code, logical, min(targets))
    support = support_of(direct_sum([code] * (logical.n // code.k)), operator)
    weights = weights_from(support, support.least_weight)
    goal = Goal(distances_for(operator, targets)[0], hooks)
    return merged_code_for(support, goal, weights, share).merged


class LogicalExperiment(Experiment):
    """Between its steps, each block has the rounds of the code's `memory` experiment.

    `rounds` are those of each surgery. A program has no rate per round.
    """

    noise: NoiseSpecification

    def __init__(
        self,
        code: AnyCode,
        program: Program,
        noise: NoiseSpecification,
        *,
        rounds: int | None = None,
        style: str = "auto",
        schedule: WrittenSchedule | None = None,
        max_qubits: int | None = None,
    ) -> None:
        self.name, self.program, self.noise = code.name or "code", program, noise
        if not isinstance(code, StabilizerCode):
            raise QecKitError(
                f"A logical program needs a stabilizer code, and {self.name} is a subsystem code. "
                "Fix its gauge, as `gauge_fixed()` does in Python."
            )
        self.code = code
        self._memory_with = functools.partial(
            MemoryExperiment, code, noise, rounds=rounds, style=style, schedule=schedule
        )
        self._unlimited = self._memory_with()
        self._merged_rounds = None if rounds is None else self._unlimited.rounds
        self._max_qubits = None if max_qubits is None else check_integer("`max_qubits`", max_qubits)
        self._has_warned_of_gaps = False

    @cached_property
    def _plan(self) -> Planner:
        return Planner(self.code, self.program)

    @cached_property
    def _measured(self) -> list[Pauli]:
        """The different logical operators that its surgeries measure."""
        operations = (it for step in self._plan.steps for it in step.operations)
        return list(dict.fromkeys(it.logical for it in operations if isinstance(it, Merge)))

    @property
    def _share(self) -> float:
        """A power of two, so that programs of a like size can share what was found."""
        excess = max(1.0, len(self._measured) / _FULLY_SEARCHED)
        return max(_LEAST_SHARE, 0.5 ** math.ceil(math.log2(excess)))

    def _hooks(self, logical: Pauli) -> tuple[HookError, ...]:
        """Those of its blocks' own rounds, if by themselves they are proven to cost no distance."""
        memory = self._unlimited
        if not (memory.has_hooks and memory.choice.keeps_distance):
            return ()
        return hook_errors(memory.extraction, logical.n // self.code.k)

    @cached_property
    def _merged_codes(self) -> dict[Pauli, MergedCode]:
        targets, found = self._unlimited.distances_by_type, {}
        for logical in self._measured:
            found[logical] = _merged_code(
                self.code, logical, targets, self._hooks(logical), self._share
            )
        return found

    def _shared_qubits(self, ancillas: int) -> int:
        """The fewest that the surgeries need, if each block has so many ancillas."""
        style, needed = self._unlimited.style, [0]
        for logical, merged in self._merged_codes.items():
            missing = (
                fewest_ancillas(style, merged.max_weight) - logical.n // self.code.k * ancillas
            )
            needed.append(len(merged.edges) + max(0, missing))
        return max(needed)

    @cached_property
    def memory(self) -> MemoryExperiment:
        """With a budget, the blocks share evenly what the surgeries leave."""
        if self._max_qubits is None:
            return self._unlimited
        blocks, each = self._plan.blocks, self._unlimited.least_qubits
        shared = self._shared_qubits(each - self.code.n)
        if self._max_qubits < (least := blocks * each + shared):
            raise QecKitError(
                f"`max_qubits` is {self._max_qubits}, and the program needs at least {least} on "
                f"{self.name}: {blocks} block(s) of {each}, and {shared} for surgery. Give {least} "
                "or more."
            )
        return self._memory_with(max_qubits=(self._max_qubits - shared) // blocks)

    def _styles(self, room: float, heaviest: int) -> tuple[str, ...]:
        """Those that a merged round may take, with room for so many ancillas."""
        memory = self.memory
        own = memory.extraction.style
        if memory.style not in ("auto", *ENCODED_STYLES) or not memory.has_hooks:
            return ("bare" if own in ENCODED_STYLES else own,)
        if not is_small_enough_for_cats(self.code) or memory.choice.reason is not None:
            styles = ["flag" if "flag" in own else "bare"]
        else:
            styles = list(_STYLES_IN_TURN["flag" in own or own == "shor" :])
        return tuple(it for it in styles if fewest_ancillas(it, heaviest) <= room) or ("bare",)

    def _surgery(self, logical: Pauli) -> MergedRounds:
        memory, merged, room = self.memory, self._merged_codes[logical], math.inf
        whole, operator = merged.support.code, merged.support.operator
        if self._max_qubits is not None:
            others = (self._plan.blocks - whole.k // self.code.k) * memory.qubits
            room = self._max_qubits - others - merged.n
        goal = RoundGoal(
            self._styles(room, merged.max_weight),
            memory.distances_by_type,
            self._share if memory.has_hooks else 0.0,
            self._hooks(logical),
            schedule_on_blocks(self._unlimited.extraction, whole.k // self.code.k),
        )
        extraction = merged_extraction(merged, goal)
        fitted = memory.fitted(extraction, merged.n + room)
        rounds, gap = distances_for(operator, goal.targets)[1], max(1, greatest_shortcut(merged))
        margin = min(goal.targets) - 1 if mixes_sectors(merged) else 0
        if memory.measures_perfectly:
            rounds, gap, margin = 1, 0, 0
        return MergedRounds(
            merged,
            fitted.round_on(CodeBlock.first(merged.code), merged.n),
            self._merged_rounds or rounds,
            min(gap, max(goal.targets) - 1),
            margin,
            GeneratorProducts(self.code)(operator * encoded(whole, logical)),
            [merged.path_of(encoded(whole, it)) for it in basis_paulis(whole.k)],
        )

    @cached_property
    def _surgeries(self) -> dict[Pauli, MergedRounds]:
        return {logical: self._surgery(logical) for logical in self._measured}

    @cached_property
    def _laid_out(self) -> tuple[Layout, list[Step]]:
        plan, steps = self._plan, []
        most = math.inf if self._max_qubits is None else self._max_qubits
        layout = Layout(self.code, self.memory.round, plan.blocks, self._surgeries, most)
        with Progress("Laying out the program") as progress:
            for index, step in enumerate(plan.steps):
                progress.update(fraction=index / len(plan.steps))
                usages = [layout.run(operation) for operation in step.operations]
                qubits = set[int]().union(*(it.qubits for it in usages))
                steps.append(
                    Step(step.text, step.method, sum(it.rounds for it in usages), len(qubits))
                )
                if layout.timeline.results > MOST_RESULTS:
                    raise QecKitError(
                        f"On {self.name}, the program takes over {MOST_RESULTS:,} measurements. "
                        "Shorten it, or take a smaller code."
                    )
        return layout, steps

    @property
    def total_rounds(self) -> int:
        return self._laid_out[0].timeline.rounds

    @property
    def steps(self) -> list[Step]:
        return self._laid_out[1]

    @cached_property
    def _ending(self) -> Circuit:
        """The program's constant results, its own detectors, and its observables."""
        program, layout, circuit = self.program, self._laid_out[0], Circuit()
        constants = {
            it: place for place, it in enumerate(program.constants, layout.timeline.results)
        }
        if constants:
            circuit.append("MPAD", map(int, program.constants.values()))
        parities = [*program.detectors, *program.observables.values()]
        physical = layout.records_of([it - constants.keys() for it in parities])
        end = layout.timeline.results + len(constants)
        records = [
            [
                Record(it - end)
                for it in [*own, *(constants[it] for it in parity & constants.keys())]
            ]
            for parity, own in zip(parities, physical, strict=True)
        ]
        for index, own in enumerate(records[: len(program.detectors)]):
            circuit.append("DETECTOR", own, (layout.timeline.sites + index, 0))
        for index, own in zip(program.observables, records[len(program.detectors) :], strict=True):
            circuit.append("OBSERVABLE_INCLUDE", own, index)
        return circuit

    def at(self, p: float | None) -> Circuit:
        rule, timeline = rule_of(self.noise, p), self._laid_out[0].timeline
        circuit = timeline.circuit(rule) + self._ending
        if not self._has_warned_of_gaps:
            self._has_warned_of_gaps = True
            rule.warn_of_gaps()
        return with_heralds(circuit, timeline.sites + len(self.program.detectors))

    @cached_property
    def identity(self) -> str:
        logicals = [it.sparse() for it in (*self.code.logical_x, *self.code.logical_z)]
        parts = self._unlimited.identity, logicals, str(self.program.circuit), self._merged_rounds
        return content_hash(*parts) + ("" if self._max_qubits is None else f"/{self._max_qubits}")

    @property
    def qubits(self) -> int:
        return self._laid_out[0].qubits

    @property
    def generators(self) -> list[str]:
        return self._unlimited.generators

    @cached_property
    def code_labels(self) -> CodeLabels:
        own = self.memory.code_labels
        return replace(own, basis=None, effective_distance=None, program=self.program.name)

    @property
    def set_up_seconds(self) -> float:
        return self._unlimited.set_up_seconds * (1 + self._share * len(self._measured))

    @property
    def has_circuit_distance(self) -> bool:
        return self._unlimited.has_circuit_distance

    def loss(self, found: CircuitDistance) -> str | None:
        own = self._unlimited.distance
        if found.upper is not None and found.upper < own.lower:
            return (
                f"{faults_make(found.upper)} the program fail on {self.name}, though the code's "
                f"distance is {own}. {self._remedy()}"
            ).rstrip()
        if found.lower is None or found.lower >= own.upper:
            return None
        return (
            f"The program may lose distance on {self.name}: the code's is {own}, and the "
            f"circuit's is {found}."
        )

    @property
    def _has_too_few_rounds(self) -> bool:
        rounds, memory = self._merged_rounds or math.inf, self._unlimited
        is_needed = bool(self._measured) and not memory.measures_perfectly
        return is_needed and rounds < memory.distance.lower

    @property
    def concession(self) -> str | None:
        """What to tell the user if it is known without a search that distance may be lost."""
        return self._remedy() if self._has_too_few_rounds else self.memory.concession

    def _remedy(self) -> str:
        if self._has_too_few_rounds:
            return (
                f"A surgery needs `rounds={self._unlimited.distance.upper}` to protect its outcome."
            )
        if self.memory.choice.reason is not None:
            return self.memory.choice.reason
        if self.memory.extraction.style == "bare":
            return "`extraction='flag'` may keep more, with twice the ancillas."
        return ""

    def idealised_parts(self) -> str | None:
        if self.memory.has_hooks:
            return None
        return (
            "This experiment has idealised parts: its gates are ordered as if they could not "
            "fail. The one that a device can run has `noise='circuit'`."
        )

    def describe(self, p: float | None) -> list[tuple[str, object]]:
        blocks, style = self._plan.blocks, self.memory.extraction.style
        others = sorted({it.round.style for it in self._surgeries.values()} - {style})
        helpers = blocks - len({qubit // self.code.k for qubit in self.program.qubits})
        return [
            ("code distance", self._unlimited.distance),
            ("extraction", style + (f", and in surgery {' or '.join(others)}" if others else "")),
            ("blocks", f"{blocks}, of which one is a helper" if helpers else blocks),
            ("qubits", self.qubits),
            ("rounds", self.total_rounds),
        ]
