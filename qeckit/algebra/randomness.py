"""Seeds, and random numbers inside kernels.

Each shot draws from its own SplitMix64 stream (Steele, Lea and Flood, 2014), which depends only
on the seed and the shot's number. Batch sizes and workers therefore never change a result.
"""

from __future__ import annotations

import secrets
from typing import Any

import numpy as np

from qeckit.support.compilation import Array, inlined
from qeckit.support.errors import check_integer

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one small enough to survive JSON and spreadsheets."""
    return secrets.randbits(48) if seed is None else check_integer("The seed", seed)


def stream_key(seed: int | None, *purpose: int) -> np.uint64:
    """The 64-bit key of a seed. Other `purpose` numbers give independent keys."""
    sequence = np.random.SeedSequence(choose_seed(seed), spawn_key=purpose)
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


@inlined
def scramble(word: Any) -> Any:
    """A bijection of 64-bit words in which each input bit affects each output bit."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def scrambled(numbers: Array) -> Array:
    """A fixed hash of each number, for choices that must look random and never change."""
    words = (numbers.astype(np.uint64) + np.uint64(1)) * _INCREMENT
    return np.asarray(getattr(scramble, "py_func", scramble)(words))


@inlined
def open_stream(key: Any, shot: int) -> Any:
    """The first state of a shot's stream."""
    return scramble(key + np.uint64(shot) * _INCREMENT)


@inlined
def draw_word(state: Any) -> tuple[Any, Any]:
    """The next state and 64 random bits."""
    state += _INCREMENT
    return state, scramble(state)


@inlined
def draw_uniform(state: Any) -> tuple[Any, Any]:
    """The next state and a number in [0, 1)."""
    state, word = draw_word(state)
    return state, np.int64(word >> np.uint64(11)) * 2.0**-53
