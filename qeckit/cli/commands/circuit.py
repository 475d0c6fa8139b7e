"""The command that builds an experiment's circuit and proves its circuit distance."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from qeckit.cli import options
from qeckit.cli.checks import typed_flags
from qeckit.cli.options import PICTURES
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import (
    QecKitError,
    QecKitWarning,
    check_time_limit,
    report_ignored,
    shorten,
)
from qeckit.support.files import check_writable

if TYPE_CHECKING:
    from qeckit.analysis.circuit_distance import CircuitDistance
    from qeckit.circuits.circuit import Circuit
    from qeckit.codes.subsystem_code import AnyCode
    from qeckit.experiments.experiment import Experiment, Step
    from qeckit.extraction.strategy import Round
    from qeckit.faults.model import FaultModel

_DEFAULT_P = 0.001
_MOST_SHOWN_STEPS = 200
_NOISE_FLAGS = ("noise", "p", "bias", "erasure_fraction", "calibration")
_BUILDING_FLAGS = (
    "rounds",
    "basis",
    "extraction",
    "max_qubits",
    "schedule",
    "logical",
    "save_schedule",
)
# The number in a term such as X3, or a target of a gate.
_QUBIT = re.compile(r"(?:(?<=\b[XYZ])|(?<=[ !]))[0-9]+\b")


def circuit(
    context: Context,
    code: options.CodeOrCircuit = None,
    noise: options.NoiseOrCircuitLevel = None,
    p: Annotated[
        float | None,
        options.of_experiment(
            "-p", metavar="P", help="The physical error rate. The default is 0.001."
        ),
    ] = None,
    time_limit: Annotated[
        float,
        Option(
            metavar="S",
            help="The most seconds for the circuit distance. One that is not proven by then "
            "is given as a lower and an upper bound.",
        ),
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
        Option(
            metavar="FILE",
            help="Write the order of the round's gates to a .json file, which --schedule reads.",
        ),
    ] = None,
    qasm_version: options.QasmVersion = None,
    *,
    building: options.ExperimentFlags,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Build a code's noisy circuit, and find its circuit distance.

    The circuit is a memory experiment, which measures the generators round after round, or a
    logical program. Its circuit distance is the fewest faults that cause a logical error and no
    detection event.
    """
    from qeckit.circuits.circuit import Circuit
    from qeckit.faults.gauge_detectors import without_gauge_detectors
    from qeckit.formats.circuits.files import qasm_version_for

    _check_settings(time_limit, workers, output, save_schedule)
    qasm_version_for(output, qasm_version)
    experiment, rate = _experiment(context, reading.source(code), noise, p, building)
    built, round_ = experiment.at(rate), experiment.round
    if save_schedule is not None:
        _save_schedule(experiment, save_schedule)
    if output is not None and Path(output).suffix.lower() == ".qasm" and isinstance(built, Circuit):
        _export_for_hardware(experiment, built, output, qasm_version)
    elif output is not None:
        _export(built, round_, output, building.allow_gauge_detectors)
    if isinstance(built, Circuit) and building.allow_gauge_detectors:
        built = without_gauge_detectors(built)
    found = None
    is_all_random = experiment.steps is not None and not built.num_observables
    if not is_all_random and (not isinstance(built, Circuit) or built.is_noisy):
        found = _distance(built, time_limit, workers)
    if found and (loss := experiment.loss(found)):
        note(loss)
    labels, steps = experiment.code_labels, experiment.steps
    sizes = {"detectors": built.num_detectors, "observables": built.num_observables}
    if as_json:
        print_json(
            {
                "qubits": built.num_qubits if isinstance(built, Circuit) else None,
                "physical_qubits": experiment.qubits,
                "layers_per_round": round_ and round_.two_qubit_layers,
                "circuit_distance": found.to_json() if found else None,
                "extraction": round_.style if round_ else labels and labels.extraction,
                "rounds": experiment.total_rounds,
                **sizes,
                "witness": [fault._asdict() for fault in found.witness] if found else None,
            }
            | ({} if steps is None else {"steps": [step._asdict() for step in steps]})
        )
        return
    lacking = "a deterministic result" if is_all_random else "noise"
    say(f"{experiment.name}: circuit distance {found or f'not defined without {lacking}'}\n")
    print_table([*experiment.describe(rate), *sizes.items()], 2)
    if steps is not None:
        _print_steps(steps)
    _print_witness(found)


