"""The command that builds a memory experiment and proves its circuit distance."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from qeckit.cli import options
from qeckit.cli.checks import typed_flags
from qeckit.cli.options import PICTURES, FirstQubit, Gauge
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import QecKitError, check_time_limit
from qeckit.support.files import check_writable

if TYPE_CHECKING:
    from qeckit.analysis.circuit_distance import CircuitDistance
    from qeckit.api.loading import NamedModel
    from qeckit.circuits.circuit import Circuit
    from qeckit.experiments.memory import MemoryPlan
    from qeckit.faults.model import FaultModel

_DEFAULT_P = 0.001
_NOISE_FLAGS = ("noise", "p", "bias", "erasure_fraction")
_BUILDING_FLAGS = ("rounds", "basis", "extraction")
# The number in a term such as X3, or a target of a gate.
_QUBIT = re.compile(r"(?:(?<=\b[XYZ])|(?<=[ !]))[0-9]+\b")


def circuit(
    context: Context,
    code: options.CodeOrCircuit = None,
    noise: options.NoiseOrCircuitLevel = None,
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
    erasure_fraction: options.ErasureFraction = None,
    rounds: options.Rounds = None,
    basis: options.Basis = "both",
    extraction: options.Extraction = "auto",
    schedule: options.Schedule = None,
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
            help="Write a .stim, .qasm or .dem file, draw one round as .png, .svg or .pdf, or the "
            "whole circuit as .txt.",
        ),
    ] = None,
    save_schedule: Annotated[
        str | None,
        Option(metavar="FILE", help="Write the round's layers to a .json file, for --schedule."),
    ] = None,
    hx: options.Hx = None,
    hz: options.Hz = None,
    layout: options.Layout = None,
    gauge: Gauge = False,
    first_qubit: FirstQubit = 0,
    allow_gauge_detectors: options.AllowGaugeDetectors = False,
    as_json: options.Json = False,
) -> None:
    """Build a fault-tolerant memory circuit, and find its circuit distance."""
    from qeckit.api.loading import NamedCircuit, NamedModel
    from qeckit.experiments.memory import MemoryPlan
    from qeckit.extraction.given_schedule import written_schedule
    from qeckit.faults.gauge_detectors import without_gauge_detectors
    from qeckit.faults.model import FaultModel
    from qeckit.formats.circuits.files import ERROR_MODEL_ENDING, check_circuit_path
    from qeckit.formats.schedules import read_schedule, write_schedule
    from qeckit.noise.insertion import with_noise
    from qeckit.noise.models import NoiseSpecification
    from qeckit.support.budget import worker_count

    check_time_limit(time_limit)
    worker_count(workers)
    if output is not None and Path(output).suffix.lower() in (ERROR_MODEL_ENDING, *PICTURES):
        check_writable(output)
    elif output is not None:
        check_circuit_path(output)
    if save_schedule is not None:
        check_writable(save_schedule)
    source = options.code_or_circuit(code, hx, hz, layout, gauge, first_qubit)
    if allow_gauge_detectors and not isinstance(source, NamedCircuit):
        raise QecKitError(
            "--allow-gauge-detectors would have no effect, since it is for a circuit, and none was "
            "given. Leave it out."
        )
    if isinstance(source, NamedModel):
        given = typed_flags(context, (*_NOISE_FLAGS, *_BUILDING_FLAGS, "schedule", "save_schedule"))
        if given or first_qubit:
            raise QecKitError(
                f"{source.name} is a detector error model, with no gates to build or to add noise "
                "to. Give only --time-limit, --workers, -o and --json."
            )
        _show_model(source, output, time_limit, workers, as_json)
        return
    parsed = NoiseSpecification.parse("circuit" if noise is None else noise, bias, erasure_fraction)
    rate = _DEFAULT_P if p is None and parsed.depends_on_p else p
    parsed.at(rate)  # A bad p is refused before any search starts.
    plan = None
    if not isinstance(source, NamedCircuit):
        written = None if schedule is None else read_schedule(schedule)
        plan = MemoryPlan(
            source, parsed, rounds=rounds, basis=basis, style=extraction, schedule=written
        )
        if save_schedule is not None:
            write_schedule(written_schedule(plan.extraction), save_schedule)
            note(f"Wrote {save_schedule}")
        built = plan.circuit(rate)
    elif schedule is not None or save_schedule is not None:
        raise QecKitError(
            f"--schedule and --save-schedule are for a code's circuit, and {source.name} is a "
            "circuit already. Leave them out."
        )
    elif typed_flags(context, _BUILDING_FLAGS):
        raise QecKitError(
            "--rounds, --basis and --extraction say how to build a code's circuit, and "
            f"{source.name} is a circuit already. Leave them out."
        )
    elif source.circuit.is_noisy and p is None and noise is None:
        if given := typed_flags(context, _NOISE_FLAGS):
            raise QecKitError(
                f"{source.name} has noise of its own, so it takes no {' or '.join(given)}. To "
                "replace that noise, first use `qeckit convert --without-noise`."
            )
        built = source.circuit
    else:
        built = with_noise(source.circuit, parsed, rate)
    if output is not None and Path(output).suffix.lower() in PICTURES:
        _draw(built, plan, output, first_qubit)
    elif output is not None and Path(output).suffix.lower() == ERROR_MODEL_ENDING:
        _write(FaultModel.from_circuit(built, allow_gauge_detectors=allow_gauge_detectors), output)
    elif output is not None:
        _write(built, output)
    if allow_gauge_detectors:
        built = without_gauge_detectors(built)
    found = _distance(built, time_limit, workers) if built.is_noisy else None
    if plan and found and (loss := plan.loss(found)):
        note(loss)
    summary = {
        "qubits": built.num_qubits,
        "layers_per_round": plan.extraction.two_qubit_layers if plan else None,
        "circuit_distance": found.to_json() if found else None,
        "extraction": plan.extraction.style if plan else None,
        "rounds": plan.rounds if plan else None,
        "detectors": built.num_detectors,
        "observables": built.num_observables,
        "witness": [fault._asdict() for fault in found.witness] if found else None,
    }
    if as_json:
        print_json(summary)
        return
    say(f"{source.name}: circuit distance {found or 'not defined without noise'}\n")
    rows = plan.describe() if plan else [("qubits", built.num_qubits)]
    print_table(
        [*rows, ("detectors", built.num_detectors), ("observables", built.num_observables)], 2
    )
    _print_witness(found, first_qubit)


def _show_model(
    source: NamedModel, output: str | None, time_limit: float, workers: int | None, as_json: bool
) -> None:
    model = source.model
    if output is not None:
        _write(model, output)
    found = _distance(model, time_limit, workers)
    sizes = {"detectors": model.num_detectors, "observables": model.num_observables}
    if as_json:
        unknown = dict.fromkeys(["qubits", "layers_per_round", "extraction", "rounds"])
        witness = [fault._asdict() for fault in found.witness]
        print_json(unknown | sizes | {"circuit_distance": found.to_json(), "witness": witness})
        return
    say(f"{source.name}: circuit distance {found}\n")
    print_table([("errors", model.num_locations), *sizes.items()], 2)
    _print_witness(found)


def _distance(source: Circuit | FaultModel, seconds: float, workers: int | None) -> CircuitDistance:
    from qeckit.analysis.circuit_distance import circuit_distance

    found = circuit_distance(source, time_limit=seconds, workers=workers)
    if not found.exact:
        cause = "Interrupted" if found.interrupted else "Raise --time-limit to narrow the bounds"
        note(f"The circuit distance is still open: {found}. {cause}.")
    return found


def _draw(built: Circuit, plan: MemoryPlan | None, output: str, first_qubit: int) -> None:
    """A code's round if it fits. Otherwise the whole circuit, of any size as Stim's SVG."""
    from qeckit.plots.circuit_diagram import ColumnDiagram, Diagram
    from qeckit.plots.round_diagram import can_draw, generator_diagram
    from qeckit.plots.style import offscreen_axes, save_figure

    if Path(output).suffix.lower() == ".svg" and not (plan and can_draw(plan.extraction)):
        _write(built, output)
        return
    diagram: ColumnDiagram
    if plan is None:
        labels = [f"q{qubit + first_qubit}" for qubit in range(built.num_qubits)]
        diagram = Diagram(built, labels, noise=False)
    else:
        diagram = generator_diagram(plan.extraction, first_qubit)
    save_figure(diagram.draw(offscreen_axes(diagram.size)), output)
    note(f"Wrote {output}" + (": one round, with each gate's layer above it" if plan else ""))


def _write(built: Circuit | FaultModel, output: str) -> None:
    from qeckit.circuits.circuit import Circuit
    from qeckit.formats.circuits.files import ERROR_MODEL_ENDING, save_circuit, save_error_model

    if Path(output).suffix.lower() == ERROR_MODEL_ENDING:
        save_error_model(built, output)
        note(f"Wrote {output}")
    elif not isinstance(built, Circuit):
        raise QecKitError(
            f"A detector error model has no gates to write to {output}. End it in .dem."
        )
    elif Path(output).suffix.lower() == ".qasm":
        save_circuit(built.without_noise(), output)
        note(f"Wrote {output}, without the noise, which QASM cannot hold")
    else:
        save_circuit(built, output)
        note(f"Wrote {output}")


def _print_witness(found: CircuitDistance | None, first_qubit: int = 0) -> None:
    if found and found.witness:
        say("\nFaults that flip an observable and no detector")
        layers = [[] if it.layer is None else [f"tick {it.layer}"] for it in found.witness]
        rows = [
            (*own, _renumbered(it.error, first_qubit), _renumbered(it.place, first_qubit))
            for own, it in zip(layers, found.witness, strict=True)
        ]
        print_table(rows, 2)


def _renumbered(text: str, first_qubit: int) -> str:
    return _QUBIT.sub(lambda match: str(int(match[0]) + first_qubit), text)
