"""Telling when a path names a file that the shell has already opened for this process."""

from __future__ import annotations

import contextlib
import os
import re
import stat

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
