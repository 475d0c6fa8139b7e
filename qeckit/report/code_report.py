"""One page about one code, made within a time limit."""

from __future__ import annotations

import base64
import contextlib
import html
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from qeckit.algebra.pauli import Pauli, readable
from qeckit.analysis.circuit_distance import CircuitDistance
from qeckit.analysis.summary import Summary, summarize, summary_rows
from qeckit.analysis.syndromes import syndrome_rows, syndrome_table
from qeckit.circuits.circuit import stim_text
from qeckit.codes.stabilizer_code import StabilizerCode, generator_rows, logical_rows
from qeckit.collection.workers.processes import Remark, TimedJob
from qeckit.experiments.memory import MemoryExperiment
from qeckit.plots.budget_bars import plot_error_budget
from qeckit.plots.code_pictures import (
    check_matrix_size,
    plot_check_matrix,
    plot_tanner_graph,
    tanner_size,
)
from qeckit.plots.error_rates import plot_error_rates
from qeckit.plots.round_diagram import generator_diagram
from qeckit.plots.style import offscreen_axes, render
from qeckit.report.survey import (
    BUDGET_RATE,
    CIRCUIT_RATES,
    DEPOLARIZING_RATES,
    Survey,
    survey_circuit,
    survey_depolarizing,
)
from qeckit.results.result import Result
from qeckit.results.tables import Results
from qeckit.support.budget import DEFAULT_MEMORY
from qeckit.support.compilation import clock
from qeckit.support.display import Rows, escape, html_table
from qeckit.support.errors import QecKitError, printable
from qeckit.support.progress import Progress
from qeckit.support.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.8rem; margin-bottom: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #bbb; }
img { display: block; max-width: 100%; margin: 1rem auto; }
table { border-collapse: collapse; font-size: 0.9rem; }
th, td { padding: 0.15rem 1.2rem 0.15rem 0; border-bottom: 1px solid #e5e5e5; vertical-align: top; }
th { white-space: nowrap; }
.scroll, pre { max-height: 28rem; overflow: auto; margin: 0.8rem 0; }
.omitted { border-left: 4px solid #D55E00; background: #fbf3ec; padding: 0.4rem 0.8rem; }
summary { cursor: pointer; }
footer { margin-top: 3rem; color: #555; font-size: 0.85rem; }
@media print { .scroll, pre { max-height: none; } }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    """`omissions` lists what was left out, each with its reason."""

    def __init__(self, title: str) -> None:
        self.omissions: list[str] = []
        self._title, self._parts = title, list[str]()

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Add prose."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def table(self, rows: Rows, header: bool = True) -> None:
        """Add a table, which scrolls if it is large."""
        self._parts.append(f'<div class="scroll">{html_table(rows, header=header)}</div>')

    def folded(self, summary: str, content: str) -> None:
        """Add HTML that shows on a click."""
        self._parts.append(f"<details><summary>{escape(summary)}</summary>{content}</details>")

    def figure(self, ax: Axes, description: str) -> None:
        """Add the axes' figure, as an image that is part of the page."""
        data = base64.b64encode(render(ax, "svg")).decode()
        self._parts.append(
            f'<img alt="{html.escape(description)}" src="data:image/svg+xml;base64,{data}">'
        )

    def omit(self, what: str, reason: str) -> None:
        """Say that something is missing, here and at the top."""
        self.omissions.append(f"{what}. {reason}")
        self._parts.append(f'<p class="omitted">Left out: {escape(self.omissions[-1])}</p>')

    def to_html(self, footer: str) -> str:
        """The whole file."""
        missing = "; ".join(text.partition(". ")[0] for text in self.omissions)
        notice = [f'<p class="omitted">Left out: {escape(missing)}.</p>'] if missing else []
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                f"<title>{html.escape(printable(self._title))}</title>",
                f"<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{escape(self._title)}</h1>",
                *notice,
                *self._parts,
                f"<footer>{escape(footer)}</footer>\n</body>\n</html>\n",
            ]
        )


# Past these sizes a table or a drawing is too large to read, and swells the page.
_MOST_ROWS = 512
_MOST_TABLE_QUBITS = 170
_MOST_DRAWN_QUBITS = 60
_MOST_STIM_CHARACTERS = 300_000
_BUDGET_SIZE = (6.4, 3.2)
# Kept back for drawing the plots and writing the page.
_CLOSING_SECONDS = 2.5


class Report(NamedTuple):
    """A page, what was left out of it and why, and whether Ctrl-C cut it short."""

    html: str
    omissions: list[str]
    interrupted: bool


def report_on(code: StabilizerCode, seconds: float, seed: int) -> Report:
    """As much of the page as these seconds allow."""
    start = clock()
    summary = summarize(code, seconds / 4, None, DEFAULT_MEMORY)
    page = Page(f"{code.name or 'Stabilizer code'} [[{code.n},{code.k},{summary.distance}]]")
    deadline = start + seconds - min(_CLOSING_SECONDS, seconds / 4)
    survey = Survey(code, summary.distance, deadline - clock(), seed)
    interrupted, jobs = summary.distance.interrupted, list[TimedJob]()
    try:
        if code.k and not interrupted:
            jobs += (TimedJob(part, survey) for part in (survey_circuit, survey_depolarizing))
        _add_code(page, code, summary)
        _add_syndromes(page, code)
        _wait(jobs, deadline)
    except KeyboardInterrupt:
        interrupted = True
    finally:
        circuit, depolarizing = [job.stop() for job in jobs] or [[], []]
    if code.k:
        cause = "The run was interrupted." if interrupted else "Raise the time limit for more."
        _add_circuit(page, circuit, cause)
        _add_rates(page, "Error rates at code capacity", depolarizing, "depolarizing", cause)
        _add_rates(page, "Error rates with a noisy circuit", circuit, "circuit", cause)
    else:
        page.omit(
            "the circuit and the error rates", "With k = 0 there is no logical qubit to store."
        )
    made = f"Made by qeckit {VERSION} in {clock() - start:.0f} s, with seed {seed}."
    return Report(page.to_html(made), page.omissions, interrupted)


def _wait(jobs: list[TimedJob], deadline: float) -> None:
    start = clock()
    with Progress("Report") as progress:
        while clock() < deadline and any(job.is_running for job in jobs):
            left = deadline - clock()
            progress.update(f"simulating, at most {left:.0f} s left", 1 - left / (deadline - start))
            time.sleep(0.05)


@contextlib.contextmanager
def _unless_too_large(page: Page, what: str) -> Iterator[None]:
    try:
        yield
    except QecKitError as error:
        page.omit(what, str(error))


def _add_code(page: Page, code: StabilizerCode, summary: Summary) -> None:
    page.heading("Parameters")
    page.table(summary_rows(code, summary), header=False)
    kind = "logical operator" if code.k else "stabilizer"
    if summary.distance.exact:
        outcome = "The search proved that there is none of lower weight."
    else:
        outcome = "The search ended with the distance open: both bounds are proven."
    page.paragraph(f"The witness is a {kind} of that weight. {outcome}")
    page.heading("Generators and logical operators")
    logicals = logical_rows(summary.low_weight_x, summary.low_weight_z)
    captions = {
        "generators": "The generators, as given:",
        "logicals": "The logical operators, at the lowest weight that a short search found:",
    }
    for what, rows in (("generators", generator_rows(code.generators)), ("logicals", logicals)):
        if rows:
            page.paragraph(captions[what])
            cells = [(name, readable(it)) for name, it in rows[:_MOST_ROWS]]
            page.table(cells, header=False)
        if len(rows) > _MOST_ROWS:
            page.omit(f"{len(rows) - _MOST_ROWS:,} {what}", "qeckit analyze --json lists them all.")
    with _unless_too_large(page, "the check matrix"):
        ax = plot_check_matrix(code, offscreen_axes(check_matrix_size(code)))
        page.figure(ax, "The check matrix")
    page.heading("Tanner graph")
    with _unless_too_large(page, "the Tanner graph"):
        witness = summary.distance.witness.terms
        half = Pauli.from_terms(code.n, witness[: max(1, len(witness) // 2)])
        ax = plot_tanner_graph(code, half, offscreen_axes(tanner_size(code)))
        page.paragraph("An example error, part of the witness, is marked with the checks it flips.")
        page.figure(ax, "The Tanner graph")


def _add_syndromes(page: Page, code: StabilizerCode) -> None:
    page.heading("Syndrome table")
    is_whole = 2**code.rank <= _MOST_ROWS
    if not is_whole:
        is_listed = code.n <= _MOST_TABLE_QUBITS
        what = "the syndromes of higher-weight errors" if is_listed else "the syndrome table"
        page.omit(what, f"There are 2^{code.rank} syndromes: see qeckit syndromes --max-weight.")
        if not is_listed:
            return
    page.paragraph("Bit i is 1 when the error anticommutes with generator i.")
    table = syndrome_table(code, None if is_whole else 1)
    page.table(syndrome_rows(table, compact=True))


def _of_kind(items: list[Any], kind: type) -> list[Any]:
    return [item for item in items if isinstance(item, kind)]


def _add_circuit(page: Page, items: list[Any], cause: str) -> None:
    page.heading("Syndrome extraction")
    if not (experiments := _of_kind(items, MemoryExperiment)):
        page.omit("the circuit", f"Its scheduling did not finish. {cause}")
        return
    experiment, found = experiments[0], next(iter(_of_kind(items, CircuitDistance)), None)
    distance_rows = [] if found is None else [("circuit distance", found)]
    page.table([*distance_rows, *experiment.describe(None)], header=False)
    if found is None:
        page.omit("the circuit distance", f"Its search did not finish. {cause}")
    elif loss := experiment.loss(found):
        page.paragraph(loss)
    round_ = experiment.round.circuit
    with _unless_too_large(page, "the circuit's diagram"):
        if round_.num_qubits > _MOST_DRAWN_QUBITS:
            raise QecKitError(f"It has {round_.num_qubits:,} qubits: see qeckit circuit -o F.svg.")
        diagram = generator_diagram(experiment.round)
        page.paragraph("One round, generator by generator. Gates of one layer run side by side.")
        page.figure(diagram.draw(offscreen_axes(diagram.size)), "One round of extraction")
    if len(text := stim_text(round_)) <= _MOST_STIM_CHARACTERS:
        page.folded(
            "One round in Stim's format, whose qubits count from 0", f"<pre>{escape(text)}</pre>"
        )
    if found and found.witness:
        page.paragraph(
            "These faults together flip a logical operator and no detector. Their qubits count "
            "from 0, and the ticks are the TICKs before them in the experiment's Stim file:"
        )
        page.table([(f"tick {it.layer}", it.error, it.place) for it in found.witness], header=False)


def _add_rates(page: Page, title: str, items: list[Any], noise: str, cause: str) -> None:
    page.heading(title)
    results = Results(_of_kind(items, Result))
    if any(result.high > 0 for result in results):
        page.figure(plot_error_rates(results, offscreen_axes()), title)
        if (rounds := results[0].rounds or 1) > 1:
            page.paragraph(
                f"A shot has {rounds} rounds, and the unencoded qubits wait for as many. They have "
                "no circuit, so by convention each fails with probability p in each round."
            )
    if any(result.error_budget for result in results):
        page.figure(plot_error_budget(results, offscreen_axes(_BUDGET_SIZE)), "The error budget")
        page.paragraph(
            "Making one kind of fault 1% less likely lowers the logical rate by its bar's length, "
            "in percent. The bars add up to the slope of the curve."
        )
    elif noise == "circuit" and results:
        page.omit(f"the error budget at p = {BUDGET_RATE:g}", cause)
    if results:
        page.folded("The numbers, with their intervals", results._repr_html_())
    for remark in _of_kind(items, Remark):
        page.paragraph(remark.text)
    if len(results) < len(CIRCUIT_RATES if noise == "circuit" else DEPOLARIZING_RATES):
        below = f" below p = {results[-1].p:g}" if results else ""
        page.omit(f"the rates under {noise} noise{below}", cause)
