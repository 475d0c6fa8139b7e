"""Reading users' files, and replacing them safely."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import secrets
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from qeckit.support.errors import QecKitError

FilePath = str | os.PathLike[str]
MAX_FILE_BYTES = 2**30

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
        raise QecKitError(f"Cannot read {path}: {reason}. Check the file's name.") from None
    if max(size, len(content)) > MAX_FILE_BYTES:
        raise QecKitError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Save it in a sparse format, such as Matrix Market."
        )
    return content


def decode(data: bytes) -> str:
    """Text as it was typed, whatever its encoding, line ends, spaces and dashes.

    Only titles and comments hold letters outside ASCII, so a wrong code page does no harm.
    """
    marked = (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark))
    encoding = next(marked, None)
    if encoding is None and 4 * data[:200].count(0) > len(data[:200]):
        encoding = "utf-16-le" if data[1::2].count(0) >= data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", errors="replace")
    if "\0" in text:
        raise QecKitError("It is a binary file in no known format. Save it as text, npy or npz.")
    text = re.sub(r"\r+\n|[\r\x85\u2028\u2029]", "\n", text)
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put a file's name in front of the refusals raised inside."""
    try:
        yield
    except QecKitError as error:
        message = str(error)
        if message.lower().startswith("line "):
            raise QecKitError(f"{path}, l{message[1:]}") from None
        raise QecKitError(f"{path}: {message}") from None


def check_writable(path: FilePath) -> None:
    """Refuse an output file that could not be written, before any work is done for it."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        reason = "it is a folder"
    elif not target.parent.is_dir():
        reason = "its folder does not exist"
    elif target.exists() and not os.access(target, os.W_OK):
        reason = "it is read-only"
    else:
        try:
            (probe := _temporary_beside(target)).touch()
            probe.unlink()
            return
        except OSError as error:
            reason = str(error.strerror)
    raise QecKitError(f"Cannot write {path}: {reason}. Choose another place.")


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".qeckit-{secrets.token_hex(6)}.tmp")


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the old one's place in one step, unless the block fails."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise QecKitError(f"Cannot replace {path}: it is not a regular file. Choose another place.")
    temporary = _temporary_beside(target)
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise QecKitError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: FilePath, content: bytes | str) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
