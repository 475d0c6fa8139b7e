"""The points of a sweep: each experiment with the labels of its result."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qeckit.circuits.circuit import Circuit
from qeckit.circuits.noise import CODE_CAPACITY, PHENOMENOLOGICAL, NoiseModel
from qeckit.codes.stabilizer_code import StabilizerCode
from qeckit.errors import QecKitError, check_probability, shorten
from qeckit.formats.loading import NamedCircuit, load_experiment_source
from qeckit.protocols.memory import MemoryPlan, measures_perfectly, resolve_noise

_MOST_RATES = 10_000


@dataclass(frozen=True)
class Point:
    """The circuit is built when its turn comes, so a sweep holds one at a time."""

    labels: dict[str, Any]
    build: Callable[[], Circuit]

    @property
    def title(self) -> str:
        """A short name for the progress line."""
        p = self.labels.get("p")
        return shorten(self.labels["code"], 24) + ("" if p is None else f" p={p:.3g}")


def parse_rates(p: str | float | Iterable[float]) -> list[float]:
    """Error rates from a number, a list, or text: `0.01`, `0.001,0.01` or `1e-4:1e-1:10`."""
    values: list[Any] = list(p) if np.iterable(p) and not isinstance(p, str) else [p]
    if isinstance(p, str):
        try:
            values = [value for part in p.split(",") for value in _expand(part)]
        except QecKitError:
            raise
        except ValueError:
            values = []
    if not values:
        raise QecKitError(
            f"p is '{shorten(p)}'. Give a rate (0.01), a list (0.001,0.01), or the ends and size "
            f"of a log-spaced range above 0 (1e-4:1e-1:10), of 2 to {_MOST_RATES:,} values."
        )
    return [check_probability("p", value) for value in values]


def _expand(part: str) -> list[float]:
    if ":" not in part:
        return [float(part)]
    first, last, count = part.split(":")
    ends = [check_probability("p", float(end)) for end in (first, last)]
    if min(ends) == 0 or not 2 <= int(count) <= _MOST_RATES:
        raise ValueError
    # Rounding keeps 0.01 from becoming 0.010000000000000002, on any machine.
    return [float(f"{value:.12g}") for value in np.geomspace(ends[0], ends[1], int(count))]


def _useful_rates(noise: str) -> list[float]:
    """A range that holds the usual thresholds and pseudo-thresholds of the noise model."""
    if noise in CODE_CAPACITY:
        rates = parse_rates("1e-3:0.3:16")
    else:
        rates = parse_rates("1e-3:0.05:8" if noise in PHENOMENOLOGICAL else "1e-4:1e-2:7")
    return [float(f"{rate:.2g}") for rate in rates]


def _unique_name(base: str, subject: object, taken: dict[str, object]) -> str:
    """Different codes and circuits get different names, or their curves would merge."""
    name, count = base, 1
    while (owner := taken.setdefault(name, subject)) is not subject and owner != subject:
        count += 1
        name = f"{base} ({count})"
    return name


def _circuit_points(source: NamedCircuit, labels: dict[str, Any], p: object) -> list[Point]:
    if p is not None or not source.circuit.is_noisy:
        raise QecKitError(f"{source.name} must have noise of its own, and takes no -p.")
    return [Point(labels, lambda: source.circuit)]


def plan_points(
    sources: list[Any],
    noise: str | NoiseModel,
    p: str | float | Iterable[float] | None,
    bias: float | None,
    rounds: int | None,
    basis: str,
) -> list[Point]:
    """Every point of a sweep. All input is checked before any slow work starts."""
    rates: list[Any] = [None]
    if p is not None or isinstance(noise, str):
        rates = _useful_rates(str(noise)) if p is None else parse_rates(p)
    models = [resolve_noise(noise, rate, bias) for rate in rates]
    loaded = [load_experiment_source(source) for source in sources]
    plans = [
        MemoryPlan(it, basis, rounds) if isinstance(it, StabilizerCode) else it for it in loaded
    ]
    names: dict[str, object] = {}
    points = []
    labels: dict[str, Any]
    for plan in plans:
        if isinstance(plan, NamedCircuit):
            labels = {"code": _unique_name(plan.name, plan.circuit, names), "rounds": rounds}
            points += _circuit_points(plan, labels, p)
            continue
        count = plan.rounds(measures_perfectly(noise, bias))
        labels = {
            "code": _unique_name(plan.code.name or "code", plan.code, names),
            "noise": str(noise),
            "bias": bias,
            "rounds": count,
            "basis": plan.basis,
            "n": plan.code.n,
            "k": plan.code.k,
            "d": plan.distance.upper if plan.distance.exact else None,
        }
        for rate, model in zip(rates, models, strict=True):
            points.append(Point(labels | {"p": rate}, partial(plan.circuit, model, count)))
    return points
