"""The command that fits thresholds, errors per round and suppression factors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from qeckit.cli import options
from qeckit.cli.commands.results import (
    POINTS,
    Observables,
    Size,
    Style,
    Title,
    Where,
    chosen_results,
    styled,
)
from qeckit.cli.output import note, print_json, print_table, say, with_flags
from qeckit.support.errors import QecKitError, printable

if TYPE_CHECKING:
    from qeckit.estimation.rates import Estimate
    from qeckit.results.fits.decay import ErrorPerRound
    from qeckit.results.fits.threshold import Threshold
    from qeckit.results.result import Result

# A reduced χ² above this is seldom chance.
_POOR_FIT = 3.0
_THRESHOLD_KEYS = ("threshold", "low", "high", "exponent", "misfit")


class _Fits(NamedTuple):
    """The JSON of one study, and what can be drawn of it."""

    summary: dict[str, Any]
    threshold: Threshold | None = None
    decays: Sequence[ErrorPerRound] = ()
    factor: Estimate | None = None


def threshold(
    results: options.Results,
    plot: Annotated[
        str | None,
        Option("--plot", "-o", metavar="FILE", help="Draw the fit in a .png, .svg or .pdf file."),
    ] = None,
    per_round: options.PerRound = False,
    where: Where = None,
    group_by: Annotated[
        list[str] | None,
        Option(
            metavar="KEYS",
            help="Make one fit for each value of these keys, such as decoder.",
            rich_help_panel=POINTS,
        ),
    ] = None,
    extrapolated: Annotated[
        bool,
        Option(
            "--extrapolated",
            metavar="",
            help="Also fit the points that were extrapolated from the failure spectrum.",
            rich_help_panel=POINTS,
        ),
    ] = False,
    size: Size = None,
    style: Style = None,
    title: Title = None,
    observables: Observables = None,
    as_json: options.Json = False,
) -> None:
    """Fit a threshold, the error per round, or the suppression factor Λ.

    The threshold is the physical error rate below which larger codes do better. Λ is the factor by
    which the logical error per round falls when the distance grows by two.
    """
    from qeckit.plots.style import check_figure_path
    from qeckit.results.choosing import group_results

    if plot is not None:
        check_figure_path(plot)
    elif size is not None or style or title is not None:
        raise QecKitError("--size, --style and --title shape a figure. Name one with --plot FILE.")
    chosen = chosen_results(results, observables, where)
    with styled(style, size):
        if group_by:
            fits = _fit_each(group_results(chosen, group_by), per_round, extrapolated, as_json)
        else:
            fits = {"": _fit(chosen, per_round, extrapolated, as_json)}
        if as_json and group_by:
            print_json([{"group": name} | it.summary for name, it in fits.items()])
        elif as_json:
            print_json(fits[""].summary)
        if plot is not None:
            _draw(fits, plot, title)


def _draw(fits: Mapping[str, _Fits], path: str, title: str | None) -> None:
    from qeckit.plots.decay import draw_decays
    from qeckit.plots.result_figure import draw_collapses
    from qeckit.plots.style import save_figure

    if thresholds := {name: it.threshold for name, it in fits.items() if it.threshold}:
        save_figure(draw_collapses(thresholds, title), path)
    elif decays := {name: (it.decays, it.factor) for name, it in fits.items() if it.decays}:
        save_figure(draw_decays(decays, title), path)
    else:
        note(f"There is no fit to draw, so {path} was not written.")
        return
    note(f"Wrote {path}")


def _fit_each(
    groups: Mapping[str, Sequence[Result]], per_round: bool, extrapolated: bool, as_json: bool
) -> dict[str, _Fits]:
    """A group that cannot be fitted says why, and does not stop the others unless all fail."""
    fits, tell = dict[str, _Fits](), note if as_json else say
    for name, family in groups.items():
        tell(("\n" if fits else "") + printable(name))
        try:
            fits[name] = _fit(family, per_round, extrapolated, as_json)
        except QecKitError as error:
            fits[name] = _Fits({"threshold": None, "error": with_flags(str(error))})
            tell(fits[name].summary["error"])
    errors = [it.summary.get("error") for it in fits.values()]
    if all(errors):
        raise QecKitError(f"No group can be fitted. {errors[0]}")
    return fits


def _fit(results: Sequence[Result], per_round: bool, extrapolated: bool, as_json: bool) -> _Fits:
    """Without `as_json`, the fits are printed."""
    from qeckit.results.fits.suppression import has_one_setting, needs_decay_fits

    if has_one_setting(results) and needs_decay_fits(results):
        return _fit_decays(results, extrapolated, as_json)
    return _fit_family(results, per_round, extrapolated, as_json)


def _fit_decays(results: Sequence[Result], extrapolated: bool, as_json: bool) -> _Fits:
    from qeckit.results.fits.sized_curves import commonest_kind
    from qeckit.results.fits.suppression import error_per_round, factor_of_fits

    decays = error_per_round(results, extrapolated=extrapolated)
    factor, p = factor_of_fits(decays), None if results[0].recording else results[0].p
    summary: dict[str, Any] = dict.fromkeys(_THRESHOLD_KEYS) | {
        "size": commonest_kind([[item] for item in results]).value,
        "suppression": [] if factor is None else [{"p": p} | factor._asdict()],
        "pseudo_thresholds": [],
        "suppression_factor": factor and factor._asdict(),
        "error_per_round": [fit.to_json() for fit in decays],
    }
    if factor is None:
        (note if as_json else say)("There is no Λ, which needs two distances with failures.")
    elif not as_json:
        say("Λ = {:.3g} (95% interval {:.3g} to {:.3g})".format(*factor))
    if not as_json:
        _print_decays(decays)
    return _Fits(summary, None, decays, factor)


def _print_decays(decays: Sequence[ErrorPerRound]) -> None:
    def cell(estimate: Estimate | None) -> str:
        return "included" if estimate is None else "{:.2e} ({:.2e} to {:.2e})".format(*estimate)

    rows = [("distance", "runs", "error per round", "preparation and readout", "reduced χ²")]
    for fit in decays:
        misfit = "" if fit.misfit is None else f"{fit.misfit:.2f}"
        estimates = cell(fit.per_round), cell(fit.preparation_and_readout)
        rows.append((str(fit.distance or "?"), str(len(fit.results)), *estimates, misfit))
    say()
    print_table(rows, 2)
    say("  Intervals are 95%. Preparation and readout come out negative if the first and the last")
    say("  round fail less often than the others.")
    if any(fit.preparation_and_readout is None for fit in decays):
        say("  It takes runs of two lengths to set them apart from the error per round.")


def _fit_family(
    results: Sequence[Result], per_round: bool, extrapolated: bool, as_json: bool
) -> _Fits:
    from qeckit.results.fits.pseudo_threshold import pseudo_threshold, rounded_outwards
    from qeckit.results.fits.sized_curves import distance_kind, sized_curves
    from qeckit.results.fits.suppression import factors_of, has_one_setting
    from qeckit.results.fits.threshold import fit_threshold
    from qeckit.results.unencoded import is_against_p_per_round

    family = sized_curves(results, extrapolated)
    fit, factors = fit_threshold(family, per_round, 0), factors_of(family)
    kind = distance_kind(family)
    size = "number of qubits" if kind is None else kind.value
    solved = [(it[0], pseudo_threshold(it, extrapolated=extrapolated)) for it in family.values()]
    pseudo = [(item, found) for item, found in solved if found]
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
    summary: dict[str, Any] = {
        name: None if fit is None else getattr(fit, name) for name in _THRESHOLD_KEYS
    }
    summary["size"] = size
    summary["suppression"] = [{"p": p} | found._asdict() for p, found in factors.items()]
    summary["pseudo_thresholds"] = [{"code": it.code} | found._asdict() for it, found in pseudo]
    only = next(iter(factors.values()), None) if has_one_setting(results) else None
    summary["suppression_factor"], summary["error_per_round"] = only and only._asdict(), None
    if not as_json:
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
            (item.code, f"{it.value:.3g}", " to ".join(rounded_outwards(it))) for item, it in pseudo
        ]
        for header, rows in (
            (("p", "Λ per round"), suppression),
            (("code", "pseudo-threshold"), crossings),
        ):
            if rows:
                say()
                print_table([(*header, "95% interval"), *rows], 2)
        if any(is_against_p_per_round(item) for item, _ in pseudo):
            say("  against p per round for a bare qubit")
    return _Fits(summary, fit)
