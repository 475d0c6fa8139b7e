"""Arguments that several commands share."""

from __future__ import annotations

import functools
import inspect
import json
import math
import typing
import warnings
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qeckit.cli.output import note
from qeckit.decoders.registry import DECODERS
from qeckit.support.errors import QecKitError, QecKitWarning, check_positive, shorten

if TYPE_CHECKING:
    from qeckit.codes.stabilizer_code import StabilizerCode
    from qeckit.codes.subsystem_code import AnyCode
    from qeckit.experiments.experiment import Experiment

CODE_HELP = "A name (steane), a family member (surface:5), generators (XXXX,ZZZZ) or a file."
BIAS_HELP = "How much likelier Z errors are than the others, as pZ / (pX + pY)."
_CHECKS_HELP = "checks of a CSS code: a file, or rows such as 110,011. Either half will do alone."

# A flag in each panel of the help.
of_code = functools.partial(Option, rich_help_panel="Code from files")
of_experiment = functools.partial(Option, rich_help_panel="Experiment")
of_estimate = functools.partial(Option, rich_help_panel="Estimate")
of_long_runs = functools.partial(Option, rich_help_panel="Long runs")

Code = Annotated[str | None, Argument(metavar="CODE", help=CODE_HELP, show_default=False)]
Hx = Annotated[str | None, of_code("--hx", metavar="FILE", help=f"The X {_CHECKS_HELP}")]
Hz = Annotated[str | None, of_code("--hz", metavar="FILE", help=f"The Z {_CHECKS_HELP}")]
Layout = Annotated[
    str | None,
    of_code(
        metavar="ORDER",
        help="The order of a check matrix's columns: xz (the default), zx or interleaved.",
    ),
]
Json = Annotated[bool, Option("--json", metavar="", help="Print one JSON value instead of text.")]
Seed = Annotated[
    int | None,
    Option(
        metavar="S", help="The seed of the random numbers. The same seed gives the same output."
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="The number of cores to use. The default is all of them.")
]
MemoryLimit = Annotated[
    float | None,
    of_long_runs(
        metavar="GB",
        help="The most memory for all workers together. The default is half the machine's.",
    ),
]
Scheduler = Annotated[
    str | None, of_long_runs(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
_NOISE_HELP = (
    "The noise model. Under bit-flip, phase-flip, depolarizing, biased and erasure, only the "
    "data qubits suffer errors. phenomenological and phenomenological-bit-flip also misread "
    "syndrome bits. Under circuit and si1000, every operation can fail. You can also list rates: "
    "`two_qubit_gate=p,idle=0.1p,readout=0.02`."
)
# None means that it was not typed, and only then may a circuit's own noise stand.
NoiseOrDepolarizing = Annotated[
    str | None,
    of_experiment(
        metavar="MODEL",
        help=_NOISE_HELP + " The default is depolarizing, or a circuit's own noise.",
    ),
]
NoiseOrCircuitLevel = Annotated[
    str | None,
    of_experiment(
        metavar="MODEL", help=_NOISE_HELP + " The default is circuit, or a circuit's own noise."
    ),
]
Bias = Annotated[
    float | None,
    of_experiment(
        metavar="ETA",
        help="How much likelier Z errors are than the others, as pZ / (pX + pY). It "
        "applies to biased, phenomenological, circuit and si1000 noise.",
    ),
]
ErasureFraction = Annotated[
    float | None,
    of_experiment(
        metavar="F",
        help="The share of two-qubit gate faults that are heralded erasures of both qubits.",
    ),
]
Calibration = Annotated[
    str | None,
    of_experiment(
        metavar="FILE",
        help="A .csv file of rates by qubit and by pair, with the columns kind,qubits,p. What no "
        "row covers comes from --noise and -p.",
    ),
]
Rounds = Annotated[
    int | None,
    of_experiment(
        metavar="R",
        help="The number of noisy rounds. The default is the distance, or 1 if "
        "measurement is perfect. With --logical, it is the number of rounds in each "
        "surgery.",
    ),
]
Basis = Annotated[
    str,
    of_experiment(
        metavar="B",
        help="The logical operators that are tracked: both, x or z. With x or z, every "
        "qubit is prepared and read in that basis, as on a device. That needs a code "
        "that is CSS, up to one-qubit Cliffords.",
    ),
]
_EXTRACTION_HELP = (
    "How the generators are measured: with one ancilla each (bare), with flag qubits (flag, "
    "shared-flag), with cat states (shor), or with encoded ancillas (steane, knill). auto "
    "chooses among the first four by their estimated error rate."
)
Extraction = Annotated[str, of_experiment(metavar="E", help=_EXTRACTION_HELP)]
Extractions = Annotated[
    list[str] | None,
    of_experiment(
        "--extraction", metavar="E", help=_EXTRACTION_HELP + " Repeat it to compare styles."
    ),
]
MaxQubits = Annotated[
    int | None,
    of_experiment(metavar="N", help="Measure and reuse ancillas, so that N qubits are enough."),
]
Schedule = Annotated[
    str | None,
    of_experiment(
        metavar="FILE",
        help="Take the order of the gates from this .json file, and do not search for one.",
    ),
]
Logical = Annotated[
    str | None,
    of_experiment(
        metavar="PROGRAM",
        help="Run this Stim circuit on the logical qubits, in place of a memory: a file, or text "
        "such as 'H 0; CX 0 1; M 0 1'.",
    ),
]
_DECODER_HELP = f"The decoder: {', '.join(DECODERS[:-1])} or {DECODERS[-1]}."
Decoder = Annotated[str, of_estimate(metavar="D", help=_DECODER_HELP)]
Decoders = Annotated[
    list[str] | None,
    of_estimate(
        "--decoder",
        metavar="D",
        help=_DECODER_HELP + " The default is auto. Repeat it to compare decoders.",
    ),
]
DecoderOptions = Annotated[
    list[str] | None,
    of_estimate(
        "--decoder-option",
        metavar="KEY=VALUE",
        help="A setting of the decoder, such as osd_order=10. May be repeated.",
    ),
]
OptionsOfDecoders = Annotated[
    list[str] | None,
    of_estimate(
        "--decoder-option",
        metavar="KEY=VALUE",
        help="A setting such as osd_order=10, which goes to each decoder that has it, or "
        "bposd.split=true, which goes to one. It may be repeated.",
    ),
]
PostselectDetectors = Annotated[
    str | None,
    of_estimate(
        metavar="LIST",
        help="Discard the shots in which one of these detectors fires, such as 0,5,8-12, "
        "and decode the rest.",
    ),
]
AllowGaugeDetectors = Annotated[
    bool,
    of_experiment(
        "--allow-gauge-detectors",
        metavar="",
        help="Accept a circuit with detectors that are random without noise, as Stim does.",
    ),
]
Annotate = Annotated[
    bool,
    of_experiment(
        "--annotate",
        metavar="",
        help="Find the detectors that a circuit lacks, and its observables if it has "
        "none. This is the default for a circuit that has neither.",
    ),
]
CodeOrCircuit = Annotated[
    str | None,
    Argument(metavar="CODE", help=CODE_HELP + " Or a .stim or .dem file.", show_default=False),
]
Results = Annotated[
    list[str],
    Argument(
        metavar="RESULTS",
        help="The files that `simulate --out` or `decode --out` wrote, or CSV files from sinter.",
        show_default=False,
    ),
]
PerRound = Annotated[
    bool, Option("--per-round", metavar="", help="Use rates per round, not per shot.")
]


PerLogicalQubit = Annotated[
    bool,
    Option(
        "--per-logical-qubit",
        metavar="",
        help="Show the rate of one logical qubit, so that codes of different k compare fairly.",
    ),
]


def in_bytes(gigabytes: float | None) -> int | None:
    """The value of --memory-limit, as the library takes it."""
    if gigabytes is None:
        return None
    return math.ceil(check_positive("The memory limit in GB", gigabytes) * 1e9)


def parse_decoder_options(pairs: list[str] | None) -> dict[str, Any]:
    """Values are numbers, true or false, or else text."""
    parsed: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise QecKitError(
                f"The decoder option '{shorten(pair)}' has no value. Write it as osd_order=10."
            )
        decoder, dot, option = key.rpartition(".")
        key = decoder + dot + option.replace("-", "_")
        if key in parsed:
            message = f"The decoder option {key} is given twice, and only the last counts."
            warnings.warn(message, QecKitWarning, stacklevel=2)
        try:
            parsed[key] = json.loads(value.lower())
        except (ValueError, RecursionError):
            parsed[key] = value
        if isinstance(parsed[key], int) and abs(parsed[key]) >= 2**64:
            raise QecKitError(
                f"The decoder option {shorten(key)} is {shorten(value)}, which does not fit in 64 "
                "bits. Give a smaller number."
            )
    return parsed


QasmVersion = Annotated[
    int | None,
    Option(metavar="2|3", help="The version of OpenQASM in a .qasm file. The default is 2."),
]


Gauge = Annotated[
    bool,
    of_code(
        "--gauge",
        metavar="",
        help="Read the operators as gauge generators of a subsystem code. They need not commute.",
    ),
]


FirstQubit = Annotated[
    int,
    Option(metavar="0|1", help="The number of the first qubit in Paulis such as 'X1 Z3'."),
]


SearchTimeLimit = Annotated[
    float, Option(metavar="S", help="The most seconds that the search may take.")
]


def note_numbering(first_qubit: int) -> None:
    """Say so if the output cannot follow --first-qubit."""
    if first_qubit:
        note("Circuits are in Stim's format, so the qubits below, logical ones too, count from 0.")


PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class StabilizerCodeFlags:
    """How a code is read. A command that takes this group has all of its flags."""

    hx: Hx = None
    hz: Hz = None
    layout: Layout = None
    first_qubit: FirstQubit = 0

    def stabilizer_code(self, source: str | None) -> StabilizerCode:
        """The code that the arguments name."""
        from qeckit.api.loading import load_stabilizer_code

        return load_stabilizer_code(source, **vars(self))


@dataclass(frozen=True)
class CodeFlags(StabilizerCodeFlags):
    """The same for a command that also takes subsystem codes."""

    gauge: Gauge = False

    def code(self, source: str | None) -> AnyCode:
        """The code that the arguments name."""
        from qeckit.api.loading import load_code

        return load_code(source, **vars(self))

    def source(self, source: str | None) -> AnyCode | Experiment:
        """The code, circuit or error model that the arguments name."""
        from qeckit.api.loading import load_experiment_source

        if self.hx or self.hz or source is None:
            return self.code(source)
        return load_experiment_source(source, self.layout, self.gauge, self.first_qubit)


@dataclass(frozen=True)
class ExperimentFlags:
    """How an experiment is built, but for `--noise` and `-p`, whose defaults differ by command."""

    bias: Bias = None
    erasure_fraction: ErasureFraction = None
    calibration: Calibration = None
    rounds: Rounds = None
    basis: Basis = "both"
    extraction: Extraction = "auto"
    max_qubits: MaxQubits = None
    schedule: Schedule = None
    logical: Logical = None
    allow_gauge_detectors: AllowGaugeDetectors = False
    annotate: Annotate = False


@dataclass(frozen=True)
class ComparingFlags(ExperimentFlags):
    """The same for a command that takes `--extraction` more than once."""

    extraction: Extractions = None  # type: ignore[assignment]


def with_groups_spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer needs it, with each group of flags replaced by its fields."""
    parameters, groups = list[inspect.Parameter](), {}
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if is_dataclass(group := parameter.annotation) and isinstance(group, type):
            groups[parameter.name] = group
            parameters += _fields_of(group)
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{it.name: values.pop(it.name) for it in _fields_of(group)})
        command(**values)

    vars(run)["__signature__"] = inspect.Signature(
        [it.replace(kind=it.KEYWORD_ONLY) for it in parameters]
    )
    run.__annotations__ = {it.name: it.annotation for it in parameters}
    return run


@functools.cache
def _fields_of(group: type) -> list[inspect.Parameter]:
    hints = typing.get_type_hints(group, include_extras=True)
    fields = inspect.signature(group).parameters.values()
    return [field.replace(annotation=hints[field.name]) for field in fields]
