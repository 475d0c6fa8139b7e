"""Plain text on standard output, which never interprets what a user typed."""

from __future__ import annotations

import codecs
import contextlib
import io
import json
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

from qeckit.support.display import text_table
from qeckit.support.errors import QecKitError, printable

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_HANDLER = "qeckit-spell"
_SPELLINGS = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "−": "-", "–": "-", "×": "x", "·": "*"},
    **{"⟨": "<", "⟩": ">", "⊗": "(x)", "⊕": "(+)", "†": "^dagger", "√": "sqrt", "∂": "d"},
    **{"⌈": "ceil(", "⌉": ")", "⌊": "floor(", "⌋": ")", "→": "->", "•": "*", "ᵀ": "^T"},
}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))


def _spelling(text: str, index: int) -> str:
    sign = text[index]
    if sign in _SUPERSCRIPTS:
        is_first = index == 0 or text[index - 1] not in _SUPERSCRIPTS
        return f"^{_SUPERSCRIPTS[sign]}" if is_first else _SUPERSCRIPTS[sign]
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        letter = name.rpartition("LETTER ")[2].replace("LAMDA", "LAMBDA")
        return letter.title() if sign.isupper() else letter.lower()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return plain or sign.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_spelling(error.object, it) for it in range(error.start, error.end)), error.end


def spell_missing_signs(stream: TextIO) -> None:
    """Have a stream write ≤ as <=, and so on, if its encoding has no such sign."""
    codecs.register_error(_HANDLER, _spell)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors=_HANDLER)


# The library's keywords that are flags of the same name. Whatever else is in backticks stays.
_KEYWORDS = re.findall(
    r"\w+",
    """allow_gauge_detectors annotate appended_observables basis bias budget decoder extraction
    extrapolated first_qubit format gauge group_by hx hz in_format label layout max_errors max_shots
    max_qubits k min_distance n ties weight blocks effort faults logical measure operator state
    max_weight memory_limit method noise obs_in obs_in_format observables out out_format
    postselect postselect_detectors precision rounds schedule scheduler size time_limit workers
    calibration distance measurements priors qasm_version sweep sweep_format
    per_logical_qubit per_round""",
)
_OTHER_WORDINGS = {
    "p": "-p",
    "shots": "--in",
    "decoder_options": "--decoder-option",
    "unencoded": "--no-unencoded",
    "select_results": "--where",
    "group_results": "--group-by",
    "add_noise": "--noise circuit -p 0.001",
    "without_noise()": "`qeckit convert --without-noise`",
}
_KEYWORD = re.compile(r"`([a-z_]+(?:\(\))?)(?:='?([^`']*)'?|\['([^`]*)'\])?`")


def _as_flag(match: re.Match[str]) -> str:
    keyword, value = match[1], match[2] or match[3]
    if keyword not in _KEYWORDS and keyword not in _OTHER_WORDINGS:
        return match[0]
    flag = _OTHER_WORDINGS.get(keyword, "--" + keyword.replace("_", "-"))
    return flag if value in (None, "True") else f"{flag} {value}"


def with_flags(message: str) -> str:
    """A message of the library, with its keywords worded as the command's flags.

    >>> with_flags("Raise `time_limit`, or use `method='rare'`.")
    'Raise --time-limit, or use --method rare.'
    """
    return _KEYWORD.sub(_as_flag, message)


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(printable(text))


def note(text: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(with_flags(text)), file=sys.stderr)


def print_json(value: object) -> None:
    """Print the one JSON value of a command."""
    print(json.dumps(value, indent=1, allow_nan=False))


def print_table(rows: Iterable[Sequence[object]], indent: int = 0) -> None:
    """Print aligned columns."""
    if table := text_table(rows, indent):
        print(table)


def report_written(path: str, as_json: bool) -> None:
    """End a command whose result is a file."""
    note(f"Wrote {path}")
    if as_json:
        print_json({"output": path})


class _CheckedFile(io.FileIO):
    """Once a write has failed, the rest is dropped, so that the failure is told only once."""

    failure: OSError | None = None

    def write(self, data: ReadableBuffer, /) -> int:
        if self.failure is not None:
            return memoryview(data).nbytes
        try:
            # Unlike FileIO's own, this write raises an error if a non-blocking pipe is full.
            return os.write(self.fileno(), data)
        except OSError as error:
            self.failure = error
            raise _OutputLost from None


class _OutputLost(BaseException):
    """Ends the command. It is no `Exception`, so that nothing on the way takes it for another."""


def _is_redirected(stream: io.TextIOWrapper) -> bool:
    """A terminal loses nothing, and a stream that a caller has put in place is the caller's."""
    return stream is sys.__stdout__ and not stream.isatty()


@contextlib.contextmanager
def checked_standard_output() -> Iterator[None]:
    """Python itself ignores a short write under `-u`, and any write if the stream is closed."""
    original = sys.stdout
    if original is None:
        # Writing to this fails, as writing to a closed stream should.
        file = _CheckedFile(os.open(os.devnull, os.O_RDONLY), "w")
        stream = io.TextIOWrapper(io.BufferedWriter(file), "utf-8")
    elif isinstance(original, io.TextIOWrapper) and _is_redirected(original):
        original.flush()
        file = _CheckedFile(original.fileno(), "w", closefd=False)
        is_prompt = original.write_through or original.line_buffering
        buffer = io.BufferedWriter(file)
        stream = io.TextIOWrapper(buffer, original.encoding, line_buffering=is_prompt)
    else:
        yield
        return
    try:
        with contextlib.redirect_stdout(stream):
            yield
    finally:
        with contextlib.suppress(_OutputLost):
            stream.flush()
        if isinstance(file.failure, BrokenPipeError):
            sys.exit(1)  # The reader has had enough, as `head` does, and needs no message.
        if file.failure is not None:
            raise QecKitError(
                f"Cannot write to standard output: {file.failure.strerror}. What it got is "
                "incomplete: make room, or send it elsewhere, and run the command again."
            )
