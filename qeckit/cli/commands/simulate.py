"""The commands that find logical error rates."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Annotated, Any

from typer import Argument, Exit, Option

from qeckit.cli import options
from qeckit.cli.interrupts import termination_as_interrupt
from qeckit.cli.output import note, print_json, print_table, say, with_flags
from qeckit.support.errors import QecKitError


def simulate(
    codes: Annotated[
        list[str] | None,
        Argument(
            metavar="CODE", help=options.CODE_HELP + " Or a .stim or .dem file.", show_default=False
        ),
    ] = None,
    noise: options.NoiseOrDepolarizing = None,
    p: Annotated[
        list[str] | None,
        options.of_experiment(
            "-p",
            metavar="P",
            help="The physical error rates: 0.01, or 0.001,0.01, or 1e-4:1e-1:10 for ten "
            "log-spaced values. It may be repeated. The default is a range that "
            "suits the noise.",
        ),
    ] = None,
    decoder: options.Decoders = None,
    decoder_options: options.OptionsOfDecoders = None,
    method: Annotated[
        str,
        options.of_estimate(
            metavar="M",
            help="How the rate is found: exact, sample, rare (a rare-event estimate), "
            "spectrum (an extrapolation) or tableau. auto takes the first that is "
            "practical.",
        ),
    ] = "auto",
    postselect: Annotated[
        bool,
        options.of_estimate(
            "--postselect", metavar="", help="Discard every shot with a detection event."
        ),
    ] = False,
    postselect_detectors: options.PostselectDetectors = None,
    budget: Annotated[
        bool,
        options.of_estimate(
            "--budget",
            metavar="",
            help="Also give the error budget, which says how much each kind of fault adds "
            "to the rate.",
        ),
    ] = False,
    max_shots: Annotated[
        float | None, options.of_estimate(metavar="N", help="Sample each point up to N shots.")
    ] = None,
    max_errors: Annotated[
        float | None, options.of_estimate(metavar="N", help="Sample each point up to N failures.")
    ] = None,
    precision: Annotated[
        float | None,
        options.of_estimate(
            metavar="R",
            help="Stop each point at this relative error. Without --max-shots or "
            "--max-errors, the default is 0.1, or ±10%.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        options.of_estimate(
            metavar="S",
            help="The most seconds for each point. Without --max-shots or --max-errors, "
            "the default is 60.",
        ),
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    memory_limit: options.MemoryLimit = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        str | None,
        options.of_long_runs(
            metavar="FILE", help="Keep the results in a .jsonl file, and resume from it."
        ),
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the curves in a .png, .svg or .pdf file.")
    ] = None,
    per_logical_qubit: options.PerLogicalQubit = False,
    *,
    building: options.ComparingFlags,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Estimate logical error rates, and plot them.

    The logical error rate is the probability that a run of the experiment ends with a wrong logical
    state after decoding. Each estimate has a 95% interval.
    """
    from qeckit.api import simulation
    from qeckit.api.loading import check_several_codes
    from qeckit.plots.result_figure import draw_results
    from qeckit.plots.style import check_figure_path, save_figure

    if plot is not None:
        check_figure_path(plot)
        if out is not None and os.path.realpath(out) == os.path.realpath(plot):
            raise QecKitError(f"--out and --plot are both {plot}. Give each a file of its own.")
    elif per_logical_qubit:
        raise QecKitError(
            "--per-logical-qubit is for a figure, and the table has that rate anyway. Add "
            "--plot FILE, or leave it out."
        )
    check_several_codes(codes or [])
    named = replace(reading, hx=None, hz=None)
    sources = [named.source(code) for code in codes or ()]
    if reading.hx or reading.hz or not sources:
        sources.append(replace(reading, layout=None).code(None))
    counts: dict[str, Any] = {"max_shots": max_shots, "max_errors": max_errors}
    flags: dict[str, Any] = vars(building) | {"extraction": building.extraction or "auto"}
    with termination_as_interrupt():
        results = simulation.simulate(
            sources,
            noise=noise,
            p=",".join(p) if p else None,
            decoder=decoder or "auto",
            decoder_options=options.parse_decoder_options(decoder_options),
            method=method,
            postselect=postselect,
            postselect_detectors=postselect_detectors,
            budget=budget,
            precision=precision,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            memory_limit=options.in_bytes(memory_limit),
            scheduler=scheduler,
            out=out,
            **flags,
            **counts,
        )
    if as_json:
        print_json([result.to_json() for result in results])
    else:
        say(with_flags(str(results)))
    if plot is not None and results:
        save_figure(draw_results(results, per_logical_qubit), plot)
        note(f"Wrote {plot}")
    if results.interrupted:
        raise Exit(130)


def polynomial(
    code: options.CodeOrCircuit = None,
    noise: options.NoiseOrDepolarizing = None,
    p: Annotated[
        float | None,
        options.of_experiment(
            "-p",
            metavar="P",
            help="The error rate that the decoder is set up for. The default is 0.001. "
            "For a noisy circuit or an error model, it is the p at which the file's "
            "probabilities hold, and the default is the largest of them.",
        ),
    ] = None,
    decoder: options.Decoder = "auto",
    decoder_options: options.DecoderOptions = None,
    max_weight: Annotated[
        int | None,
        options.of_estimate(
            metavar="W",
            help="Count the sets of up to W faults. The default is as many as a few seconds allow.",
        ),
    ] = None,
    *,
    building: options.ExperimentFlags,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Give the logical error rate as a polynomial in p.

    The command counts the sets of one, two or more faults that the decoder gets wrong.
    """
    from qeckit.api.simulation import failure_polynomial

    found = failure_polynomial(
        reading.source(code),
        noise=noise,
        p=p,
        decoder=decoder,
        decoder_options=options.parse_decoder_options(decoder_options),
        max_weight=max_weight,
        **vars(building),
    )
    if as_json:
        print_json(
            {
                name: getattr(found, name)
                for name in ("counts", "coefficients", "locations", "complete", "decoder")
            }
        )
        return
    say(f"{found.locations} fault locations, {found.decoder} decoder\n")
    print_table(
        [
            ("faults", "failing sets"),
            *((weight, f"{count:,}") for weight, count in enumerate(found.counts)),
        ],
        2,
    )
    say(f"\nrate per shot = {found}")
