"""The commands that draw and export stored results, and the flags that choose among those."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import report_written
from qeckit.support.errors import QecKitError, shorten

if TYPE_CHECKING:
    from qeckit.results.result import Result

FIGURE, POINTS = "Figure", "Which points"
_LEAST_INCHES, _MOST_INCHES = 1, 50

Where = Annotated[
    list[str] | None,
    Option(
        metavar="CONDITION",
        help="Keep the points with this field or metadata: `decoder=relay`, `d=3,5`, "
        "`circuit=*_Z` or `p<=0.01`. May be repeated.",
        rich_help_panel=POINTS,
    ),
]
Observables = Annotated[
    int | None,
    Option(
        metavar="K",
        help="How many operators are tracked by the rows of sinter's CSV that do not say. Rates "
        "per round depend on it.",
        rich_help_panel=POINTS,
    ),
]
Size = Annotated[
    str | None,
    Option(
        metavar="WxH",
        help="The width and the height in inches, such as 3.4x2.6.",
        rich_help_panel=FIGURE,
    ),
]
Style = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="A matplotlib style, or a .mplstyle file. May be repeated.",
        rich_help_panel=FIGURE,
    ),
]
Title = Annotated[
    str | None,
    Option(metavar="TEXT", help='The title, or "" for none.', rich_help_panel=FIGURE),
]
AxisLabel = Annotated[
    str | None, Option(metavar="TEXT", help="The label of this axis.", rich_help_panel=FIGURE)
]
Scale = Annotated[
    str | None,
    Option(metavar="S", help="The scale of this axis: log or linear.", rich_help_panel=FIGURE),
]


def _inches(size: str) -> tuple[float, float]:
    found = re.fullmatch(r"\s*(\d*\.?\d+)\s*[x×,]\s*(\d*\.?\d+)\s*", size)
    if not found or not all(_LEAST_INCHES <= float(it) <= _MOST_INCHES for it in found.groups()):
        raise QecKitError(
            f"The size is '{shorten(size)}'. Give a width and a height of {_LEAST_INCHES} to "
            f"{_MOST_INCHES} inches, such as 3.4x2.6."
        )
    return float(found[1]), float(found[2])


@contextlib.contextmanager
def styled(styles: list[str] | None, size: str | None) -> Iterator[None]:
    """Figures that are made and saved within this have these styles and this size."""
    if not styles and size is None:
        yield
        return
    import matplotlib.style

    with matplotlib.rc_context():
        for name in styles or ():
            try:
                matplotlib.style.use(name)
            except (OSError, ValueError):
                raise QecKitError(
                    f"The style '{shorten(name)}' is neither a readable file nor one of "
                    "matplotlib's. Give a .mplstyle file, or a name such as ggplot or grayscale."
                ) from None
        if size is not None:
            matplotlib.rcParams["figure.figsize"] = _inches(size)
        yield


def chosen_results(
    paths: list[str], observables: int | None, where: list[str] | None
) -> list[Result]:
    """Those of these files that meet the conditions."""
    from qeckit.results.choosing import select_results
    from qeckit.results.storage.merging import load_results

    return select_results(load_results(paths, observables=observables), where)


def plot(
    results: options.Results,
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE", help="The .png, .svg or .pdf file to write.")
    ],
    against: Annotated[
        str, Option(metavar="X", help="The horizontal axis: p, distance, rounds or qubits.")
    ] = "p",
    per_round: options.PerRound = False,
    per_logical_qubit: options.PerLogicalQubit = False,
    budget: Annotated[
        bool, Option("--budget", metavar="", help="Draw the error budgets in place of the rates.")
    ] = False,
    where: Where = None,
    group_by: Annotated[
        list[str] | None,
        Option(
            metavar="KEYS",
            help="Join the points that agree in these keys, such as decoder,d, into one curve.",
            rich_help_panel=POINTS,
        ),
    ] = None,
    size: Size = None,
    style: Style = None,
    title: Title = None,
    labels: Annotated[
        list[str] | None,
        Option(
            "--label",
            metavar="TEXT",
            help="A curve's label in the legend. Repeat it for each curve, or give one "
            "for all with keys: `{decoder}, d = {d}`.",
            rich_help_panel=FIGURE,
        ),
    ] = None,
    xlabel: AxisLabel = None,
    ylabel: AxisLabel = None,
    xscale: Scale = None,
    yscale: Scale = None,
    no_unencoded: Annotated[
        bool,
        Option(
            "--no-unencoded",
            metavar="",
            help="Leave out the error rate of unencoded qubits, and the crossings with it.",
            rich_help_panel=FIGURE,
        ),
    ] = False,
    observables: Observables = None,
    as_json: options.Json = False,
) -> None:
    """Draw a figure of stored logical error rates."""
    from qeckit.plots.budget_bars import plot_error_budget
    from qeckit.plots.error_rates import plot_error_rates
    from qeckit.plots.style import check_figure_path, offscreen_axes, save_figure

    check_figure_path(output)
    has_scale = xscale is not None or yscale is not None
    has_unit = per_round or per_logical_qubit
    if budget and (against != "p" or has_unit or group_by or has_scale or no_unencoded):
        raise QecKitError(
            "--budget draws bars, and no curves. Leave out --against, --per-round, "
            "--per-logical-qubit, --group-by, --xscale, --yscale and --no-unencoded."
        )
    chosen = chosen_results(results, observables, where)
    texts: dict[str, Any] = {
        "labels": labels or None,
        "title": title,
        "xlabel": xlabel,
        "ylabel": ylabel,
    }
    with styled(style, size):
        if budget:
            ax = plot_error_budget(chosen, offscreen_axes(), **texts)
        else:
            ax = plot_error_rates(
                chosen,
                offscreen_axes(),
                against=against,
                per_round=per_round,
                per_logical_qubit=per_logical_qubit,
                group_by=group_by,
                xscale=xscale,
                yscale=yscale,
                unencoded=not no_unencoded,
                **texts,
            )
        save_figure(ax, output)
    report_written(output, as_json)


def export(
    results: options.Results,
    output: Annotated[
        str,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="A .tex file for a LaTeX table, a .md file for a Markdown table, or a .csv file.",
        ),
    ],
    format: Annotated[
        str | None,
        Option(
            metavar="F",
            help="The kind of .csv file. The default, sinter, holds the sampled points "
            "for sinter to read. A table holds every point, for people and "
            "spreadsheets.",
        ),
    ] = None,
    per_round: options.PerRound = False,
    per_logical_qubit: options.PerLogicalQubit = False,
    where: Where = None,
    observables: Observables = None,
    as_json: options.Json = False,
) -> None:
    """Write stored results as a LaTeX, Markdown or CSV table, or for sinter."""
    from qeckit.api.exports import export_results

    export_results(
        results,
        output,
        observables=observables,
        format=format,
        where=where,
        per_round=per_round,
        per_logical_qubit=per_logical_qubit,
    )
    report_written(output, as_json)
