"""What tells one plug-in decoder from another, so that a stored result goes to the right one.

Two that are alike may be told apart, which costs a rerun. The reverse would be a wrong number.
"""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import math
import pickle
import re
import sys
import sysconfig
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from qeckit.decoders.protocol import Options

UNIDENTIFIED = "unidentified"
_DEPTH = 5
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _digest(content: object) -> str:
    data = content if isinstance(content, bytes) else repr(content).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def _instructions(code: types.CodeType) -> Any:
    """What a function does, without the file and the line where it stands."""
    return code.co_code, code.co_names, _plain(code.co_consts, _DEPTH)


def _names(code: types.CodeType) -> set[str]:
    """The names that a function looks up, those of its inner functions included."""
    inner = (_names(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)


def _is_from_library(value: Any) -> bool:
    """Whether a module, class or function is installed, and so no variable of the user's."""
    if not (inspect.ismodule(value) or inspect.isclass(value) or inspect.isroutine(value)):
        return False
    module = value if inspect.ismodule(value) else sys.modules.get(value.__module__ or "builtins")
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None)
    return path is None or path.startswith(_LIBRARY_FOLDERS)


def _bound_values(function: types.FunctionType, depth: int) -> list[Any]:
    """Its closure and its defaults."""
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            cells.append(cell.cell_contents)
    return [_plain(it, depth) for it in (*cells, function.__defaults__, function.__kwdefaults__)]


def _global_values(function: types.FunctionType, depth: int) -> list[Any]:
    """The user's own globals that it reads, also through a module of theirs."""
    if _is_from_library(function):
        return []
    names, values = sorted(_names(function.__code__)), []
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        members = [value]
        if inspect.ismodule(value) and not _is_from_library(value):
            members = [getattr(value, name) for name in names if hasattr(value, name)]
        values += [_plain(it, depth) for it in members if not _is_from_library(it)]
    return values


def _with_doubt(name: str, parts: object) -> str:
    return f"{UNIDENTIFIED} {name}" if UNIDENTIFIED in str(parts) else name


def _function(function: types.FunctionType, depth: int) -> str:
    bound = _bound_values(function, depth) + _global_values(function, depth)
    name = f"{function.__name__} {_digest((_instructions(function.__code__), bound))}"
    return _with_doubt(name, bound)


def _methods(kind: type, depth: int) -> str:
    """A hash of a class's code, and of the values that the user's methods bind or read."""
    members = (item for base in kind.__mro__ for item in vars(base).values())
    functions = [
        it for item in members if inspect.isfunction(it := getattr(item, "__func__", item))
    ]
    parts = [_instructions(function.__code__) for function in functions]
    for function in functions:
        if depth and not _is_from_library(function):
            values = _bound_values(function, depth - 1) + _global_values(function, depth - 1)
            if any(value is not None for value in values):
                parts.append(values)
    return _with_doubt(_digest(parts), parts)


def _plain(value: Any, depth: int) -> Any:
    """A value as JSON that differs when its content does, and not with its address in memory."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else repr(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, types.CodeType):
        return _digest(_instructions(value))
    if isinstance(value, type):
        return f"{value.__name__} {_methods(value, min(depth, 1))}"
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"array {_digest((value.shape, value.dtype, _digest(value.tobytes())))}"
    if depth and isinstance(value, list | tuple | set | frozenset):
        items = [_plain(item, depth - 1) for item in value]
        return items if isinstance(value, list | tuple) else sorted(items, key=str)
    if depth and isinstance(value, Mapping):
        return {str(key): _plain(item, depth - 1) for key, item in value.items()}
    if depth and inspect.isfunction(value):
        return _function(value, depth - 1)
    if depth and not callable(value) and " at 0x" in repr(value) and hasattr(value, "__dict__"):
        return {"class": type(value).__name__} | settings_of_object(value, depth - 1)
    name = re.sub(r" at 0x\w+", "", repr(value))[:60]
    try:
        return f"{name} {_digest(pickle.dumps(value))}"
    except Exception:  # pickling runs the object's own code
        return f"{UNIDENTIFIED} {name}"


def settings_of_object(decoder: object, depth: int = _DEPTH) -> Options:
    """An object's attributes, and under "methods" a hash of its class's code."""
    values = dict(getattr(decoder, "__dict__", {}))
    for name in dir(decoder):
        with contextlib.suppress(Exception):
            if not name.startswith("_") and not callable(value := getattr(decoder, name)):
                values[name] = value
    settings = {name: _plain(values[name], depth) for name in sorted(values)}
    return {"methods": _methods(type(decoder), depth)} | settings
