"""The `qeckit` command. Commands import what they need when they run, so that help is instant."""

from __future__ import annotations

import atexit
import gc
import re
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from qeckit.cli.checks import CheckedCommand
from qeckit.cli.commands import (
    analyze,
    circuit,
    files,
    laboratory,
    logical,
    prepare,
    results,
    search,
    simulate,
    threshold,
    trace,
)
from qeckit.cli.options import with_groups_spelled_out
from qeckit.cli.output import checked_standard_output, note, spell_missing_signs
from qeckit.support.errors import QecKitError
from qeckit.support.version import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Try: qeckit simulate bit-flip five-qubit steane shor --plot rates.png",
)
_Examples = dict[Callable[..., None], str]
# The commands by task, as the help lists them, each with the arguments of an example.
TASKS: dict[str, _Examples] = {
    "Learn about a code": {
        analyze.codes: "",
        analyze.analyze: "XZZXI,IXZZX,XIXZZ,ZXIXZ",
        analyze.syndromes: "steane --max-weight 1",
        trace.trace: "shor --error Y4 --tableau",
        analyze.equivalent: "steane color:3",
        analyze.report: "bit-flip -o report.html",
    },
    "Find a code": _Examples({search.search: "bicycle --n 30"}),
    "Build circuits": {
        circuit.circuit: "steane -o steane.stim",
        prepare.prepare: "steane -p 0.001 -o zero.stim",
        logical.gates: "five-qubit",
        logical.surgery: "surface:3 --blocks 2 --measure ZZ --plot graph.png",
    },
    "Estimate and publish error rates": {
        simulate.simulate: "surface:3 surface:5 --noise bit-flip --method sample -p 0.05:0.2:8 "
        "--out rates.jsonl",
        simulate.polynomial: "five-qubit",
        threshold.threshold: "rates.jsonl",
        results.plot: "rates.jsonl -o rates.pdf",
        results.export: "rates.jsonl -o rates.tex",
    },
    "Work with your own circuits and data": {
        files.annotate: "steane.stim -o annotated.stim",
        files.sample: "steane.stim --shots 5",
        laboratory.decode: "steane.stim --in events.b8 --obs-in flips.b8",
        laboratory.fit_noise: "steane.stim --in events.b8 -o fitted.dem",
        files.convert: "steane -o steane.mtx",
    },
}
EXAMPLES = {command: example for own in TASKS.values() for command, example in own.items()}
for task, commands in TASKS.items():
    for command, example in commands.items():
        epilog = f"Example: qeckit {command.__name__.replace('_', '-')} {example}"
        register = app.command(cls=CheckedCommand, epilog=epilog, rich_help_panel=task)
        register(with_groups_spelled_out(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"qeckit {VERSION}")
        raise typer.Exit


@app.callback()
def _describe(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            callback=_print_version,
            is_eager=True,
            help="Show the version.",
        ),
    ] = False,
) -> None:
    """Analyse, simulate and decode quantum stabilizer codes."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input gets one message and the exit code 2."""
    if arguments is None:
        sys.set_int_max_str_digits(0)  # enumerators and group orders can be that long
        # Collecting garbage among numba's modules would take a third of a short command's time.
        gc.set_threshold(400_000)
        atexit.register(gc.freeze)
    spell_missing_signs(sys.stderr)
    # A leading space keeps generators such as -ZZI,IZZ from being taken for a flag.
    words = sys.argv[1:] if arguments is None else arguments
    words = [" " + word if re.match(r"-i?[IXYZ_]", word) else word for word in words]
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
        try:
            with checked_standard_output():
                spell_missing_signs(sys.stdout)
                app(words, prog_name="qeckit")
        except QecKitError as error:
            note(f"Error: {error}")
            sys.exit(2)
