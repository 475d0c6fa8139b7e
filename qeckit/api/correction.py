"""Rounds of error correction on the tableau simulator, one step at a time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.pauli import (
    Pauli,
    check_first_qubit,
    numbered_from,
)
from qeckit.algebra.randomness import stream_key
from qeckit.analysis.syndromes import minimum_weight_correction, syndrome_text
from qeckit.api.loading import CodeSource, load_stabilizer_code
from qeckit.api.noise import noise_specification
from qeckit.circuits.circuit import Circuit
from qeckit.codes.code import CodeBlock
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.decoders.spec import DecoderSpec
from qeckit.experiments.memory import MemoryExperiment
from qeckit.experiments.traced_blocks import (
    IN_SOFTWARE,
    finish_teleportation,
    flipped_results,
    until_accepted,
)
from qeckit.experiments.traced_rounds import (
    ANY_FAULT,
    Layer,
    PlacedFault,
    RoundRecord,
    RoundStep,
    couples,
    decode_rounds,
    draw_faults,
    fault_text,
    layers_of,
    lightened,
    parse_fault,
    propagate,
    qubit_labels,
    with_logical_flips,
)
from qeckit.experiments.traced_tableau import TableauReader, TableauView
from qeckit.extraction.checks import Checks
from qeckit.extraction.qubit_budget import QubitBudget
from qeckit.extraction.selection import plain_extraction
from qeckit.extraction.strategy import Round
from qeckit.formats.schedules import ScheduleSource, read_schedule
from qeckit.gadgets.preparation import STATES, logical_operator, logical_states, preparation_circuit
from qeckit.noise.calibrated_rule import rule_of
from qeckit.noise.models import NoiseModel, NoiseSpecification
from qeckit.noise.rules import NoiseRule
from qeckit.simulators.tableau import Measurement, TableauSimulator
from qeckit.support.errors import QecKitError, check_choice
from qeckit.support.files import FilePath

_PERFECT = NoiseRule(NoiseModel())


class _History:
    """What has happened since the state was last known to be in the code space."""

    def __init__(self, code: StabilizerCode) -> None:
        self.rounds: list[RoundRecord] = []
        self.noises: set[NoiseRule] = set()
        self.corrections = Pauli.from_bits(code.n)
        # The syndrome that the next round gives if nothing goes wrong.
        self.expected = np.zeros(len(code.generators), np.uint8)
        self.has_faults = self.ends_with_noise = False

    def assumed_noise(self) -> NoiseRule:
        """The model behind all faults, if there is one."""
        noises = self.noises - {_PERFECT}
        return noises.pop() if len(noises) == 1 else ANY_FAULT


def _round_of(
    code: StabilizerCode, style: str | None, schedule: ScheduleSource | None, max_qubits: int | None
) -> Round:
    if style is None and schedule is None:
        plain = plain_extraction(Checks.generators_of(code))
        name = code.name or "the code"
        fitted = plain if max_qubits is None else QubitBudget.of(max_qubits).fit(plain, name)
        return fitted.round_on(CodeBlock.first(code), code.n)
    written = None if schedule is None else read_schedule(schedule)
    noise = NoiseSpecification.parse("circuit")
    return MemoryExperiment(
        code, noise, style=style or "auto", schedule=written, max_qubits=max_qubits
    ).round


def _rule(
    noise: str | NoiseModel | None,
    p: float | None,
    bias: float | None,
    calibration: FilePath | None,
) -> NoiseRule:
    if all(it is None for it in (noise, p, bias, calibration)):
        return _PERFECT
    specification = noise_specification(noise, "depolarizing", p, bias, None, calibration)
    rule = rule_of(specification, p)
    if not specification.faulty_operations.isdisjoint(("data_erasure", "two_qubit_erasure")):
        raise QecKitError(
            f"The noise '{specification}' erases qubits, and a round is followed only under Pauli "
            "faults. Choose another model, or use simulate."
        )
    return rule


class CorrectionRound:
    """A logical state on the tableau simulator, with one ancilla for each generator.

    `state` is 0, 1, +, -, +i or -i, for all logical qubits or for each in turn. `extraction` and
    `schedule` give the round that `memory_circuit` builds for circuit-level noise. Without them,
    the ancillas are bare and the gates are in no special order. With `max_qubits`, ancillas are
    measured and reused so that the round fits. `first_qubit=1` counts from 1.

    In a notebook it shows its present `tableau`. With `keep_tableaus=True`, the list `tableaus`
    gets the one after each step.

    >>> memory = CorrectionRound("five-qubit", state="+", seed=1)
    >>> memory.inject("X0")
    >>> syndrome = memory.extract_syndrome()
    >>> syndrome.tolist()
    [0, 0, 0, 1]
    >>> memory.correct(memory.decode(syndrome))
    >>> memory.measure_logicals(), memory.logical_error
    ([Measurement(outcome=False, determined=True)], False)
    """

    code: StabilizerCode
    simulator: TableauSimulator
    residual: Pauli
    rounds: list[RoundRecord]
    tableaus: list[TableauView]

    def __init__(
        self,
        code: CodeSource,
        state: str = "0",
        seed: int | None = None,
        *,
        extraction: str | None = None,
        max_qubits: int | None = None,
        schedule: ScheduleSource | None = None,
        first_qubit: int = 0,
        keep_tableaus: bool = False,
    ) -> None:
        self.first_qubit = check_first_qubit(first_qubit)
        self.code = load_stabilizer_code(code, first_qubit=first_qubit)
        self.states = logical_states(state, self.code.k)
        self._round = _round_of(self.code, extraction, schedule, max_qubits)
        self.simulator = TableauSimulator(len(self._round.qubits), seed)
        self.residual = Pauli.from_bits(self.code.n)
        self._random = np.random.default_rng(stream_key(seed, 1))
        self.simulator.run(preparation_circuit(self.code, state))
        self.rounds = []
        with numbered_from(first_qubit):
            self._labels = qubit_labels(self._round)
        self._layers: dict[tuple[NoiseRule, bool], list[Layer]] = {}
        self._ancilla_error = self._padded(self.residual)
        self._history = _History(self.code)
        self.tableaus, self._keeps_tableaus = [], keep_tableaus
        self._end_step("the preparation")

    @property
    def _reader(self) -> TableauReader:
        return TableauReader(self.simulator, self.code, self.states, self.first_qubit)

    def _end_step(self, step: str) -> None:
        self._last_step = step
        if self._keeps_tableaus:
            self.tableaus.append(self.tableau)

    @property
    def tableau(self) -> TableauView:
        """The present stabilizers: the generators, the logical operators, and the ancillas'.

        >>> memory = CorrectionRound("bit-flip")
        >>> memory.inject("X0")
        >>> [(row.label, str(row.operator)) for row in memory.tableau.code_rows]
        [('g0', '-ZZIII'), ('g1', '-ZIZII'), ('logical Z0', '-ZIIII')]
        """
        return self._reader.view(self._last_step)

    def _repr_html_(self) -> str:
        return self.tableau._repr_html_()

    def _padded(self, pauli: Pauli) -> Pauli:
        return Pauli.from_bits(self.simulator.num_qubits, pauli.x, pauli.z, pauli.phase)

    @property
    def circuit(self) -> Circuit:
        """The extraction circuit. Unless they are reused, generator i has the ancilla n + i."""
        return self._round.circuit

    @property
    def logical_error(self) -> bool:
        """Whether `residual`, the product of all errors and corrections, flips a logical operator.

        The stored state may not show it: logical Z does nothing to logical |0>. Faulty rounds
        can leave an error that the next round would still remove, so until `finish` their residual
        is judged after a perfect minimum-weight correction.
        """
        left = self.residual
        if self._history.has_faults:
            left *= self.decode(self.code.syndrome(left))
        return not all(map(left.commutes, self.code.logical_x + self.code.logical_z))

    def inject(self, error: Pauli | str) -> None:
        """Apply a Pauli error to the data qubits.

        >>> CorrectionRound("steane").inject("X0 Z3")
        """
        self._apply(error)
        self._history.noises.add(ANY_FAULT)
        self._end_step("the error")

    def _apply(self, operator: Pauli | str) -> Pauli:
        pauli = Pauli(operator, self.code.n, first_qubit=self.first_qubit)
        self.simulator.apply_pauli(self._padded(pauli))
        self.residual = (self.residual * pauli).unsigned()
        return pauli

    def inject_random(
        self, p: float, noise: str = "depolarizing", bias: float | None = None
    ) -> Pauli:
        """Draw an error on the data qubits, apply it and return it.

        >>> CorrectionRound("bit-flip").inject_random(1.0, "bit-flip")
        Pauli('+XXX')
        """
        rates = NoiseModel.named(noise, p, bias)
        if not NoiseSpecification.parse(noise, bias).has_only_data_paulis:
            raise QecKitError(
                f"The data noise '{noise}' has faults other than Pauli errors on the data qubits. "
                "Choose from bit-flip, phase-flip, depolarizing, biased, list only data_x, data_y "
                "and data_z, or give the noise to run_round."
            )
        edges = np.cumsum([rates.data_x, rates.data_y, rates.data_z])
        drawn = np.searchsorted(edges, self._random.random(self.code.n), side="right")
        error = Pauli("".join("XYZI"[pauli] for pauli in drawn))
        self.inject(error)
        return error

    def extract_syndrome(self) -> NDArray[np.uint8]:
        """Run the extraction circuit and return what the ancillas read.

        >>> CorrectionRound("bit-flip").extract_syndrome().tolist()
        [0, 0]
        """
        return np.array([int(bit) for bit in self.run_round().syndrome], np.uint8)

    def run_round(
        self,
        faults: str | Iterable[str] = (),
        *,
        noise: str | NoiseModel | None = None,
        p: float | None = None,
        bias: float | None = None,
        calibration: FilePath | None = None,
    ) -> RoundRecord:
        """Run one round with faults, and return its record, which is also added to `rounds`.

        Args:
            faults: "X7@3" is X on qubit 7 after two-qubit layer 3. Those count from 1, and "@0" is
                just before the first. "M7" is a misread result of ancilla 7: its last, or with
                "M7@3" the one in layer 3.
            noise: A model that adds random faults, as in `memory_circuit`, but without erasure.
            p: Its physical error rate. Given alone, it means depolarizing noise on the data.
            bias: pZ / (pX + pY), for the models that take one.
            calibration: A .csv file of rates by qubit and by pair, which go before `noise`.

        >>> memory = CorrectionRound("bit-flip")
        >>> memory.run_round("M3").events, memory.run_round().events
        ('10', '10')
        """
        rates, history = _rule(noise, p, bias, calibration), self._history
        key = rates, not history.ends_with_noise
        if key not in self._layers:
            self._layers[key] = layers_of(self._round, *key)
            if (rates, history.ends_with_noise) not in self._layers:
                rates.warn_of_gaps()
        layers, qubits = self._layers[key], self.simulator.num_qubits
        texts = [faults] if isinstance(faults, str) else faults
        with numbered_from(self.first_qubit):
            placed = [parse_fault(text, layers, qubits) for text in texts]
        history.noises |= {rates, ANY_FAULT} if placed else {rates}
        for layer in layers:
            placed += draw_faults(layer, qubits, self._random)
        with numbered_from(self.first_qubit):
            placed, rejections = until_accepted(self._round, layers, placed, self._random)
        if rates == _PERFECT:  # the reset before a perfect round is perfect too
            self.simulator.apply_pauli(self._ancilla_error)
            self._ancilla_error = Pauli.from_bits(qubits)
        with numbered_from(self.first_qubit):
            steps = self._run_layers(layers, placed)
        results = [bit for step in steps for bit in step.results.values()]
        bits = [sum(results[index] for index in own) % 2 for own in self._round.syndrome]
        flags = syndrome_text(results[index] for index in self._round.flags)
        events = syndrome_text(history.expected ^ np.array(bits, np.uint8))
        record = RoundRecord(
            syndrome_text(bits), events, flags, steps, self._labels, self.first_qubit, rejections
        )
        history.expected = np.array(bits, np.uint8)
        history.has_faults |= bool(placed)
        history.ends_with_noise = rates != _PERFECT
        history.rounds.append(record)
        self.rounds.append(record)
        return record

    def _run_layers(self, layers: list[Layer], faults: list[PlacedFault]) -> tuple[RoundStep, ...]:
        """The results are the simulator's. Beside it, the error is carried through the gates."""
        start = self._padded(self.residual) * self._ancilla_error
        error, steps = start, []
        for layer, following in zip(layers, [*layers[1:], None], strict=True):
            outcomes = self.simulator.run(layer.gates)
            results = dict(zip(layer.read, map(int, outcomes), strict=True))
            error = propagate(error, layer)
            own = [fault for fault in faults if fault.layer == layer.name]
            for fault in own:
                if fault.pauli is not None:
                    self.simulator.apply_pauli(fault.pauli)
                    error = (error * fault.pauli).unsigned()
                if fault.misread is not None:
                    results[fault.misread] ^= 1
            names = tuple(fault_text(fault, layers) for fault in own)
            steps.append(RoundStep(layer.name, layer.gates, names, error, results))
            if following is None or not (couples(layer.gates) and couples(following.gates)):
                self._end_layer(steps[-1])
        if self._round.teleportation is not None:
            flips = flipped_results(layers, faults, start)
            steps.append(finish_teleportation(self.simulator, self._round, steps, flips))
            self._end_layer(steps[-1])
            error = steps[-1].error
        self._last_step = f"round {len(self.rounds) + 1}"
        data = (1 << self.code.n) - 1
        self.residual = Pauli.from_bits(self.code.n, error.x & data, error.z & data)
        self._ancilla_error = Pauli.from_bits(error.n, error.x & ~data, error.z & ~data)
        return tuple(steps)

    def _end_layer(self, step: RoundStep) -> None:
        """Its tableau is kept if something happened, and the generators have signs to show."""
        if not self._keeps_tableaus or self._reader.is_entangled_with_ancillas:
            return
        gates = ", ".join(dict.fromkeys(item.name for item in step.gates.instructions()))
        if couples(step.gates) and step.layer != IN_SOFTWARE:
            gates = "the end of the two-qubit gates"
        if gates or step.faults:
            place = f"round {len(self.rounds) + 1}, layer {step.layer}"
            self._end_step(f"{place} ({gates})" if gates else place)

    def finish(self, decoder: str = "auto") -> Pauli:
        """Run a perfect round, decode all rounds since the last `finish`, and correct.

        The decoder sees only detection events and flags. It assumes the rounds' noise, or rare
        faults anywhere if some were placed by hand. Returns the correction.

        >>> memory = CorrectionRound("steane")
        >>> _ = memory.run_round(["Z4@start", "M7"])
        >>> memory.finish().sparse(), memory.logical_error
        ('Z4', False)
        """
        code, history = self.code, self._history
        noise = history.assumed_noise()
        correction = self.decode(self.run_round().syndrome)
        if len(history.rounds) > 1 and code.k and code.rank:
            flips = decode_rounds(code, self._round, noise, history.rounds, DecoderSpec.of(decoder))
            total = with_logical_flips(code, history.corrections * correction, flips)
            correction = lightened(code, total * history.corrections)
        self._apply(correction)
        self._history = _History(code)
        self._end_step("the correction")
        return correction

    def decode(self, syndrome: str | Iterable[int]) -> Pauli:
        """A minimum-weight error with this syndrome, or for a large code the best found in 10 s.

        >>> CorrectionRound("bit-flip").decode("11")
        Pauli('+XII')
        """
        return minimum_weight_correction(self.code, syndrome)[0]

    def correct(self, correction: Pauli | str) -> None:
        """Apply a correction to the data qubits.

        >>> CorrectionRound("bit-flip").correct("III")
        """
        pauli = self._apply(correction)
        self._history.corrections *= pauli
        self._history.expected ^= self.code.syndrome(pauli)
        self._end_step("the correction")

    def measure_logicals(self, basis: str | None = None) -> list[Measurement]:
        """Measure each logical qubit in the basis "X", "Y" or "Z", or in that of its state.

        >>> CorrectionRound("steane", state="1").measure_logicals()
        [Measurement(outcome=True, determined=True)]
        """
        paulis = [STATES[state][1] for state in self.states]
        if basis is not None:
            paulis = [check_choice("basis", str(basis).upper(), ("X", "Y", "Z"))] * self.code.k
        operators = (logical_operator(self.code, pauli, i) for i, pauli in enumerate(paulis))
        results = [self.simulator.measure(self._padded(operator)) for operator in operators]
        self._end_step("the logical measurement")
        return results


def round_of(memory: CorrectionRound) -> Round:
    """The round's layers and results. This is the way in for the rest of the package."""
    return memory._round
