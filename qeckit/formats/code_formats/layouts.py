"""Whether a layout, the order of a check matrix's 2n columns, has anything to act on."""

from __future__ import annotations

import warnings

from qeckit.codes.matrices import LAYOUTS
from qeckit.support.errors import QecKitWarning, check_choice, shorten


class UnusedLayoutWarning(QecKitWarning):
    """A command with several inputs leaves it out, since the layout may be meant for another."""


def check_layout(layout: str | None) -> None:
    """Refuse an unknown layout, whatever it is given for."""
    if layout is not None:
        check_choice("layout", layout, LAYOUTS)


def warn_of_unused_layout(layout: str | None, source: object, stacklevel: int) -> None:
    """For a source that holds no matrix whose column order is open."""
    check_layout(layout)
    if layout is not None:
        warnings.warn(
            f"The layout '{layout}' is not used, since {shorten(source)} is not a file of one "
            "check matrix whose column order is open. Leave it out.",
            UnusedLayoutWarning,
            stacklevel=stacklevel + 1,
        )
