"""The command that builds a memory experiment and proves its circuit distance."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import check_time_limit

if TYPE_CHECKING:
    from qeckit.analysis.circuit_distance import CircuitDistance


def circuit(
    code: options.CodeOrCircuit = None,
    noise: options.Noise = "circuit",
    p: Annotated[
        float | None,
        Option(
            "-p",
            metavar="P",
            help="The physical error rate. The default is 0.001.",
            rich_help_panel="Experiment",
        ),
    ] = None,
    bias: options.Bias = None,
    rounds: options.Rounds = None,
    basis: options.Basis = "both",
    extraction: options.Extraction = "auto",
    time_limit: Annotated[
        float,
        Option(metavar="S", help="Seconds for the circuit distance; then bounds are reported."),
    ] = 30.0,
    workers: options.Workers = None,
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write a .stim or .qasm file, or draw a .svg or .txt diagram.",
        ),
    ] = None,
    hx: options.Hx = None,
    hz: options.Hz = None,
    layout: options.Layout = None,
    as_json: options.Json = False,
) -> None:
    """Build a fault-tolerant memory circuit, and find its circuit distance."""
    from qeckit.analysis.circuit_distance import circuit_distance
    from qeckit.circuits.noise import depends_on_p, resolve_noise
    from qeckit.circuits.noise_insertion import add_noise
    from qeckit.formats.circuit_formats.circuit_files import check_circuit_path, save_circuit
    from qeckit.formats.loading import NamedCircuit
    from qeckit.protocols.memory import MemoryPlan

    check_time_limit(time_limit)
    if output is not None:
        check_circuit_path(output)
    source = options.code_or_circuit(code, hx, hz, layout)
    rate = 0.001 if p is None and depends_on_p(noise) else p
    resolve_noise(noise, rate, bias)
    plan = None
    if isinstance(source, NamedCircuit):
        keeps_own = source.circuit.is_noisy and p is None and noise == "circuit"
        built = source.circuit if keeps_own else add_noise(source.circuit, noise, rate, bias=bias)
    else:
        built = (plan := MemoryPlan(source, noise, bias, rounds, basis, extraction)).circuit(rate)
    if output is not None:
        drops_noise = Path(output).suffix.lower() == ".qasm"
        save_circuit(built.without_noise() if drops_noise else built, output)
        note(f"Wrote {output}" + ", without the noise, which QASM cannot hold" * drops_noise)
    found = (
        circuit_distance(built, time_limit=time_limit, workers=workers) if built.is_noisy else None
    )
    if found and not found.exact:
        cause = "Interrupted" if found.interrupted else "Raise --time-limit to narrow the bounds"
        note(f"The circuit distance is still open: {found}. {cause}.")
    if plan and found and (loss := plan.loss(found)):
        note(loss)
    summary = {
        "qubits": built.num_qubits,
        "layers_per_round": plan and plan.extraction.two_qubit_layers,
        "circuit_distance": found and found.to_json(),
        "extraction": plan and plan.extraction.style,
        "rounds": plan and plan.rounds,
        "detectors": built.num_detectors,
        "observables": built.num_observables,
        "witness": found and [fault._asdict() for fault in found.witness],
    }
    if as_json:
        print_json(summary)
        return
    say(f"{source.name}: circuit distance {found or 'not defined without noise'}\n")
    rows = plan.describe() if plan else [("qubits", built.num_qubits)]
    print_table(
        [*rows, ("detectors", built.num_detectors), ("observables", built.num_observables)], 2
    )
    _print_witness(found)


def _print_witness(found: CircuitDistance | None) -> None:
    if found and found.witness:
        say("\nFaults that flip an observable and no detector")
        print_table([(f"layer {it.layer}", it.error, it.place) for it in found.witness], 2)
