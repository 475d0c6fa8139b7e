"""The command that walks through one round of error correction."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import print_json, print_table, say
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from qeckit.protocols.correction import CorrectionRound


def trace(
    code: options.Code = None,
    error: Annotated[
        str | None, Option(metavar="PAULI", help="The error to inject, as XIIZI or 'X0 Z3'.")
    ] = None,
    p: Annotated[
        float | None, Option("-p", metavar="P", help="Draw a random error at this rate instead.")
    ] = None,
    noise: Annotated[
        str, Option(metavar="MODEL", help="For -p: bit-flip, phase-flip, depolarizing or biased.")
    ] = "depolarizing",
    bias: Annotated[float | None, Option(metavar="ETA", help=options.BIAS_HELP)] = None,
    state: Annotated[
        str, Option("--state", metavar="STATE", help="The logical state: 0, 1, +, -, +i or -i.")
    ] = "0",
    seed: options.Seed = None,
    hx: options.Hx = None,
    hz: options.Hz = None,
    layout: options.Layout = None,
    as_json: options.Json = False,
) -> None:
    """Follow one round of error correction on the tableau simulator, step by step."""
    from qeckit.algebra.pauli import Pauli
    from qeckit.analysis.syndromes import minimum_weight_correction, syndrome_text
    from qeckit.formats.loading import load_stabilizer_code
    from qeckit.protocols.correction import CorrectionRound

    loaded = load_stabilizer_code(code, hx=hx, hz=hz, layout=layout)
    if (error is None) == (p is None):
        raise QecKitError("Give either an error, as --error X0, or a rate to draw one, as -p 0.1.")
    memory = CorrectionRound(loaded, state, seed)
    if p is None:
        memory.inject(injected := Pauli(error or "", loaded.n))
    else:
        injected = memory.inject_random(p, noise, bias)
    syndrome = syndrome_text(memory.extract_syndrome())
    correction, is_minimum = minimum_weight_correction(loaded, syndrome)
    memory.correct(correction)
    if as_json:
        print_json(
            {
                "error": str(injected),
                "syndrome": syndrome,
                "correction": str(correction),
                "logical_error": memory.logical_error,
            }
        )
        return
    ket = ",".join(memory.states)
    say(f"1. Prepare logical |{ket}> of {loaded.name} on qubits 0 to {loaded.n - 1}.")
    say("   Every generator now has the value +1.")
    say(f"\n2. Inject the error {injected.sparse()}.")
    _print_extraction(memory, syndrome)
    quality = "A minimum-weight error" if is_minimum else "The lowest-weight error found in time"
    say(f"\n4. Decode. {quality} with the syndrome {syndrome} is {correction.sparse()}.")
    say(f"\n5. Apply it. Error and correction together are {memory.residual.sparse()},")
    say(f"   {_describe_residual(memory)}.")
    _print_readout(memory)


def _print_extraction(memory: CorrectionRound, syndrome: str) -> None:
    from qeckit.algebra.pauli import readable

    say("\n3. Extract the syndrome. Each ancilla gets H, controls its generator's Paulis, gets H")
    say("   and is measured. It reads 1 if the error anticommutes with the generator.")
    rows = [("generator", "ancilla", "reads", "controlled gates")]
    for index, generator in enumerate(memory.code.generators):
        gates = " ".join(f"C{pauli}→{qubit}" for qubit, pauli in generator.terms)
        rows.append((readable(generator), str(memory.code.n + index), syndrome[index], gates))
    print_table(rows, 5)


def _describe_residual(memory: CorrectionRound) -> str:
    from qeckit.analysis.classification import logical_paulis

    residual, code = memory.residual, memory.code
    if not memory.logical_error:
        return (
            "a stabilizer, which does nothing to the state" if residual.weight else "the identity"
        )
    return f"which acts as logical {logical_paulis(code, residual).sparse()}"


def _print_readout(memory: CorrectionRound) -> None:
    from qeckit.algebra.pauli import readable
    from qeckit.protocols.preparation import STATES, logical_operator

    say("\n6. Measure the logical operators of the prepared state.")
    rows, changed = [("logical", "operator", "prepared", "measured")], False
    for index, result in enumerate(memory.measure_logicals()):
        sign, pauli = STATES[memory.states[index]][0], STATES[memory.states[index]][1]
        measured = "-" if result.outcome else "+"
        changed |= measured != sign
        operator = readable(logical_operator(memory.code, pauli, index))
        rows.append((f"{pauli}{index}", operator, sign + "1", measured + "1"))
    print_table(rows, 5)
    if not memory.logical_error:
        say("\nThe error was corrected.")
    elif changed:
        say("\nLogical error: the stored state has changed.")
    else:
        say("\nLogical error, though this state happens not to feel it. Try another --state.")
