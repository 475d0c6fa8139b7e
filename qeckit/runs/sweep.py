"""Logical error rates of codes over a range of physical error rates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qeckit.algebra.randomness import choose_seed
from qeckit.circuits.noise import NoiseModel
from qeckit.decoders.selection import DECODERS, table_is_practical
from qeckit.errors import QecKitError, check_choice
from qeckit.estimation.exact import exact_rate, require_table
from qeckit.estimation.experiment import Experiment
from qeckit.estimation.rates import binomial_estimate
from qeckit.estimation.result import Result
from qeckit.progress import Progress
from qeckit.runs.points import Point, plan_points
from qeckit.runs.sampling import Limits, sample_point
from qeckit.simulators.fault_model import split_symptoms
from qeckit.simulators.outcome_table import MAX_TABLE_BITS

METHODS = ("auto", "exact", "sample", "tableau")

# The largest table whose every syndrome a decoder gets through in a few seconds.
_EXACT_BITS = {"auto": MAX_TABLE_BITS, "ml": MAX_TABLE_BITS, "lookup": 24, "matching": 20}


def simulate(
    codes: Any,
    *,
    noise: str | NoiseModel = "depolarizing",
    p: str | float | Iterable[float] | None = None,
    bias: float | None = None,
    rounds: int | None = None,
    basis: str = "both",
    extraction: str = "auto",
    decoder: str = "auto",
    method: str = "auto",
    max_shots: int | None = None,
    max_errors: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
) -> list[Result]:
    """The logical error rate of each code at each p, in that order.

    `codes` is one code or a list, each in any form that `load_code` takes. The keywords are the
    flags of `qeckit simulate`. Sampling stops at 400 failures or after a minute, unless
    `max_shots` or `max_errors` is given.

    >>> [f"{result.rate:.4e}" for result in simulate(["five-qubit", "steane"], p=0.01)]
    ['9.7796e-04', '1.5782e-03']
    """
    check_choice("method", method, METHODS)
    check_choice("decoder", decoder, DECODERS)
    limits, seed = Limits.of(max_shots, max_errors, time_limit), choose_seed(seed)
    sources = list(codes) if isinstance(codes, list | tuple | Iterator) else [codes]
    if not sources:
        raise QecKitError("There is no code to simulate. Name at least one.")
    points = plan_points(sources, noise, p, bias, rounds, basis, extraction)
    results = []
    with Progress("Points") as progress:
        for done, point in enumerate(points):
            progress.update(f"{done} of {len(points)}", done / len(points))
            results.append(_run_point(point, decoder, method, limits, seed))
    return results


def _choose_method(experiment: Experiment, method: str, limits: Limits) -> str:
    if method != "auto":
        return method
    bits = _EXACT_BITS.get(experiment.decoder_choice, 14)
    exact = not limits.asks_for_sampling and table_is_practical(experiment.model, bits)
    return "exact" if exact else "sample"


def _run_point(point: Point, decoder: str, method: str, limits: Limits, seed: int) -> Result:
    experiment = Experiment(point.build(), decoder)
    method = _choose_method(experiment, method, limits)
    found: dict[str, Any]
    can_fail = len(split_symptoms(experiment.model)[1].indices) > 0
    if not can_fail and limits.shots == float("inf"):
        found = {"method": "exact", "rate": 0.0, "low": 0.0, "high": 0.0}
    elif method == "exact":
        require_table(experiment.model)
        if decoder == "auto":
            experiment.decoder_choice = "ml"
        rate = exact_rate(experiment.model, experiment.decoder)
        found = {"method": method, "rate": rate, "low": rate, "high": rate}
    else:
        tally = sample_point(experiment, method, seed, limits, point.title)
        rate, low, high = binomial_estimate(tally.errors, tally.shots)
        found = {"method": method, "rate": rate, "low": low, "high": high, "seed": seed}
        found |= vars(tally)
    tracked = experiment.circuit.num_observables
    return Result(
        **point.labels,
        **found,
        decoder=experiment.decoder.name,
        tracked=tracked,
        circuit_distance=point.circuit_distance(),
    )
