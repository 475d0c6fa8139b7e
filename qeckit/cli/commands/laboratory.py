"""The commands on recorded shots: decode and fit-noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, say
from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from qeckit.laboratory.fitting.noise_fit import NoiseFit
    from qeckit.laboratory.recorded_shots import DecodedShots

_FORMAT_HELP = (
    "The file's format: 01, b8, r8, ptb64, hits, dets, npy or counts. The default follows its "
    "ending"
)
_OTHER_FORMAT_HELP = f"{_FORMAT_HELP}, or else --in-format."
_ESTIMATE = "{:.3e}, 95% interval {:.2e} to {:.2e}"
_MOST_ROWS = 10

Model = Annotated[
    str,
    Argument(metavar="MODEL", help="A .stim or .qasm circuit, or a .dem file.", show_default=False),
]


@dataclass(frozen=True)
class ShotFlags:
    """The files of one run."""

    shots: Annotated[
        str | None, Option("--in", metavar="FILE", help="The file of detection events.")
    ] = None
    measurements: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The file of the circuit's raw measurement results. It takes the place of --in.",
        ),
    ] = None
    in_format: Annotated[str | None, Option(metavar="F", help=f"{_FORMAT_HELP}.")] = None
    sweep: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The file of each shot's sweep bits, which choose Pauli gates in the circuit.",
        ),
    ] = None
    sweep_format: Annotated[str | None, Option(metavar="F", help=_OTHER_FORMAT_HELP)] = None
    appended_observables: Annotated[
        bool,
        Option(
            "--appended-observables",
            metavar="",
            help="In the file of --in, each shot's observables follow its detection events.",
        ),
    ] = False


@dataclass(frozen=True)
class PriorFlags:
    """What turns a circuit into detectors and the probabilities of their errors."""

    noise: Annotated[
        str | None,
        options.of_experiment(
            metavar="MODEL",
            help="The noise that the decoder assumes for a noiseless circuit. It may be "
            "any model of `simulate`, and the default is circuit.",
        ),
    ] = None
    p: Annotated[
        float | None,
        options.of_experiment("-p", metavar="P", help="The physical error rate of --noise."),
    ] = None
    bias: options.Bias = None
    erasure_fraction: options.ErasureFraction = None
    calibration: options.Calibration = None
    allow_gauge_detectors: options.AllowGaugeDetectors = False
    annotate: options.Annotate = False


def decode(
    model: Model,
    *,
    files: ShotFlags,
    obs_in: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="The file of each shot's observables, against which the predictions are checked.",
        ),
    ] = None,
    obs_in_format: Annotated[str | None, Option(metavar="F", help=_OTHER_FORMAT_HELP)] = None,
    building: PriorFlags,
    priors: Annotated[
        str | None,
        options.of_experiment(
            metavar="FILE",
            help="Take the probabilities of the errors from this .dem file, such as "
            "fit-noise writes.",
        ),
    ] = None,
    decoder: options.Decoder = "auto",
    decoder_options: options.DecoderOptions = None,
    postselect_detectors: options.PostselectDetectors = None,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Write each shot's predicted observables."),
    ] = None,
    out_format: Annotated[str | None, Option(metavar="F", help=_OTHER_FORMAT_HELP)] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Add the count to a .jsonl file of results.")
    ] = None,
    rounds: Annotated[
        int | None,
        Option(
            metavar="R",
            help="The number of rounds in the experiment, which gives a rate per round.",
        ),
    ] = None,
    distance: Annotated[
        int | None,
        Option(
            metavar="D",
            help="The distance that is stored with --out. The default is the circuit distance.",
        ),
    ] = None,
    workers: options.Workers = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Decode recorded shots, and count the logical errors.

    A shot is one run of the circuit. Give either its raw results with --measurements, or its
    detection events with --in.
    """
    from qeckit.api.laboratory import decode_file

    if out_format is not None and output is None:
        raise QecKitError(
            "--out-format gives the format of the predictions. Name their file with -o FILE."
        )
    if obs_in_format is not None and obs_in is None:
        raise QecKitError(
            "--obs-in-format gives the format of a file of observables. Name one with --obs-in "
            "FILE."
        )
    found = decode_file(
        model,
        **vars(files),
        **vars(building),
        priors=priors,
        obs_in=obs_in,
        obs_in_format=obs_in_format,
        decoder=decoder,
        decoder_options=options.parse_decoder_options(decoder_options),
        postselect_detectors=postselect_detectors,
        output=output,
        out_format=out_format,
        workers=workers,
        memory_limit=options.in_bytes(memory_limit),
        out=out,
        rounds=rounds,
        distance=distance,
    )
    for path in filter(None, (output, out)):
        note(f"Wrote {path}")
    if as_json:
        print_json(found.to_json())
    else:
        _print_counts(found)


