"""The flags that choose stored results, and that shape their figure."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import Annotated

from typer import Option

from qeckit.support.errors import QecKitError, shorten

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
    Option(metavar="WxH", help="In inches, such as 3.4x2.6.", rich_help_panel=FIGURE),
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
Scale = Annotated[str | None, Option(metavar="S", help="log or linear.", rich_help_panel=FIGURE)]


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
