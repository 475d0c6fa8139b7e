"""The commands that read stored results."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json, print_table, report_written, say

# A reduced χ² above this is seldom chance.
_POOR_FIT = 3.0


def plot(
    results: options.Results,
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    against: Annotated[str, Option(metavar="X", help="The horizontal axis: p or distance.")] = "p",
    per_round: options.PerRound = False,
    as_json: options.Json = False,
) -> None:
    """Draw stored logical error rates."""
    from qeckit.plots.error_rates import plot_error_rates
    from qeckit.plots.style import check_figure_path, offscreen_axes, save_figure
    from qeckit.results.stored_results import load_results

    check_figure_path(output)
    ax = plot_error_rates(
        load_results(results), offscreen_axes(), against=against, per_round=per_round
    )
    save_figure(ax, output)
    report_written(output, as_json)


def threshold(
    results: options.Results,
    plot: Annotated[
        str | None,
        Option(
            "--plot", "-o", metavar="FILE", help="Draw the collapse in a .png, .svg or .pdf file."
        ),
    ] = None,
    per_round: options.PerRound = False,
    as_json: options.Json = False,
) -> None:
    """Fit the threshold of a family of codes, and its suppression factor."""
    from qeckit.plots.collapse import plot_collapse
    from qeckit.plots.style import check_figure_path, offscreen_axes, save_figure
    from qeckit.results.pseudo_threshold import pseudo_threshold, rounded_outwards
    from qeckit.results.sized_curves import distance_kind, factors_of, sized_curves
    from qeckit.results.stored_results import load_results
    from qeckit.results.threshold import fit_threshold

    if plot is not None:
        check_figure_path(plot)
    family = sized_curves(load_results(results))
    fit, factors = fit_threshold(family, per_round, 0), factors_of(family)
    kind = distance_kind(family)
    size = "number of qubits" if kind is None else kind.value
    pseudo = [
        (points[0].code, found) for points in family.values() if (found := pseudo_threshold(points))
    ]
    if fit is None:
        tell = note if as_json else say  # with --json, standard output holds only the JSON
        tell(
            "The data holds no crossing: nowhere does a larger code go from clearly better to "
            "clearly worse. Widen the range of p, or take more shots."
        )
    elif fit.misfit > _POOR_FIT:
        note(
            "The curves do not collapse well, so the crossing may drift with size. Use larger "
            "codes, and rates nearer to it."
        )
    if as_json:
        summary = {
            name: None if fit is None else getattr(fit, name)
            for name in ("threshold", "low", "high", "exponent", "misfit")
        }
        summary["size"] = size
        summary["suppression"] = [{"p": p} | found._asdict() for p, found in factors.items()]
        summary["pseudo_thresholds"] = [{"code": code} | found._asdict() for code, found in pseudo]
        print_json(summary)
    else:
        if fit:
            sizes = ", ".join(f"{size:g}" for size in sorted(set(fit.points.sizes)))
            unit = "round" if per_round else "shot"
            say(f"{fit}\n  from {len(fit.points.p)} points of sizes {sizes}, per {unit}")
            say(f"  exponent {fit.exponent:.2f}, reduced χ² {fit.misfit:.2f}")
        if fit or factors:
            say(f"  a code's size is its {size}")
        suppression = [
            (f"{p:.4g}", f"{it.value:.3g}", f"{it.low:.3g} to {it.high:.3g}")
            for p, it in factors.items()
        ]
        crossings = [
            (code, f"{it.value:.3g}", " to ".join(rounded_outwards(it))) for code, it in pseudo
        ]
        for header, rows in (
            (("p", "Λ per round"), suppression),
            (("code", "pseudo-threshold"), crossings),
        ):
            if rows:
                say()
                print_table([(*header, "95% interval"), *rows], 2)
    if plot is not None and fit is not None:
        save_figure(plot_collapse(fit, offscreen_axes()), plot)
        note(f"Wrote {plot}")


def export(
    results: options.Results,
    output: Annotated[str, Option("-o", "--output", metavar="FILE", help="A .csv file.")],
    as_json: options.Json = False,
) -> None:
    """Write stored sampled points as a CSV that sinter reads."""
    from qeckit.results.stored_results import export_results

    export_results(results, output)
    report_written(output, as_json)
