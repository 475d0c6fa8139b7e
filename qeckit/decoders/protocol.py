"""What every decoder does, and the entry by which the registry knows it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from qeckit.decoders import costs
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model import FaultModel, byte_count
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_choice, check_integer, shorten

Options = dict[str, Any]
# The option, which every decoder takes, that puts a table of the smallest fault sets in front.
LISTED_FAULTS = "listed_faults"
# Among a result's options: a hash of the model for which `make_decoder` built its decoder.
TUNED_ON = "tuned_on"


class Decoder(Protocol):
    """Predicts which observables flipped, from detection events alone.

    `options` are its settings, defaults included. `seconds` is a rough time for one shot, from a
    formula and never from a clock, by which estimators plan their work. `revision` is the first
    revision of the decoder that gave today's answers on this model.

    >>> import qeckit as qk
    >>> model = qk.FaultModel.from_circuit(qk.memory_circuit("bit-flip", noise="bit-flip", p=0.1))
    >>> detectors, observables = model.sample(1000, seed=1)
    >>> qk.make_decoder(model, "lookup").decode(detectors).shape
    (1000, 1)
    """

    name: str
    options: Options
    seconds: float
    revision: int

    def decode(self, detectors: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """One packed row of predicted observable flips for each packed row of detectors."""
        ...


# What became of a shot. Only a recorded one can be unexplained: no faults give its events.
ANSWERED, GAVE_UP, DISCARDED, UNEXPLAINED = range(4)


class Answers(NamedTuple):
    """The predictions, and for each shot its state."""

    observables: Array
    states: Array


def answers_of(decoder: Decoder, detectors: Array) -> Answers:
    """A decoder that may give up on a shot or discard it has the method `answer`, which says so."""
    if hasattr(decoder, "answer"):
        answers: Answers = decoder.answer(detectors)
        return answers
    return Answers(decoder.decode(detectors), np.full(len(detectors), ANSWERED, np.uint8))


def answers_except(
    decoder: Decoder, shots: Array, is_left_out: Array, state: int, width: int
) -> Answers:
    """The decoder never sees the shots that are left out. They get this state, and no flip."""
    if not is_left_out.any():
        return answers_of(decoder, shots)
    observables = np.zeros((len(shots), width), np.uint8)
    states = np.full(len(shots), state, np.uint8)
    if (is_kept := ~is_left_out).any():
        observables[is_kept], states[is_kept] = answers_of(decoder, shots[is_kept])
    return Answers(observables, states)


def table_answers(table: Array, numbers: Array, fallback: Decoder, shots: Array) -> Answers:
    """The rows of a table with these numbers, and another decoder's answers where they are −1."""
    answers = Answers(table[numbers], np.full(len(shots), ANSWERED, np.uint8))
    if (unlisted := numbers < 0).any():
        answers.observables[unlisted], answers.states[unlisted] = answers_of(
            fallback, shots[unlisted]
        )
    return answers


class Cost(NamedTuple):
    """What a decoder takes in one process, from a formula and before anything is built.

    `blocking_seconds` is its longest call of a library, during which no signal is handled.
    """

    build_seconds: float
    bytes: int
    blocking_seconds: float = 0.0


class UnsuitableDecoderError(QecKitError):
    """The decoder cannot represent this fault model."""


_CALLBACK: ContextVar[Callable[[], None] | None] = ContextVar("checkpoint", default=None)


@contextlib.contextmanager
def checkpoints(callback: Callable[[], None]) -> Iterator[None]:
    """Have slow decoders call this between short pieces of work. It may raise to end the work."""
    token = _CALLBACK.set(callback)
    try:
        yield
    finally:
        _CALLBACK.reset(token)


def checkpoint() -> None:
    """Give whoever runs the decoder a chance to stop it."""
    if (callback := _CALLBACK.get()) is not None:
        callback()


@dataclass
class ExtraWork:
    """The nominal seconds that hard shots have taken, beyond a decoder's `seconds` for each."""

    seconds: float = 0.0


_EXTRA_WORK: ContextVar[ExtraWork | None] = ContextVar("extra_work", default=None)


