"""The noise model that a result's labels stand for."""

from __future__ import annotations

import functools
from dataclasses import replace

from qeckit.circuits.noise import NoiseSpecification
from qeckit.results.result import Result
from qeckit.support.errors import QecKitError

# Every rate is linear in p, so two values of it tell any two models apart.
_PROBE_RATES = (1e-6, 1e-5)
_DEPOLARIZING_BIAS = 0.5


@functools.lru_cache(maxsize=256)
def _parsed(name: str, bias: float | None, fraction: float | None) -> NoiseSpecification | None:
    try:
        return NoiseSpecification.parse(name, bias, fraction)
    except QecKitError:
        return None


def noise_of(item: Result) -> NoiseSpecification | None:
    """None unless the model is qeckit's. In sinter's metadata, a name may mean anything."""
    if item.noise is None or item.metadata:
        return None
    return _parsed(item.noise, item.bias, item.erasure_fraction)


@functools.lru_cache(maxsize=256)
def _rates_in_words(noise: NoiseSpecification) -> str:
    try:
        models = [noise.at(p) for p in (_PROBE_RATES if noise.depends_on_p else [None])]
    except QecKitError:  # a rate is too large a multiple of p
        return noise.name
    plain = (replace(it, bias=None) if it.bias == _DEPOLARIZING_BIAS else it for it in models)
    return ";".join(map(str, plain))


def noise_identity(item: Result) -> object:
    """A value that results share just if their noise is equal, whatever it was called."""
    noise = noise_of(item)
    if noise is None:
        return item.noise, item.bias, item.erasure_fraction
    return _rates_in_words(noise)
