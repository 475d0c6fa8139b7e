"""numba's cache of machine code, with a checksum on each file.

numba hands whatever a file holds to LLVM, which aborts on damaged code or runs it. Here a file that
is damaged, unreadable or out of date counts as missing, and one that cannot be written is left out.
numba has no public way to do this, so tests notice if its private names change.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

import numba
from numba.core import caching, serialize

from qeckit.support.termination import cleaning_up

# A hash of all the source that a kernel's machine code may depend on.
#
# numba checks only the kernel's own file, though it compiles in functions and constants of others.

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


_HEADER_BYTES = len(pickle.dumps(hashlib.sha256().digest(), protocol=4))


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index, which names a file of machine code for each signature and processor."""

    def _header(self, body: bytes) -> bytes:
        """It covers the source too, since a failed write leaves old code under a new index.

        Plain numba, as in an older qeckit, reads this pickle as another version, and compiles.
        """
        checksum = hashlib.sha256(self._source_stamp + numba.__version__.encode() + body)
        return pickle.dumps(checksum.digest(), protocol=4)

    def _load_data(self, name: str) -> object:
        try:
            content = Path(self._cache_path, name).read_bytes()
        except OSError:
            return None
        header, body = content[:_HEADER_BYTES], content[_HEADER_BYTES:]
        return pickle.loads(body) if header == self._header(body) else None

    def _save_data(self, name: str, data: object) -> None:
        body = serialize.dumps(data)
        temporary = Path(self._cache_path, f"{secrets.token_hex(8)}.tmp")
        with cleaning_up(lambda: temporary.unlink(missing_ok=True)):
            temporary.write_bytes(self._header(body) + body)
            os.replace(temporary, Path(self._cache_path, name))

    def _load_index(self) -> object:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: object) -> None:
        self._save_data(self._index_name, overloads)

    def save(self, key: object, data: object) -> None:
        # A rebuilt index numbers the files anew, so each says which signature it is for.
        super().save(key, (key, data))

    def load(self, key: object) -> object:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if neither the installation nor the user's cache folder is writable."""

    _has_complained: ClassVar[bool] = False

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = source_stamp(Path(function.__code__.co_filename), function.__module__)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, compiled: object) -> None:
        """The code is in memory by now, so a full disk costs only the next run's time."""
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            if KernelCache._has_complained:
                return
            KernelCache._has_complained = True
            with contextlib.suppress(OSError):  # standard error may be on the same disk
                print(
                    f"qeckit: cannot keep compiled code in {self.cache_path} ({error.strerror}), "
                    "so the next run compiles again. Set NUMBA_CACHE_DIR to another folder.",
                    file=sys.stderr,
                )