def _print_steps(steps: list[Step]) -> None:
    rows = [(shorten(it.operation, 50), *it[1:]) for it in steps[:_MOST_SHOWN_STEPS]]
    say()
    print_table([("step", "method", "rounds", "qubits"), *rows], 2)
    if len(steps) > len(rows):
        say(f"  and {len(steps) - len(rows):,} more, which --json lists")


def _check_settings(
    time_limit: float, workers: int | None, output: str | None, save_schedule: str | None
) -> None:
    from qeckit.formats.circuits.files import ERROR_MODEL_ENDING, check_circuit_path
    from qeckit.support.budget import worker_count

    check_time_limit(time_limit)
    worker_count(workers)
    if output is not None and Path(output).suffix.lower() in (ERROR_MODEL_ENDING, *PICTURES):
        check_writable(output)
    elif output is not None:
        check_circuit_path(output)
    if save_schedule is not None:
        check_writable(save_schedule)


def _experiment(
    context: Context,
    source: AnyCode | Experiment,
    noise: str | None,
    p: float | None,
    building: options.ExperimentFlags,
) -> tuple[Experiment, float | None]:
    """The experiment, and its error rate. A flag that it has no use for is refused."""
    from qeckit.api.experiments import ExperimentOptions, with_annotations
    from qeckit.api.noise import noise_specification
    from qeckit.experiments.experiment import CircuitExperiment, Experiment

    is_circuit = isinstance(source, CircuitExperiment)
    if building.allow_gauge_detectors and not is_circuit:
        report_ignored("allow_gauge_detectors", "it is for a circuit, and none was given")
    if isinstance(source, Experiment):
        _check_nothing_is_built(context, source, is_circuit)
    is_noiseless = isinstance(source, CircuitExperiment) and not source.circuit.is_noisy
    if is_circuit and not is_noiseless and (given := typed_flags(context, _NOISE_FLAGS)):
        raise QecKitError(
            f"{source.name} has noise of its own, so it takes no {' or '.join(given)}. To "
            "replace that noise, first use `qeckit convert --without-noise`."
        )
    parsed = noise_specification(
        noise, "circuit", p, building.bias, building.erasure_fraction, building.calibration
    )
    rate = _DEFAULT_P if p is None and parsed.depends_on_p else p
    parsed.at(rate)  # A bad p is refused before any search starts.
    chosen = ExperimentOptions(
        noise=parsed,
        is_noise_given=is_noiseless,
        rounds=building.rounds,
        basis=building.basis,
        extraction=building.extraction,
        max_qubits=building.max_qubits,
        schedule=building.schedule,
        logical=building.logical,
    )
    # Without noise there is no distance to find, so any circuit can be drawn as it is.
    if building.annotate or not is_noiseless or rate != 0 or parsed.calibration:
        (source,) = with_annotations([source], building.annotate)
    return chosen.experiment(source), rate


def _check_nothing_is_built(context: Context, source: Experiment, is_circuit: bool) -> None:
    given = typed_flags(context, _BUILDING_FLAGS)
    if is_circuit and given:
        raise QecKitError(
            f"{source.name} is a circuit already, and {' and '.join(given)} would say how to "
            "build a code's circuit. Leave them out."
        )
    if not is_circuit and (
        given or typed_flags(context, _NOISE_FLAGS) or context.params["first_qubit"]
    ):
        raise QecKitError(
            f"{source.name} is a detector error model, with no gates to build or to add noise "
            "to. Give only --time-limit, --workers, -o and --json."
        )


