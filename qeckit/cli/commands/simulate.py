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
            help="Physical error rates: 0.01, or 0.001,0.01, or 1e-4:1e-1:10 for ten log-spaced "
            "values. May be repeated. The default is a useful range.",
        ),
    ] = None,
    decoder: options.Decoders = None,
    decoder_options: options.OptionsOfDecoders = None,
    method: Annotated[
        str,
        options.of_estimate(
            metavar="M",
            help="exact, sample, rare, spectrum or tableau; auto takes the first practical one.",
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
            help="Say how much each kind of fault adds to the rate, and each observable's rate.",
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
            help="With no count given, stop at ± this share of the rate. The default is 0.1.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        options.of_estimate(
            metavar="S", help="Seconds for each point. With no count given, the default is 60."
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
    """Estimate logical error rates, and plot them."""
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
            help="The error rate that the decoder is set up for, by default 0.001. For a file with "
            "faults of its own, the p at which they hold, by default their largest.",
        ),
    ] = None,
    decoder: options.Decoder = "auto",
    decoder_options: options.DecoderOptions = None,
    max_weight: Annotated[
        int | None,
        options.of_estimate(
            metavar="W", help="The most faults. The default is what a few seconds allow."
        ),
    ] = None,
    *,
    building: options.ExperimentFlags,
    reading: options.CodeFlags,
    as_json: options.Json = False,
) -> None:
    """Count the failing sets of faults, and give the rate as a polynomial in p."""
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
