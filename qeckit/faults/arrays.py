"""The arrays of a fault model, and other forms of them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.circuits.circuit import Circuit
from qeckit.support.compilation import Array


@dataclass(frozen=True, eq=False, repr=False)
class FaultArrays:
    """The fields of a `FaultModel`, described there. Modules that `model.py` imports take this."""

    num_detectors: int
    num_observables: int
    location_starts: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    outcome_symptoms: NDArray[np.int32]
    symptoms: SparseRows
    # If it was reduced from another model: the outcome here of each outcome there, or else −1.
    origins: NDArray[np.int64] | None = None
    # What it was made from, if that says more than the arrays do.
    written: WrittenErrors | None = None
    circuit: Circuit | None = None

    def __post_init__(self) -> None:
        for array in (
            self.location_starts,
            self.probabilities,
            self.outcome_symptoms,
            self.symptoms.starts,
            self.symptoms.indices,
        ):
            array.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickling and deep copying make new arrays, which are writable.
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def num_locations(self) -> int:
        """The number of places where a fault can happen."""
        return len(self.location_starts) - 1


_Model = TypeVar("_Model", bound=FaultArrays)
_Value = TypeVar("_Value")


def once_per_model(compute: Callable[[_Model], _Value]) -> Callable[[_Model], _Value]:
    """Remember a function's value for as long as the model lives."""
    known: WeakKeyDictionary[_Model, _Value] = WeakKeyDictionary()

    @functools.wraps(compute)
    def remembered(model: _Model) -> _Value:
        if model not in known:
            known[model] = compute(model)
        return known[model]

    return remembered


def outcome_locations(model: FaultArrays) -> Array:
    """The location of each outcome."""
    return np.repeat(np.arange(model.num_locations), np.diff(model.location_starts))


def split_symptoms(model: FaultArrays) -> tuple[SparseRows, SparseRows]:
    """The detectors and the observables of each symptom."""
    symptoms, boundary = model.symptoms, model.num_detectors
    is_detector = symptoms.indices < boundary
    starts = starts_of(is_detector)[symptoms.starts]
    return (
        SparseRows(starts, symptoms.indices[is_detector], boundary),
        SparseRows(
            symptoms.starts - starts,
            symptoms.indices[~is_detector] - boundary,
            model.num_observables,
        ),
    )


class WrittenErrors(NamedTuple):
    """What a detector error model says besides its faults. Location i is its error number i.

    The parts between the signs ^ are hints for matching: row s of `hints` lists the rows of `parts`
    that add up to symptom s. Errors that differ in their parts have symptoms of their own.
    """

    text: str
    tags: tuple[str, ...]
    tag_numbers: Array
    parts: SparseRows
    hints: SparseRows