def _print_counts(found: DecodedShots) -> None:
    from qeckit.estimation.rates import binomial_estimate

    rows = [("decoder", found.decoder), ("shots", f"{found.shots:,}")]
    counts = {
        "discards": found.discards,
        "unexplained": found.unexplained,
        "given up on": found.give_ups,
    }
    rows += [(name, f"{count:,}") for name, count in counts.items() if count]
    if found.errors is None:
        rows.append(("errors", "unknown without --obs-in or --appended-observables"))
    elif found.discards == found.shots:
        rows.append(("errors", "unknown, since no shot was kept"))
    else:
        rate = binomial_estimate(found.errors, found.shots - found.discards)
        rows.append(("errors", f"{found.errors:,}"))
        rows.append(("rate per shot", _ESTIMATE.format(*rate)))
    if found.rate_per_round is not None:
        rows.append(("rate per round", _ESTIMATE.format(*found.rate_per_round)))
    print_table(rows, 2)


def fit_noise(
    model: Model,
    *,
    files: ShotFlags,
    building: PriorFlags,
    output: Annotated[
        str | None,
        Option("-o", "--output", metavar="FILE", help="Write the fitted model to a .dem file."),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="FILE",
            help="Draw the detection fractions and pair correlations, as .png, .svg or .pdf.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Learn the probability of each error from recorded shots.

    The fitted model can be given to `decode --priors`. The command also names detectors that fire
    far too often, and correlations that the model lacks.
    """
    from qeckit.api import laboratory
    from qeckit.plots.detection import draw_noise_fit
    from qeckit.plots.style import check_figure_path, save_figure

    if plot is not None:
        check_figure_path(plot)
    fit = laboratory.fit_noise(model, **vars(files), **vars(building), output=output)
    if plot is not None:
        save_figure(draw_noise_fit(fit), plot)
    if as_json:
        print_json(fit.to_json())
    else:
        _print_fit(fit)
    for path in filter(None, (output, plot)):
        note(f"Wrote {path}")


def _print_some(title: str, headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> None:
    if rows:
        say(f"\n{title}")
        print_table([headings, *rows[:_MOST_ROWS]], 2)
    if len(rows) > _MOST_ROWS:
        say(f"  and {len(rows) - _MOST_ROWS:,} more, which --json lists")


def _print_fit(fit: NoiseFit) -> None:
    observed, expected = fit.detection_fractions, fit.expected_fractions
    print_table(
        [
            ("shots", f"{fit.shots:,}"),
            ("mean detection fraction", f"{observed.mean():.4f}"),
            ("  in the given model", f"{expected.mean():.4f}"),
            ("  in the fitted model", f"{fit.fitted_fractions.mean():.4f}"),
            ("noisy detectors", f"{len(fit.noisy_detectors):,}"),
            ("missing correlations", f"{len(fit.missing_correlations):,}"),
        ],
        2,
    )
    places = fit.model.detector_coordinates()

    def name(detector: int) -> str:
        place = ", ".join(f"{it:g}" for it in places[detector])
        return f"D{detector} at ({place})" if place else f"D{detector}"

    _print_some(
        "Detectors that fire far too often",
        ("detector", "observed", "expected"),
        [(name(it), f"{observed[it]:.4f}", f"{expected[it]:.4f}") for it in fit.noisy_detectors],
    )
    _print_some(
        "Correlations that no error of the model explains",
        ("detector", "detector", "probability"),
        [(name(one), name(other), f"{p:.2g}") for one, other, p in fit.missing_correlations],
    )
