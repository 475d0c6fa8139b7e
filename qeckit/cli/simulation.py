"""The command that estimates logical error rates."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, say

if TYPE_CHECKING:
    from qeckit.estimation.result import Result

_ESTIMATE = "Estimate"


def simulate(
    codes: Annotated[
        list[str] | None,
        Argument(
            metavar="CODE...", help=options.CODE_HELP + " Or a .stim circuit.", show_default=False
        ),
    ] = None,
    noise: options.Noise = "depolarizing",
    p: Annotated[
        str | None,
        Option(
            "-p",
            metavar="P",
            help="Physical error rates: 0.01, or 0.001,0.01, or 1e-4:1e-1:10 for ten log-spaced "
            "values. The default is a useful range.",
            rich_help_panel="Experiment",
        ),
    ] = None,
    bias: options.Bias = None,
    rounds: options.Rounds = None,
    basis: options.Basis = "both",
    extraction: options.Extraction = "auto",
    decoder: Annotated[
        str,
        Option(metavar="D", help="auto, ml, lookup, matching or bposd.", rich_help_panel=_ESTIMATE),
    ] = "auto",
    method: Annotated[
        str, Option(metavar="M", help="auto, exact, sample or tableau.", rich_help_panel=_ESTIMATE)
    ] = "auto",
    max_shots: Annotated[
        float | None,
        Option(metavar="N", help="Sample each point up to N shots.", rich_help_panel=_ESTIMATE),
    ] = None,
    max_errors: Annotated[
        float | None,
        Option(metavar="N", help="Sample each point up to N failures.", rich_help_panel=_ESTIMATE),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            metavar="S",
            help="Seconds for each point. With no count given, a point stops at about ±10% or "
            "after 60 s.",
            rich_help_panel=_ESTIMATE,
        ),
    ] = None,
    seed: options.Seed = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the curves in a .png, .svg or .pdf file.")
    ] = None,
    hx: options.Hx = None,
    hz: options.Hz = None,
    layout: options.Layout = None,
    as_json: options.Json = False,
) -> None:
    """Estimate logical error rates, and plot them."""
    from qeckit.formats.loading import load_code, load_experiment_source
    from qeckit.plots.style import check_figure_path, offscreen_axes, save_figure
    from qeckit.runs import sweep

    if plot is not None:
        check_figure_path(plot)
    sources: list[Any] = [load_experiment_source(code, layout) for code in codes or ()]
    if hx or hz or not sources:
        sources.append(load_code(hx=hx, hz=hz))
    counts: dict[str, Any] = {"max_shots": max_shots, "max_errors": max_errors}
    results = sweep.simulate(
        sources,
        noise=noise,
        p=p,
        bias=bias,
        rounds=rounds,
        basis=basis,
        extraction=extraction,
        decoder=decoder,
        method=method,
        time_limit=time_limit,
        seed=seed,
        **counts,
    )
    if as_json:
        print_json([result.to_json() for result in results])
    else:
        print_results(results)
    if plot is not None:
        from qeckit.plots.error_rates import plot_error_rates

        save_figure(plot_error_rates(results, offscreen_axes()), plot)
        note(f"Wrote {plot}")


def print_results(results: list[Result]) -> None:
    """One table a curve."""
    from qeckit.analysis.circuit_distance import CircuitDistance
    from qeckit.estimation.pseudo_threshold import pseudo_threshold
    from qeckit.estimation.result import curves, name_with_parameters, settings_of

    for index, points in enumerate(curves(results)):
        first = points[0]
        settings = ", ".join(filter(None, settings_of(first)))
        say("\n" * (index > 0) + f"{name_with_parameters(first, first.code)}: {settings}")
        if bounds := first.circuit_distance:
            say(f"  circuit distance {CircuitDistance(bounds['lower'], bounds['upper'])}")
        rows = [_cells(item) for item in points]
        columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
        print_table([columns, *([row[name] for name in columns] for row in rows)], 2)
        if crossing := pseudo_threshold(points):
            say("  pseudo-threshold {:.3g} (between {:.3g} and {:.3g})".format(*crossing))
    if seeds := sorted({str(item.seed) for item in results if item.seed is not None}):
        say(f"\nseed {', '.join(seeds)}")


def _cells(item: Result) -> dict[str, str | None]:
    def count(value: int | None) -> str | None:
        return None if value is None else f"{value:,}"

    exact, unseen = item.method == "exact", item.errors == 0
    per_round = f"{item.rate_per_round:.3e}" if (item.rounds or 1) > 1 and not unseen else None
    return {
        "p": None if item.p is None else f"{item.p:.4g}",
        "rate per shot": f"< {item.high:.2e}" if unseen else f"{item.rate:.{6 if exact else 3}e}",
        "95% interval": None if exact else f"{item.low:.2e} to {item.high:.2e}",
        "per round": "saturated" if item.saturated else per_round,
        "method": item.method,
        "failures": count(item.errors),
        "shots": count(item.shots),
        "stopped by": "time limit" if item.stopped_by == "time_limit" else None,
    }
