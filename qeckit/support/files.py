"""Reading users' files, and replacing them safely."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import secrets
import stat
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from qeckit.support.errors import QecKitError, shorten
from qeckit.support.termination import cleaning_up

STANDARD_OUTPUT, STANDARD_ERROR = 1, 2
_MOST_LINKS = 40


def _named_descriptor(path: str) -> int | None:
    """The 1 of /dev/stdout, /dev/fd/1 or a link to those. `realpath` would go one link further."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        folder = os.path.realpath(folder)
        if folder in ("/dev/fd", f"/proc/{os.getpid()}/fd") and re.fullmatch("[0-9]{1,9}", name):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def descriptor_of(path: str | os.PathLike[str]) -> int | None:
    """The open descriptor that a path stands for, as in `-o /dev/stdout` or `-o log >> log`."""
    if (named := _named_descriptor(os.fspath(path))) is not None:
        return named
    for descriptor in (STANDARD_OUTPUT, STANDARD_ERROR):
        with contextlib.suppress(OSError):
            status = os.fstat(descriptor)
            if stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(path)):
                return descriptor
    return None


FilePath = str | os.PathLike[str]
MAX_FILE_BYTES = 2**30
# A longer name is rather something that was typed in a file's place, such as a matrix.
_LONGEST_NAME = 400

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = (
    dict.fromkeys((*range(0x2010, 0x2016), 0x2212), "-")
    | dict.fromkeys((0x2018, 0x2019), "'")
    | dict.fromkeys((0x201C, 0x201D), '"')
    | dict.fromkeys((0x1A, 0x200B, 0x200C, 0x200D, 0x200E, 0x2060, 0xFEFF), "")
)


def is_file(name: FilePath) -> bool:
    """Whether something readable has this name. Text that is no valid name is simply not a file."""
    return os.path.exists(name) and not os.path.isdir(name)


def read_bytes(path: FilePath) -> bytes:
    """The content of a file."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so it is read up to the limit.
            content = file.read(size or MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise QecKitError(
            f"Cannot read {shorten(path, _LONGEST_NAME)}: {reason}. Check the file's name."
        ) from None
    if max(size, len(content)) > MAX_FILE_BYTES:
        raise QecKitError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Save it in a sparse format, such as Matrix Market."
        )
    return content


def text_encoding(data: bytes) -> str | None:
    """The encoding of text that starts so, if that takes several bytes for each letter."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    if 4 * data[:200].count(0) > len(data[:200]):
        return "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """Text as it was typed, whatever its encoding, line ends, spaces and dashes.

    Only titles and comments hold letters outside ASCII, so a wrong code page does no harm.
    """
    encoding = text_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in text:
        raise QecKitError("It is a binary file in no known format. Save it as text, npy or npz.")
    text = re.sub(r"\r+\n|[\r\x85\u2028\u2029]", "\n", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def named_message(path: FilePath, error: QecKitError) -> str:
    """The refusal, with a file's name in front."""
    name, message = shorten(path, _LONGEST_NAME), str(error)
    if message.lower().startswith("line "):
        return f"{name}, l{message[1:]}"
    return f"{name}: {message}"


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put a file's name in front of the refusals raised inside."""
    try:
        yield
    except QecKitError as error:
        raise QecKitError(named_message(path, error)) from None


def check_writable(path: FilePath) -> None:
    """Refuse an output file that could not be written, before any work is done for it."""
    try:
        reason = _why_unwritable(path)
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from None
    if reason is not None:
        raise _unwritable(path, reason)


def _unwritable(path: FilePath, reason: object) -> QecKitError:
    reason = getattr(reason, "strerror", None) or reason
    return QecKitError(f"Cannot write {path}: {reason}. Choose another place.")


def _why_unwritable(path: FilePath) -> str | None:
    if (descriptor := descriptor_of(path)) is not None:
        os.write(descriptor, b"")  # fails unless it is open for writing
        return None
    target = Path(os.path.realpath(path))
    if target.is_dir():
        return "it is a folder"
    if not target.parent.is_dir():
        return "its folder does not exist"
    if target.exists() and not os.access(target, os.W_OK):
        return "it is read-only"
    with _temporary_beside(target) as probe:
        probe.touch()
    return None


@contextlib.contextmanager
def _temporary_beside(target: Path) -> Iterator[Path]:
    temporary = target.with_name(f".qeckit-{secrets.token_hex(6)}.tmp")
    with cleaning_up(lambda: temporary.unlink(missing_ok=True)):
        yield temporary


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the old one's place in one step, unless the block fails.

    A stream such as /dev/stdout is written to as it is, so that `>> log` keeps what the log holds.
    """
    check_writable(path)
    descriptor = descriptor_of(path)
    try:
        with _new_file(path) if descriptor is None else open(os.dup(descriptor), "wb") as file:
            yield file
    except OSError as error:
        raise _unwritable(path, error) from None


@contextlib.contextmanager
def _new_file(path: FilePath) -> Iterator[BinaryIO]:
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise QecKitError(f"Cannot replace {path}: it is not a regular file. Choose another place.")
    with _temporary_beside(target) as temporary:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        os.replace(temporary, target)


def write_atomically(path: FilePath, content: bytes | str) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