@contextlib.contextmanager
def counting_extra_work() -> Iterator[ExtraWork]:
    """Near its threshold, a decoder that searches can take a thousand times its typical time."""
    work = ExtraWork()
    token = _EXTRA_WORK.set(work)
    try:
        yield work
    finally:
        _EXTRA_WORK.reset(token)


def count_extra_work(seconds: float) -> None:
    """A decoder says what its hard shots took, from a formula and never from a clock."""
    if (work := _EXTRA_WORK.get()) is not None:
        work.seconds += seconds


def checked_shots(detectors: Array, num_detectors: int) -> Array:
    """The batch as a contiguous array, if it is packed as `FaultModel.sample` packs it."""
    shots, width = np.asarray(detectors), byte_count(num_detectors)
    if shots.dtype != np.uint8 or shots.ndim != 2 or shots.shape[1] != width:
        raise QecKitError(
            f"The shots have shape {shots.shape} and type {shots.dtype}, but must be uint8 of "
            f"shape (shots, {width}). Pack them: np.packbits(bits, axis=1, bitorder='little')."
        )
    return np.ascontiguousarray(shots)


def checked_options(name: str, given: Options, defaults: Options) -> Options:
    """The defaults with the user's changes, each of its default's type."""
    options = dict(defaults)
    for key, value in given.items():
        if not defaults:
            raise QecKitError(f"The decoder '{name}' has no options. Leave out '{shorten(key)}'.")
        kind = type(defaults[check_choice(f"option of {name}", key, defaults)])
        if kind is int:
            value = check_integer(f"The option {key}", value, min(defaults[key], 0))
        elif kind is float and type(value) is int:
            value = float(value)
        if not isinstance(value, kind) or (kind is float and not 0 <= value < math.inf):
            raise QecKitError(
                f"The option {key} is {shorten(value)}. Give a value like its default, "
                f"{defaults[key]}."
            )
        options[key] = value
    return options


def unlikely_faults(model: FaultModel) -> str | None:
    """No fault has a probability above one half."""
    likeliest = mechanisms(model).probabilities[1:].max(initial=0)
    if likeliest <= 0.5:
        return None
    return f"every fault to have p ≤ 0.5, and one has probability {likeliest:.3g}. Use 'auto'."


def if_split(options: Options) -> bool:
    """For `Entry.ignores_correlations`, of a decoder with the option `split`."""
    return bool(options["split"])


def unknown_cost(model: FaultModel, _: Options) -> Cost:
    """That of matching, for a decoder whose own cost has not been measured."""
    entries = len(model.symptoms.indices)
    return Cost(
        costs.MATCHING_BUILD_ENTRY * entries,
        costs.MATCHING_ENTRY_BYTES * entries,
        costs.MATCHING_BLOCKING_ENTRY * entries,
    )


@dataclass(frozen=True)
class Entry:
    """All that the rest of the package knows of one decoder.

    Attributes:
        build: Makes it for a model, from the complete options.
        complete_options: Checks the user's options and adds the defaults. None if it has none.
        needs: Each says what a model lacks, as the end of a sentence, or gives None. A need that
            shows only in building, as matching's graph does, is refused there.
        ignores_correlations: Whether its answers are the same without the sectors that hold no
            observable.
        searches: Whether it works longest on the shots that it gets wrong.
        checks_options_in_building: Whether only a library knows which values it refuses.
        revision: Goes up when its answers change on any model, so that no old count is extended.
    """

    name: str
    build: Callable[[FaultModel, Options], Decoder]
    cost: Callable[[FaultModel, Options], Cost] = unknown_cost
    complete_options: Callable[[FaultModel, Options], Options] | None = None
    needs: tuple[Callable[[FaultModel], str | None], ...] = ()
    ignores_correlations: Callable[[Options], bool] = lambda _: False
    searches: bool = False
    checks_options_in_building: bool = False
    revision: int = 1

    def options(self, model: FaultModel, given: Options) -> Options:
        """The user's options, checked, with the defaults."""
        if self.complete_options is None:
            return checked_options(self.name, given, {})
        return self.complete_options(model, given)

    def require(self, model: FaultModel) -> None:
        """Refuse a model that lacks something that the decoder needs."""
        for need in self.needs:
            if (lacking := need(model)) is not None:
                raise UnsuitableDecoderError(f"The decoder '{self.name}' needs {lacking}")
