"""Standard output that takes all that is printed, or else fails the command."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from qeckit.support.errors import QecKitError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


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
