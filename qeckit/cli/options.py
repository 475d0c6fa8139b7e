"""Arguments that several commands share."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

CODE_HELP = "A name (steane), a family member (surface:5), generators (XXXX,ZZZZ) or a file."
_CODE, _EXPERIMENT = "Code from files", "Experiment"

Code = Annotated[str | None, Argument(metavar="CODE", help=CODE_HELP, show_default=False)]
Hx = Annotated[
    str | None,
    Option("--hx", metavar="FILE", help="X checks of a CSS code.", rich_help_panel=_CODE),
]
Hz = Annotated[
    str | None,
    Option("--hz", metavar="FILE", help="Z checks of a CSS code.", rich_help_panel=_CODE),
]
Layout = Annotated[
    str | None,
    Option(
        metavar="ORDER",
        help="Column order of a check matrix: xz (the default), zx or interleaved.",
        rich_help_panel=_CODE,
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON value instead of text.")]
Seed = Annotated[int | None, Option(metavar="S", help="Makes the random numbers repeatable.")]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use. The default is all.")]
Noise = Annotated[
    str,
    Option(
        metavar="MODEL",
        help="bit-flip, phase-flip, depolarizing, biased, phenomenological, "
        "phenomenological-bit-flip, circuit, si1000, or rates of your own: "
        "`two_qubit_gate=p,idle=0.1p,readout=0.02`.",
        rich_help_panel=_EXPERIMENT,
    ),
]
Bias = Annotated[
    float | None,
    Option(metavar="ETA", help="pZ / (pX + pY) of biased noise.", rich_help_panel=_EXPERIMENT),
]
Rounds = Annotated[
    int | None,
    Option(
        metavar="R",
        help="Noisy rounds. The default is 1 with perfect measurement, else the distance.",
        rich_help_panel=_EXPERIMENT,
    ),
]
Basis = Annotated[
    str,
    Option(
        metavar="B",
        help="both tracks every logical operator; x or z reads a CSS code qubit by qubit.",
        rich_help_panel=_EXPERIMENT,
    ),
]
Extraction = Annotated[
    str,
    Option(
        metavar="E",
        help="bare, flag or shor ancillas; auto takes the first that keeps the distance.",
        rich_help_panel=_EXPERIMENT,
    ),
]
