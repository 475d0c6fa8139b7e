"""The command that searches a family for its best codes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from qeckit.cli import options
from qeckit.cli.interrupts import termination_as_interrupt
from qeckit.cli.output import note, print_json, print_table, say

if TYPE_CHECKING:
    from qeckit.api.discovery import CodeSearch

_MOST_ROWS = 40


def search(
    family: Annotated[
        str,
        Argument(
            metavar="FAMILY",
            help="The family to search: bicycle, two-block or cyclic.",
            show_default=False,
        ),
    ],
    n: Annotated[
        str,
        Option(
            "--n",
            metavar="N",
            help="The number of qubits, such as 56, or a range, such as 40:80.",
            show_default=False,
        ),
    ],
    weight: Annotated[
        int | None,
        Option(
            metavar="W",
            help="The number of qubits in each check. The default is 6, or any number for "
            "cyclic codes.",
        ),
    ] = None,
    k: Annotated[
        int | None,
        Option("--k", metavar="K", help="Keep only codes with exactly K logical qubits."),
    ] = None,
    min_distance: Annotated[
        int, Option(metavar="D", help="Keep only codes with at least this distance.")
    ] = 1,
    ties: Annotated[
        int, Option(metavar="T", help="The most codes to list with the same n, k and d.")
    ] = 3,
    time_limit: options.SearchTimeLimit = 60.0,
    seed: Annotated[
        int | None,
        Option(
            metavar="S", help="The seed that sets the order of the candidates. The default is 0."
        ),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        str | None,
        options.of_long_runs(
            metavar="FILE", help="Keep the search in a .jsonl file, and resume from it."
        ),
    ] = None,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw kd²/n against n in a .png, .svg or .pdf file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Search a family for its best codes, and prove their distances.

    It lists the codes that no other beats in n, k and d together. Every command that takes a code
    accepts the names that it prints.
    """
    from qeckit.api.discovery import search_codes

    if plot is not None:
        from qeckit.plots.style import check_figure_path

        check_figure_path(plot)
    with termination_as_interrupt():
        found = search_codes(
            family,
            n,
            weight=weight,
            k=k,
            min_distance=min_distance,
            ties=ties,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            out=out,
        )
    if as_json:
        print_json(found.to_json())
    else:
        _print(found, out)
    if plot is not None:
        _draw(found, plot)
    if found.interrupted:
        raise Exit(130)


def _print(found: CodeSearch, out: str | None) -> None:
    rows = [(f"[[{it.n},{it.k},{it.distance}]]", f"{it.merit:.2f}", it.name) for it in found.codes]
    if rows:
        print_table([("code", "kd²/n", "name"), *rows[:_MOST_ROWS]], 2)
        if len(rows) > _MOST_ROWS:
            say(f"  ... and {len(rows) - _MOST_ROWS} more; --json lists them all")
    else:
        say("No code was found.")
    say(f"\nSearched {found.covered}.")
    say(f"Candidates that were screened: {found.candidates:,}. Proofs: {found.proofs:,}.")
    if found.exhaustive:
        say("The search was exhaustive: this family has no better code. Other families may.")
    else:
        can_go_on = out is not None and all(code.distance.exact for code in found.codes)
        remedy = "Run it again to go on" if can_go_on else "Raise --time-limit"
        say(f"The search was not exhaustive, so this family may have better codes. {remedy}.")


def _draw(found: CodeSearch, path: str) -> None:
    from qeckit.plots.found_codes import plot_found_codes
    from qeckit.plots.style import offscreen_axes, save_figure

    if not found.codes:
        note(f"There is nothing to draw in {path}.")
        return
    save_figure(plot_found_codes(found.codes, offscreen_axes()), path)
    note(f"Wrote {path}")
