"""The command that writes a page about a code."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from qeckit.cli import options
from qeckit.cli.output import note, print_json


def report(
    output: Annotated[
        str, Option("-o", "--output", metavar="FILE", help="An .html file.", show_default=False)
    ],
    code: options.Code = None,
    time_limit: Annotated[
        float, Option(metavar="S", help="Seconds in all. What is not done by then is left out.")
    ] = 60.0,
    seed: options.Seed = None,
    *,
    reading: options.StabilizerCodeFlags,
    as_json: options.Json = False,
) -> None:
    """Write one self-contained web page on a code, its circuit and its error rates."""
    from qeckit.api.report import write_report

    loaded = reading.stabilizer_code(code)
    omissions = write_report(
        loaded, output, time_limit=time_limit, seed=seed, first_qubit=reading.first_qubit
    )
    for omission in omissions:
        note(f"Left out {omission}")
    note(f"Wrote {output}")
    if as_json:
        print_json({"output": output, "left_out": omissions})
