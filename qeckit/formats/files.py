"""Reading users' files, and replacing them safely."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from qeckit.errors import QecKitError

FilePath = str | os.PathLike[str]
MAX_FILE_BYTES = 2**30


def is_file(name: FilePath) -> bool:
    """Whether something readable has this name. Text that is no valid name is simply not a file."""
    return os.path.exists(name) and not os.path.isdir(name)


def read_bytes(path: FilePath) -> bytes:
    """The content of a file."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = file.read(MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise QecKitError(f"Cannot read {path}: {reason}. Check the file's name.") from None
    if max(size, len(content)) > MAX_FILE_BYTES:
        raise QecKitError(
            f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Save it in a sparse format, such as Matrix Market."
        )
    return content


def read_text(path: FilePath) -> str:
    """The content of a text file."""
    return read_bytes(path).decode("utf-8-sig", errors="replace")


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


def write_atomically(path: FilePath, content: bytes | str) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise QecKitError(f"Cannot replace {path}: it is not a regular file. Choose another place.")
    temporary = _temporary_beside(target)
    try:
        with open(temporary, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise QecKitError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        temporary.unlink(missing_ok=True)
