"""Anyone's decoder that follows sinter's protocol."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import math
import pickle
import re
import sys
import sysconfig
import tempfile
import types
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    ANSWERED,
    DISCARDED,
    Answers,
    Options,
    UnsuitableDecoderError,
    checked_shots,
)
from qeckit.faults.error_models import decomposed_error_model, stims_decomposed_model, stims_model
from qeckit.faults.graphlike import decompose, without_bare_observables
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model import FaultModel, shot_bytes
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

# What tells one plug-in decoder from another, so that a stored result goes to the right one.
#
# Two that are alike may be told apart, which costs a rerun. The reverse would be a wrong number.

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


# Raise this when a plug-in gets another model, so that no stored run is extended.
PLUG_IN_REVISION = 2


def follows_sinter(decoder: object) -> bool:
    """Whether an object has either of the methods that sinter calls."""
    methods = ("compile_decoder_for_dem", "decode_via_files")
    return not isinstance(decoder, type) and any(hasattr(decoder, name) for name in methods)


class PlugIn:
    """A decoder of sinter's kind under a name of yours, which is then all that identifies it.

    Stored results are reused for the same name, so change it whenever the answers may change.
    Without a name, a decoder is known by its class, its attributes and its code.

    >>> import qeckit as qk, sinter
    >>> mine = PlugIn(sinter.BUILT_IN_DECODERS["pymatching"], "mine-2")
    >>> qk.simulate("repetition:3", noise="bit-flip", p=0.1, decoder=mine)[0].decoder
    'mine-2'
    """

    def __init__(self, decoder: Any, name: str | None = None) -> None:
        if not follows_sinter(decoder):
            raise QecKitError(
                f"The decoder is {shorten(decoder)}. Give an instance with sinter's method "
                "compile_decoder_for_dem."
            )
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise QecKitError(f"The decoder's name is {shorten(repr(name))}. Give some text.")
        self.decoder, self.name = decoder, name or type(decoder).__name__
        # Taken now, since a decoder may keep what it compiles. A name never stands for one of ours.
        self.options = settings_of_object(decoder) if name is None else {"named": True}


def _error_model(model: FaultModel) -> Any:
    """A file's model as it was written, and a circuit's as sinter would give it."""
    if model.written is None and model.circuit is not None:
        with contextlib.suppress(ValueError):
            return stims_decomposed_model(model.circuit) or stims_model(model.circuit, False)
    return model.to_dem()


def _has_whole_hyperedges(errors: Any) -> bool:
    return re.search(r"^\s*error.*D\d+[^^\n]*D\d+[^^\n]*D\d", str(errors), re.MULTILINE) is not None


def _is_matching(decoder: object) -> bool:
    return re.search("matching|blossom", type(decoder).__name__, re.IGNORECASE) is not None


def _for_matching(model: FaultModel, name: str) -> Any:
    """PyMatching silently drops a hyperedge that is left whole, so it gets our decomposition."""
    decomposition = decompose(model)
    if decomposition.undecomposed:
        raise UnsuitableDecoderError(
            f"The decoder {name} would drop the hyperedges of this experiment, which have no "
            "graphlike decomposition. Use the decoder 'relay' or 'auto'."
        )
    rows, parts, _, _ = without_bare_observables(model, decomposition)
    return decomposed_error_model(model, rows, parts, mechanisms(model).probabilities)


def _is_meant_for_matching(model: FaultModel) -> bool:
    decomposition = decompose(model)
    return not decomposition.undecomposed and not decomposition.forced


class PlugInDecoder:
    """Whatever goes wrong in the user's decoder is reported under its name."""

    def __init__(self, model: FaultModel, plug_in: PlugIn) -> None:
        decoder, self.name, self.options = plug_in.decoder, plug_in.name, plug_in.options
        self.seconds = costs.PLUG_IN_SHOT + costs.PLUG_IN_SHOT_DETECTOR * model.num_detectors
        self._model, self._decoder, self._compiled = model, decoder, None
        self._errors, self.revision = _error_model(model), 1
        has_hyperedges = _has_whole_hyperedges(self._errors)
        if has_hyperedges and _is_matching(decoder):
            self._errors = _for_matching(model, self.name)
        elif has_hyperedges and model.written is not None and _is_meant_for_matching(model):
            message = (
                f"The decoder {self.name} gets the model as it was written, with whole hyperedges. "
                "If it is built on PyMatching, which drops them, give it a decomposed model."
            )
            warnings.warn(message, QecKitWarning, stacklevel=2)
        if model.written is not None and has_hyperedges:
            self.revision = PLUG_IN_REVISION
        if hasattr(decoder, "compile_decoder_for_dem"):
            with self._blame():
                self._compile()

    def _compile(self) -> None:
        try:
            self._compiled = self._decoder.compile_decoder_for_dem(dem=self._errors)
        except NotImplementedError:
            # That is how sinter's base class says that a decoder works through files.
            if not hasattr(self._decoder, "decode_via_files"):
                raise

    @contextlib.contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise QecKitError(
                f"The decoder {self.name} raised {type(error).__name__}: {error}. Correct it, or "
                f"choose another decoder."
            ) from error

    def _through_files(self, shots: Array) -> Array:
        with tempfile.TemporaryDirectory() as name:
            errors, events, answers = (Path(name, it) for it in ("errors.dem", "in.b8", "out.b8"))
            self._errors.to_file(errors)
            shots.tofile(events)
            self._decoder.decode_via_files(
                num_shots=len(shots),
                num_dets=self._model.num_detectors,
                num_obs=self._model.num_observables,
                dem_path=errors,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=answers,
                tmp_dir=Path(name),
            )
            return np.fromfile(answers, np.uint8).reshape(len(shots), -1)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables

    def answer(self, detectors: Array) -> Answers:
        """The checked predictions. As in sinter, one more byte discards the shot unless it is 0."""
        shots = checked_shots(detectors, self._model.num_detectors).copy()
        shape = len(shots), shot_bytes(self._model)[1]
        states = np.full(len(shots), ANSWERED, np.uint8)
        if not len(shots):
            return Answers(np.zeros(shape, np.uint8), states)
        with self._blame():
            if self._compiled is None:
                predicted = self._through_files(shots)
            else:
                predicted = np.asarray(
                    self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
                )
        if predicted.shape == (shape[0], shape[1] + 1):
            states[predicted[:, -1] != 0] = DISCARDED
            predicted = predicted[:, :-1]
        if predicted.shape != shape or predicted.dtype != np.uint8:
            raise QecKitError(
                f"The decoder {self.name} returned {predicted.dtype} of shape {predicted.shape}, "
                f"but must return uint8 of shape {shape}. Pack its predictions: np.packbits(bits, "
                f"axis=1, bitorder='little')."
            )
        if (used := self._model.num_observables % 8) and (predicted[:, -1] >> used).any():
            raise QecKitError(
                f"The decoder {self.name} predicted more than the {self._model.num_observables} "
                f"observable(s) that there are. Pack its predictions with bitorder='little'."
            )
        return Answers(predicted, states)
