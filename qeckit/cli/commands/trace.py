"""The command that walks through error correction."""

from __future__ import annotations

import itertools
import textwrap
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from qeckit.cli import options
from qeckit.cli.checks import typed_flags
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import QecKitError, check_integer, shorten

if TYPE_CHECKING:
    from qeckit.algebra.pauli import Pauli
    from qeckit.api.correction import CorrectionRound
    from qeckit.experiments.traced_rounds import RoundRecord
    from qeckit.experiments.traced_tableau import TableauView

_MOST_DRAWN_ROUNDS = 5


def trace(
    context: Context,
    code: options.Code = None,
    error: Annotated[
        str | None, Option(metavar="PAULI", help="The error to inject, as XIIZI or 'X0 Z3'.")
    ] = None,
    p: Annotated[
        float | None, Option("-p", metavar="P", help="Draw random errors or faults at this rate.")
    ] = None,
    noise: Annotated[
        str,
        Option(
            metavar="MODEL",
            help="The noise that -p draws from. It may be any model of `simulate` but erasure.",
        ),
    ] = "depolarizing",
    bias: Annotated[float | None, Option(metavar="ETA", help=options.BIAS_HELP)] = None,
    calibration: options.Calibration = None,
    state: Annotated[
        str, Option("--state", metavar="STATE", help="The logical state: 0, 1, +, -, +i or -i.")
    ] = "0",
    fault: Annotated[
        list[str] | None,
        Option(
            "--fault",
            metavar="FAULT",
            help="A fault inside the round. X7@3 is X on qubit 7 after two-qubit layer 3, "
            "and M7 misreads ancilla 7. Add :2 for round 2. It may be repeated.",
        ),
    ] = None,
    rounds: Annotated[
        int, Option(metavar="R", help="The number of rounds to run before decoding.")
    ] = 1,
    extraction: Annotated[
        str | None,
        Option(
            metavar="E",
            help="Run the round that `qeckit circuit` builds in this style: auto, bare, "
            "flag, shared-flag, shor, steane or knill. By default each generator has "
            "one ancilla, and the gates are in no special order.",
        ),
    ] = None,
    max_qubits: options.MaxQubits = None,
    schedule: options.Schedule = None,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw how the errors spread, as .png, .svg or .pdf."),
    ] = None,
    tableau: Annotated[
        bool, Option("--tableau", metavar="", help="Also print the stabilizers after each step.")
    ] = False,
    seed: options.Seed = None,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Follow an error through one cycle of error correction, step by step.

    The command prepares a logical state, injects the error, measures the syndrome, decodes it and
    applies the correction. Add --tableau to watch the stabilizers.
    """
    from qeckit.algebra.pauli import qubit_number, shown
    from qeckit.api.correction import CorrectionRound
    from qeckit.support.progress import Progress

    loaded = reading.stabilizer_code(code)
    faults = faults_by_round(fault or [], check_integer("The number of rounds", rounds, 1))
    given_noise = noise if typed_flags(context, ["noise"]) else None
    draws_one_error = calibration is None and _draws_one_error(noise, bias)
    is_built = bool(extraction or schedule) or max_qubits is not None
    has_steps = bool(fault) or is_built or rounds > 1 or not draws_one_error
    if not has_steps and (error is None) == (p is None):
        raise QecKitError(
            "Give either an error, as --error X0, a rate to draw one, as -p 0.1, or a fault in the "
            "round, as --fault X7@2."
        )
    if extraction == "":
        raise QecKitError("--extraction is empty. Give a style such as flag, or leave it out.")
    if p is None and draws_one_error and (given := typed_flags(context, ("noise", "bias"))):
        raise QecKitError(
            f"Without a rate no random error is drawn, so {' and '.join(given)} would do nothing. "
            "Give a rate, as -p 0.1, in place of --error, or leave the noise out."
        )
    memory = CorrectionRound(
        loaded,
        state,
        seed,
        extraction=extraction,
        max_qubits=max_qubits,
        schedule=schedule,
        first_qubit=reading.first_qubit,
        keep_tableaus=tableau,
    )
    if plot is not None:
        _check_plot(memory, plot)
    if error is not None:
        memory.inject(error)
    if has_steps:
        injected = memory.residual
        with Progress("Tracing") as progress:
            for done, own in enumerate(faults):
                memory.run_round(own, noise=given_noise, p=p, bias=bias, calibration=calibration)
                progress.update(fraction=done / rounds)
        correction, is_minimum = memory.finish(), False
        total = (memory.residual * correction).unsigned()
    else:
        total = injected = _inject(memory, error, p, noise, bias)
        correction, is_minimum = _correct_once(memory)
    if plot is not None:
        _draw(memory, rounds, plot)
    if as_json:
        listed = [round_json(record, loaded.n) for record in memory.rounds[:rounds]]
        if injected.weight:
            start = f"{shown(injected.unsigned())}@start"
            listed[0]["faults"] = [start, *memory.rounds[0].faults]
        print_json(
            {
                "error": str(total),
                "syndrome": memory.rounds[-1].syndrome,
                "correction": str(correction),
                "logical_error": memory.logical_error,
                "rounds": listed,
            }
            | ({"tableaus": list(map(_tableau_json, memory.tableaus))} if tableau else {})
        )
        return
    ket, last = ",".join(memory.states), qubit_number(loaded.n - 1)
    say(f"1. Prepare logical |{ket}> of {loaded.name} on qubits {qubit_number(0)} to {last}.")
    say("   Every generator now has the value +1.")
    if tableau:
        say("   A row of the tableau is an operator that has the value +1 in the present state.")
        say("   A mark shows each sign that differs from the prepared one. A round has a tableau")
        say("   after its H gates, after all its two-qubit gates, and after MR, which measures")
        say("   the ancillas and resets them. The layer 7+1 is the first after two-qubit layer 7.")
    _print_tableaus(memory, "the preparation")
    if has_steps:
        print_rounds(memory, correction)
    else:
        _print_one_round(memory, injected, correction, is_minimum)
    residual = shown(memory.residual)
    say(f"\n5. Apply it. Error and correction together are {residual},")
    say(f"   {_describe_residual(memory)}.")
    _print_tableaus(memory, "the correction")
    _print_readout(memory)


def _tableau_json(view: TableauView) -> dict[str, object]:
    return {
        "step": view.step,
        "stabilizers": list(map(str, view.stabilizers)),
        "labels": [row.label for row in view.code_rows + view.ancilla_rows],
    }


def _print_tableaus(memory: CorrectionRound, step: str) -> None:
    """Those that were kept of this step, or of this round."""
    for view in memory.tableaus:
        if view.step.partition(",")[0] == step:
            say("\n" + textwrap.indent(str(view), "     "))


def _draws_one_error(noise: str, bias: float | None) -> bool:
    """Whether the noise is only a Pauli error on the data qubits, at the rate that -p gives."""
    from qeckit.noise.models import NoiseSpecification

    specification = NoiseSpecification.parse(noise, bias)
    return specification.has_only_data_paulis and specification.depends_on_p


def _inject(
    memory: CorrectionRound, error: str | None, p: float | None, noise: str, bias: float | None
) -> Pauli:
    """The typed error, which is already in place, or else a random one."""
    from qeckit.algebra.pauli import Pauli

    if p is None:
        return Pauli(error or "", memory.code.n, first_qubit=memory.first_qubit)
    return memory.inject_random(p, noise, bias)


def _correct_once(memory: CorrectionRound) -> tuple[Pauli, bool]:
    from qeckit.analysis.syndromes import minimum_weight_correction

    correction, is_minimum = minimum_weight_correction(memory.code, memory.extract_syndrome())
    memory.correct(correction)
    return correction, is_minimum


def _check_plot(memory: CorrectionRound, path: str) -> None:
    from qeckit.api.correction import round_of
    from qeckit.plots.round_diagram import check_drawable
    from qeckit.plots.style import check_figure_path

    check_figure_path(path)
    check_drawable(round_of(memory))


def _draw(memory: CorrectionRound, rounds: int, path: str) -> None:
    from qeckit.plots.round_diagram import fault_diagram
    from qeckit.plots.style import offscreen_axes, save_figure

    diagram = fault_diagram(memory.rounds[: min(rounds, _MOST_DRAWN_ROUNDS)])
    save_figure(diagram.draw(offscreen_axes(diagram.size)), path)
    cut = f", with the first {_MOST_DRAWN_ROUNDS} rounds" if rounds > _MOST_DRAWN_ROUNDS else ""
    note(f"Wrote {path}{cut}")


def _print_one_round(
    memory: CorrectionRound, injected: Pauli, correction: Pauli, is_minimum: bool
) -> None:
    syndrome, found = memory.rounds[0].syndrome, correction.sparse(memory.first_qubit)
    say(f"\n2. Inject the error {injected.sparse(memory.first_qubit)}.")
    _print_tableaus(memory, "the error")
    _print_extraction(memory, syndrome)
    _print_tableaus(memory, "round 1")
    quality = "A minimum-weight error" if is_minimum else "The lowest-weight error found in time"
    say(f"\n4. Decode. {quality} with the syndrome {syndrome} is {found}.")


def _print_extraction(memory: CorrectionRound, syndrome: str) -> None:
    from qeckit.algebra.pauli import readable

    say("\n3. Extract the syndrome. Each ancilla gets H, controls its generator's Paulis, gets H")
    say("   and is measured. It reads 1 if the error anticommutes with the generator.")
    first = memory.first_qubit
    rows = [("generator", "ancilla", "reads", "controlled gates")]
    for index, generator in enumerate(memory.code.generators):
        gates = " ".join(f"C{pauli}→{qubit + first}" for qubit, pauli in generator.terms)
        ancilla = str(memory.code.n + index + first)
        rows.append((readable(generator), ancilla, syndrome[index], gates))
    print_table(rows, 5)


def _describe_residual(memory: CorrectionRound) -> str:
    from qeckit.analysis.classification import logical_paulis

    residual, code = memory.residual, memory.code
    if not memory.logical_error:
        return (
            "a stabilizer, which does nothing to the state" if residual.weight else "the identity"
        )
    return f"which acts as logical {logical_paulis(code, residual).sparse(memory.first_qubit)}"


def _print_readout(memory: CorrectionRound) -> None:
    from qeckit.algebra.pauli import readable
    from qeckit.gadgets.preparation import STATES, logical_operator

    say("\n6. Measure the logical operators of the prepared state.")
    rows, changed = [("logical", "operator", "prepared", "measured")], False
    for index, result in enumerate(memory.measure_logicals()):
        sign, pauli = STATES[memory.states[index]][0], STATES[memory.states[index]][1]
        measured = "-" if result.outcome else "+"
        changed |= measured != sign
        operator = readable(logical_operator(memory.code, pauli, index))
        rows.append((f"{pauli}{index + memory.first_qubit}", operator, sign + "1", measured + "1"))
    print_table(rows, 5)
    if not any(step.faults or step.error.weight for it in memory.rounds for step in it.steps):
        say("\nNothing went wrong, so there was nothing to correct.")
    elif not memory.logical_error:
        say("\nThe error was corrected.")
    elif changed:
        say("\nLogical error: the stored state has changed.")
    else:
        say("\nLogical error, though this state happens not to feel it. Try another --state.")


_LABELS_A_LINE = 6


def faults_by_round(faults: list[str], rounds: int) -> list[list[str]]:
    """A fault is in the first round, unless it ends with a colon and its round."""
    sorted_faults: list[list[str]] = [[] for _ in range(rounds)]
    for text in faults:
        fault, colon, number = (part.strip() for part in text.partition(":"))
        if colon and not (number.isdecimal() and 1 <= int(number) <= rounds):
            raise QecKitError(
                f"The fault '{shorten(text)}' is in no round from 1 to {rounds}. Write X7@3:2 for "
                "round 2, and give enough --rounds."
            )
        sorted_faults[int(number) - 1 if colon else 0].append(fault)
    return sorted_faults


def round_json(record: RoundRecord, n: int) -> dict[str, object]:
    """`error` is what the data qubits carry after the round."""
    return {
        "syndrome": record.syndrome,
        "faults": record.faults,
        "events": record.events,
        "flags": record.flags,
        "error": "+" + record.steps[-1].error.letters[:n],
    } | ({"rejections": list(record.rejections)} if record.rejections else {})


def _grouped(labels: tuple[str, ...]) -> list[str]:
    """Neighbours with one role become one label, such as "|0> block 7 to 13"."""
    groups = []
    for role, own in itertools.groupby(labels, lambda label: label.rpartition(" ")[0]):
        first, *later = (label.rpartition(" ")[2] for label in own)
        groups.append(f"{role} {first} to {later[-1]}" if later else f"{role} {first}")
    return groups


def print_rounds(memory: CorrectionRound, correction: Pauli) -> None:
    """Steps 2 to 4: the rounds, the perfect one that closes them, and the decoding."""
    *rounds, closing = memory.rounds
    count = "one round" if len(rounds) == 1 else f"{len(rounds)} rounds"
    say(f"\n2. Run {count}. An X on a gate's control spreads to its target, as the gate's Pauli.")
    say("   An error on the target that anticommutes with that Pauli spreads back as a Z.")
    n = memory.code.n
    ancillas = _grouped(closing.qubits[n:])
    for start in range(0, len(ancillas), _LABELS_A_LINE):
        say("     " + ", ".join(ancillas[start : start + _LABELS_A_LINE]))
    if (given := rounds[0].steps[0].error).weight and not rounds[0].steps[0].faults:
        say(f"   The data qubits start with the error {given.sparse(memory.first_qubit)}.")
    _print_tableaus(memory, "the error")
    for number, record in enumerate(rounds, 1):
        say(f"\n   Round {number}")
        if record.faults or record.rejections or number == 1:
            say(textwrap.indent(str(record), "     "))
        else:
            say(f"     no faults; {str(record).splitlines()[-1]}")
        _print_tableaus(memory, f"round {number}")
    error = closing.steps[-1].error
    left = error.from_terms(n, [it for it in error.terms if it[0] < n]).sparse(memory.first_qubit)
    say(f"\n3. Close with a perfect round. The data qubits carry {left}:")
    say(f"   syndrome {closing.syndrome}, detection events {closing.events}.")
    _print_tableaus(memory, f"round {len(memory.rounds)}")
    found = correction.sparse(memory.first_qubit)
    say(f"\n4. Decode the events and flags of all rounds together. The correction is {found}.")
