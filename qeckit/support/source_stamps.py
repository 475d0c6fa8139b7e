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
def _read(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A file's hash, and the files under `root` that it imports."""
    source, imported = path.read_bytes(), []
    for module, names in _IMPORT.findall(source):
        folder = root.joinpath(*module.decode().split("."))
        imported.append(folder.with_suffix(".py"))
        if folder.is_dir():
            imported += [folder / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)]
    return hashlib.sha256(source).digest(), [item for item in imported if item.is_file()]


@functools.cache
def source_stamp(path: Path, module: str) -> bytes:
    """The hash of a module's file and of all that it imports from its package, at any depth."""
    root = path.parents[module.count(".")]
    digests, waiting = {}, [path]
    while waiting:
        if (item := waiting.pop()) not in digests:
            digests[item], imported = _read(item, root)
            waiting += [
                it for it in imported if it.relative_to(root).parts[0] == module.partition(".")[0]
            ]
    return hashlib.sha256(b"".join(sorted(digests.values()))).digest()
