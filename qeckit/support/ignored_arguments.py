"""Arguments that would have no effect. Python warns of them, and the command refuses them."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

from qeckit.support.errors import QecKitError, QecKitWarning

_IS_REFUSED: ContextVar[bool] = ContextVar("refuses ignored arguments", default=False)


@contextlib.contextmanager
def refusing_ignored_arguments() -> Iterator[None]:
    """Within this, an argument that would have no effect is an error."""
    token = _IS_REFUSED.set(True)
    try:
        yield
    finally:
        _IS_REFUSED.reset(token)


def report_ignored(keyword: str, reason: str, flag: str | None = None) -> None:
    """Say that an argument has no effect, and why. `flag` is for one not named as its keyword."""
    if _IS_REFUSED.get():
        flag = flag or "--" + keyword.replace("_", "-")
        raise QecKitError(f"{flag} would have no effect, since {reason}. Leave it out.")
    message = f"The argument {keyword} has no effect, since {reason}. Leave it out."
    warnings.warn(message, QecKitWarning, stacklevel=3)
