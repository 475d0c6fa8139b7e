"""A hash of all the source that a kernel's machine code may depend on.

numba checks only the kernel's own file, though it compiles in functions and constants of others.
"""

from __future__ import annotations

import functools
import hashlib
import re
from pathlib import Path

# Names from one line, or from several in brackets. Imports inside functions reach no kernel.
_IMPORT = re.compile(rb"^from (\w[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _read(path: Path, root: Path, package: str) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files that it imports from a package under `root`."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        parts = module.decode().split(".")
        if parts[0] != package:
            continue
        folder = root.joinpath(*parts)
        imported.append(folder.with_suffix(".py"))
        if folder.is_dir():
            imported += [folder / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
    return hashlib.sha256(source).digest(), [item for item in imported if item.is_file()]


@functools.cache
def source_stamp(path: Path, module: str) -> bytes:
    """The hash of a module's file and of all that it imports from its package, at any depth."""
    root, package = path.parents[module.count(".")], module.partition(".")[0]
    digests, waiting = {}, [path]
    while waiting:
        if (item := waiting.pop()) not in digests:
            digests[item], imported = _read(item, root, package)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).digest()
