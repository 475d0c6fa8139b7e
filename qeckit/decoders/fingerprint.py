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
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from qeckit.decoders.protocol import Options

UNIDENTIFIED = "unidentified"
_DEPTH = 5


def _digest(content: object) -> str:
    data = content if isinstance(content, bytes) else repr(content).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def _instructions(code: types.CodeType) -> Any:
    """What a function does, without the file and the line where it stands."""
    return code.co_code, code.co_names, _plain(code.co_consts, _DEPTH)


def _function(function: types.FunctionType, depth: int) -> str:
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            cells.append(cell.cell_contents)
    bound = [_plain(it, depth) for it in (*cells, function.__defaults__, function.__kwdefaults__)]
    name = f"{function.__name__} {_digest((_instructions(function.__code__), bound))}"
    if UNIDENTIFIED in str(bound):
        return f"{UNIDENTIFIED} {name}"
    return name


def _methods(kind: type) -> str:
    members = (item for base in kind.__mro__ for item in vars(base).values())
    functions = (getattr(item, "__func__", item) for item in members)
    return _digest([_instructions(it.__code__) for it in functions if inspect.isfunction(it)])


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
        return f"{value.__name__} {_methods(value)}"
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
    return {"methods": _methods(type(decoder))} | settings
