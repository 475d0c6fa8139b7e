"""The results file: JSON Lines that are only ever appended. docs/results.md has the format.

Each record holds the totals of one point and seed so far, never an increment. So a record that is
lost, repeated or written by two runs at once can make no count wrong.
"""

from __future__ import annotations

import codecs
import contextlib
import functools
import importlib.metadata
import json
import os
import sys
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

from qeckit.support.errors import QecKitError, QecKitWarning, shorten
from qeckit.support.files import FilePath, check_writable, read_bytes
from qeckit.support.version import VERSION

FORMAT = 2
JsonObject = dict[str, Any]

_OPENING = b'{"qeckit":'
_WIDE_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
_LIBRARIES = ("numpy", "numba", "stim", "pymatching", "ldpc", "tesseract-decoder")
_canonical = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


def _checksum(record: JsonObject) -> str:
    """The code's name is left out, so that users may rename it."""
    covered = dict(record)
    covered.pop("check", None)
    covered.pop("code", None)
    return f"{zlib.crc32(_canonical(covered).encode()):08x}"


def encode(kind: str, content: JsonObject) -> bytes:
    """One line of the file."""
    record = {"qeckit": kind, "format": FORMAT} | content
    return json.dumps(record | {"check": _checksum(record)}, separators=(",", ":")).encode() + b"\n"


@functools.cache
def library_versions() -> dict[str, str]:
    """The versions of what decides a result."""
    versions = {"qeckit": VERSION, "python": sys.version.split()[0]}
    for name in _LIBRARIES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return versions


def _parse(line: bytes, path: FilePath) -> JsonObject | None:
    try:
        record = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or "qeckit" not in record:
        return None
    if isinstance(version := record.get("format"), int) and version > FORMAT:
        raise QecKitError(
            f"{path} has results in format {version}, and this qeckit reads up to format {FORMAT}. "
            f"Upgrade qeckit, or use another file."
        )
    is_whole = record.get("check") == _checksum(record) and isinstance(record.get("code", ""), str)
    return record if is_whole else None


def parse_records(data: bytes, path: FilePath) -> Iterator[JsonObject]:
    """The whole records. Damaged lines are reported, but for those that a killed run tore."""
    if data.startswith(_WIDE_MARKS):
        data = data.decode("utf-16", errors="replace").encode()
    damaged: list[int] = []
    is_ours, last, last_line = False, 0, b""
    for number, line in enumerate(data.splitlines(), 1):
        if not (line := line.strip(b" \t\x1a").removeprefix(codecs.BOM_UTF8)):
            continue
        if (record := _parse(line, path)) is None:
            damaged.append(number)
            is_ours |= line.startswith(_OPENING + b'"') and b'","format":' in line[:40]
        elif record["qeckit"] == "torn" and damaged[-1:] == [last]:
            damaged.pop()
        else:
            yield record
        is_ours |= record is not None
        last, last_line = number, line
    is_cut_short = _OPENING.startswith(last_line[: len(_OPENING)]) and not last_line.endswith(b'"}')
    if damaged[-1:] == [last] and is_cut_short and not data.endswith(b"\n"):
        damaged.pop()
    if damaged and not is_ours:
        raise QecKitError(
            f"{path} is not a results file of qeckit, and is left as it is. Name another file."
        )
    if damaged:
        noun = "line" if len(damaged) == 1 else "lines"
        lines = f"{noun} {shorten(', '.join(map(str, damaged)))}"
        warnings.warn(
            f"{path}: skipped the damaged {lines}, and kept the rest.", QecKitWarning, stacklevel=2
        )


def read_for_appending(path: FilePath) -> Iterator[JsonObject]:
    """The records of a file that is new, or is ours and can be added to."""
    if os.path.isfile(path) and os.access(path, os.W_OK):
        data = read_bytes(path)
    else:
        check_writable(path)
        if os.path.exists(path):
            raise QecKitError(
                f"Cannot keep results in {path}: it is not a regular file. Choose another place."
            )
        data = b""
    yield from parse_records(data, path)
    if data.startswith(_WIDE_MARKS):
        raise QecKitError(
            f"{path} was saved as UTF-16, so it cannot be added to. Save it as UTF-8."
        )


def append(path: FilePath, lines: bytes) -> None:
    """Add lines, after closing off one that a killed run left open."""
    try:
        with open(path, "a+b") as file:
            if sys.platform != "win32":
                import fcntl

                with contextlib.suppress(OSError):  # some network file systems have no locks
                    fcntl.flock(file, fcntl.LOCK_EX)
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                if file.read(1) != b"\n":
                    lines = b"\n" + encode("torn", {}) + lines
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise QecKitError(
            f"Cannot write {path}: {error.strerror}. What it holds is kept: make room or copy it "
            f"elsewhere, and run the same command again."
        ) from None