def _save_schedule(experiment: Experiment, path: str) -> None:
    from qeckit.experiments.logical.experiment import LogicalExperiment
    from qeckit.experiments.memory import MemoryExperiment
    from qeckit.formats.schedules import write_schedule

    if isinstance(experiment, LogicalExperiment):
        experiment = experiment.memory
    assert isinstance(experiment, MemoryExperiment)
    if (written := experiment.extraction.written_schedule()) is None:
        raise QecKitError("This extraction follows no schedule. Leave out --save-schedule.")
    write_schedule(written, path)
    note(f"Wrote {path}")


def _export_for_hardware(
    experiment: Experiment, built: Circuit, output: str, qasm_version: int | None
) -> None:
    from qeckit.formats.circuits.files import save_circuit
    from qeckit.formats.circuits.qasm.writing import IdealisedPartsWarning

    with warnings.catch_warnings():
        if idealised := experiment.idealised_parts():
            warnings.warn(idealised, QecKitWarning, stacklevel=2)
            warnings.simplefilter("ignore", IdealisedPartsWarning)
        save_circuit(built.without_noise(), output, qasm_version=qasm_version)
    note(f"Wrote {output}, without the noise, which QASM cannot hold")


def _export(
    built: Circuit | FaultModel, round_: Round | None, output: str, allow_gauge_detectors: bool
) -> None:
    from qeckit.faults.model import FaultModel
    from qeckit.formats.circuits.files import ERROR_MODEL_ENDING, save_circuit, save_error_model

    ending, remark = Path(output).suffix.lower(), ""
    if ending == ERROR_MODEL_ENDING:
        if not isinstance(built, FaultModel):
            built = FaultModel.from_circuit(built, allow_gauge_detectors=allow_gauge_detectors)
        save_error_model(built, output)
    elif isinstance(built, FaultModel):
        raise QecKitError(
            f"A detector error model has no gates to write to {output}. End it in .dem."
        )
    elif ending in PICTURES:
        remark = _draw(built, round_, output)
    else:
        save_circuit(built, output)
    note(f"Wrote {output}{remark}")


def _distance(source: Circuit | FaultModel, seconds: float, workers: int | None) -> CircuitDistance:
    from qeckit.analysis.circuit_distance import circuit_distance

    found = circuit_distance(source, time_limit=seconds, workers=workers)
    if not found.exact:
        cause = "Interrupted" if found.interrupted else "Raise --time-limit to narrow the bounds"
        note(f"The circuit distance is still open: {found}. {cause}.")
    return found


def _draw(built: Circuit, round_: Round | None, output: str) -> str:
    """A code's round if it fits, and else the whole circuit. Returns a remark on what was drawn."""
    from qeckit.algebra.pauli import qubit_number
    from qeckit.formats.circuits.files import save_circuit
    from qeckit.plots.circuit_diagram import ColumnDiagram, Diagram
    from qeckit.plots.round_diagram import can_draw, generator_diagram
    from qeckit.plots.style import offscreen_axes, save_figure

    if Path(output).suffix.lower() == ".svg" and not (round_ and can_draw(round_)):
        save_circuit(built, output)  # Stim draws a timeline of any size.
        return ""
    diagram: ColumnDiagram
    if round_ is None:
        labels = [f"q{qubit_number(qubit)}" for qubit in range(built.num_qubits)]
        diagram = Diagram(built, labels, noise=False)
    else:
        diagram = generator_diagram(round_)
    save_figure(diagram.draw(offscreen_axes(diagram.size)), output)
    return ": one round, with each gate's layer above it" if round_ else ""


def _print_witness(found: CircuitDistance | None) -> None:
    if found and found.witness:
        say("\nAs a witness of that distance, these faults flip an observable and no detector")
        layers = [[] if it.layer is None else [f"tick {it.layer}"] for it in found.witness]
        rows = [
            (*own, _renumbered(it.error), _renumbered(it.place))
            for own, it in zip(layers, found.witness, strict=True)
        ]
        print_table(rows, 2)


def _renumbered(text: str) -> str:
    from qeckit.algebra.pauli import qubit_number

    return _QUBIT.sub(lambda match: str(qubit_number(int(match[0]))), text)
