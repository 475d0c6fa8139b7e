"""The error and the warning that qeckit raises, and the checks that many arguments share."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import math
import numbers
import warnings
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from typing import Any


class QecKitError(ValueError):
    """Bad input. The message gives the value, the requirement and the remedy.

    A keyword in it stands in backticks, which lets the command line word it as a flag.

    >>> import qeckit as qk
    >>> try:
    ...     qk.load_code("stean")
    ... except qk.QecKitError as error:
    ...     print("steane" in str(error))
    True
    """


class QecKitWarning(UserWarning):
    """The work went ahead, on an assumption or with a loss that the user should know about.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", QecKitWarning)  # treat them as errors
    """


def shorten(value: object, length: int = 60) -> str:
    """The value as text that fits in a message."""
    text = str(value)
    return text if len(text) <= length else text[: length - 3] + "..."


def printable(text: str) -> str:
    """The text with terminal control characters made harmless."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence that names the nearest known name, or nothing when none is near."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = difflib.get_close_matches(name[:100].lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""


def check_choice(what: str, value: object, choices: Collection[str]) -> str:
    """Return the value if it is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise QecKitError(
            f"Unknown {what} '{shorten(value)}'.{suggestion(str(value), choices)} "
            f"Choose from: {', '.join(choices)}."
        )
    return value


def check_integer(what: str, value: object, least: int = 0) -> int:
    """Return the value as an int if it is a whole number, such as 3 or 1e6, and large enough."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        whole = int(value) if isinstance(value, numbers.Integral) else float(value)
        if whole >= least and whole % 1 == 0:
            return int(whole)
    raise QecKitError(f"{what} is {shorten(value)}. Give a whole number, {least} or more.")


def check_probability(what: str, value: object) -> float:
    """Return the value as a float if it lies in [0, 1]."""
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise QecKitError(
            f"{what} is {shorten(value)}, but a probability must lie in [0, 1]. Write 1% as 0.01."
        )
    return float(value)


def check_time_limit(seconds: float | None) -> float:
    """Return the limit in seconds, with infinity standing for none."""
    if seconds is None:
        return math.inf
    if not isinstance(seconds, numbers.Real) or not seconds > 0:
        raise QecKitError(f"The time limit is {seconds}. Give a number of seconds above 0.")
    return float(seconds)


def check_positive(what: str, value: float) -> float:
    """Return the value as a float if it is finite and above 0."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise QecKitError(f"{what} is {shorten(value)}. Give a number above 0.")
    return float(value)


def import_extra(module: str, extra: str, user: str) -> Any:
    """Import a package that is installed only on request."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise QecKitError(
            f"{user} needs the extra '{extra}' ({error}). In qeckit's folder, run: pip install "
            f"'.[{extra}]'"
        ) from None


_IS_REFUSED: ContextVar[bool] = ContextVar("refuses ignored arguments", default=False)


@contextlib.contextmanager
def refusing_ignored_arguments() -> Iterator[None]:
    """Within this, an argument that would have no effect is an error."""
    token = _IS_REFUSED.set(True)
    try:
        yield
    finally:
        _IS_REFUSED.reset(token)


def report_ignored(keyword: str, reason: str) -> None:
    """Say that an argument has no effect, and why."""
    if _IS_REFUSED.get():
        raise QecKitError(f"`{keyword}` would have no effect, since {reason}. Leave it out.")
    message = f"The argument {keyword} has no effect, since {reason}. Leave it out."
    warnings.warn(message, QecKitWarning, stacklevel=3)
