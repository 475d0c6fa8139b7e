"""The curves of one family of codes at several sizes."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from enum import Enum
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from qeckit.estimation import rates
from qeckit.estimation.rates import Estimate
from qeckit.results.curves import as_results, curves
from qeckit.results.result import Result, circuit_distance_of, short_name
from qeckit.results.unencoded import noise_identity
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning, shorten


class DistanceKind(Enum):
    """In order of preference."""

    CIRCUIT = "circuit distance"
    EFFECTIVE = "distance against the noise"
    CODE = "code distance"

    def of(self, item: Result) -> int | None:
        """This distance of a result, if it is proven."""
        if self is DistanceKind.CODE:
            return item.d
        if self is DistanceKind.EFFECTIVE:
            return item.effective_distance
        bracket = circuit_distance_of(item)
        if bracket is None or not bracket.exact:
            return None
        return bracket.upper

    def of_curve(self, points: Sequence[Result]) -> int | None:
        """The same of a curve. Only one of its runs may have had the time to prove it."""
        return next(filter(None, map(self.of, points)), None)


def commonest_kind(groups: Sequence[Sequence[Result]]) -> DistanceKind:
    """The first of the kinds that the most curves have."""
    return max(DistanceKind, key=lambda kind: sum(bool(kind.of_curve(it)) for it in groups))


NORMAL_QUANTILE = 1.959964
# An exact point still has the error of the model that is fitted to it.
LEAST_RELATIVE_ERROR = 1e-4


class Scaling(NamedTuple):
    """Points as arrays: the code's size, p, the logarithm of the rate, and its standard error."""

    sizes: Array
    p: Array
    logarithms: Array
    errors: Array

    def where(self, kept: Array) -> Scaling:
        """Some of the points."""
        return Scaling(*(column[kept] for column in self))


def family_of(item: Result) -> str:
    """The code's name without its numbers."""
    return re.sub(r" \(\d+\)$|\d+", "", PurePath(short_name(item)).name).rstrip(":_-= ")


def shown_rate(item: Result, per_round: bool) -> Estimate:
    """The rate with its interval, per shot or per round."""
    values = item.rate, item.low, item.high
    if not per_round:
        return Estimate(*values)
    if item.program is not None:
        raise QecKitError(
            f"{shorten(item.code)} ran a logical program, whose rounds differ. Use rates per shot."
        )
    if item.rounds is None:
        raise QecKitError(
            f"The number of rounds of {shorten(item.code)} is not known. Use rates per shot, or "
            f"simulate it with `rounds`."
        )
    return Estimate(*(rates.rate_per_round(value, item.rounds, item.tracked) for value in values))


def without_extrapolations(results: list[Result]) -> list[Result]:
    """The measured points, with a warning if there are others."""
    measured = [item for item in results if not item.extrapolated]
    remedy = "To fit them too, give `extrapolated=True`."
    if results and not measured:
        raise QecKitError(f"Every point is extrapolated, and a fit takes measured ones. {remedy}")
    if left := len(results) - len(measured):
        message = f"Left out {left} extrapolated point(s). {remedy}"
        warnings.warn(message, QecKitWarning, stacklevel=4)
    return measured


def sized_curves(results: Iterable[Result], extrapolated: bool = False) -> dict[int, list[Result]]:
    """The curves by one kind of distance, or by number of qubits if none tells them apart."""
    given = as_results(results)
    points = [item for item in given if item.p and not item.recording]
    if own := sum(item.p is None or bool(item.recording) for item in given):
        reason = (
            "recorded, or of circuits with noise of their own, and so lie on no curve against p"
        )
        if not points:
            raise QecKitError(
                f"The results are {reason}. They give Λ with suppression_factors, and no threshold."
            )
        warnings.warn(f"Left out {own} point(s) that are {reason}.", QecKitWarning, stacklevel=3)
    groups = curves(points if extrapolated else without_extrapolations(points))
    firsts = [points[0] for points in groups]
    has_one_noise = len(set(map(noise_identity, firsts))) == 1
    noise_fields = () if has_one_noise else ("noise", "bias", "erasure_fraction", "calibration")
    for what in (*noise_fields, "basis", "program", "postselect"):
        if len(values := {str(getattr(item, what)) for item in firsts}) > 1:
            raise QecKitError(
                f"The results differ in {what}: {', '.join(sorted(values))}. "
                "Choose one study with `select_results`, or fit each with `group_results`."
            )
    kind = commonest_kind(groups)
    for sizes in ([kind.of_curve(points) for points in groups], [item.n for item in firsts]):
        if len({size for size in sizes if size}) == len(groups):
            break
    else:
        listed = (f"{shorten(item.code, 50)} ({item.decoder}, d = {item.d})" for item in firsts)
        names = shorten(", ".join(listed), 200)
        raise QecKitError(
            f"The curves must differ in distance, and these do not, or not all have a proven "
            f"{kind.value}: {names}. Give one curve for each size of one family, with "
            "`select_results` or `group_results` if there are several."
        )
    if len(decoders := {str(item.decoder) for item in firsts}) > 1:
        message = (
            f"The sizes were decoded differently ({', '.join(sorted(decoders))}), which shifts "
            "their crossing. Fix one with `decoder`."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)
    if len(families := {family_of(item) for item in firsts}) > 1:
        message = (
            f"By their names the codes are of different families: {shorten(sorted(families))}. "
            "Only the sizes of one family cross at a threshold."
        )
        warnings.warn(message, QecKitWarning, stacklevel=3)
    family = dict(sorted((size or 0, points) for size, points in zip(sizes, groups, strict=True)))
    if distance_kind(family) is DistanceKind.CODE:
        _warn_of_other_distances(family)
    return family


def distance_kind(family: dict[int, list[Result]]) -> DistanceKind | None:
    """What the sizes of `sized_curves` are. It is None for numbers of qubits."""
    kind = commonest_kind(list(family.values()))
    if all(kind.of_curve(points) == size for size, points in family.items()):
        return kind
    return None


def _warn_of_other_distances(family: dict[int, list[Result]]) -> None:
    for size, points in family.items():
        for kind in (DistanceKind.CIRCUIT, DistanceKind.EFFECTIVE):
            if (own := kind.of_curve(points)) not in (None, size):
                message = (
                    f"The {kind.value} of {shorten(points[0].code)} is {own}, not {size}, but not "
                    "every size has a proven one. So all sizes are code distances here."
                )
                warnings.warn(message, QecKitWarning, stacklevel=4)
                return


def logarithmic_error(estimate: Estimate) -> float:
    """The standard error of its logarithm."""
    return max(math.log(estimate.high / estimate.low) / (2 * NORMAL_QUANTILE), LEAST_RELATIVE_ERROR)


def scaling_points(family: dict[int, list[Result]], per_round: bool) -> Scaling:
    """The points that have a rate and a trustworthy interval."""
    rows = []
    for size, points in family.items():
        for item in points:
            estimate = shown_rate(item, per_round)
            if estimate.low <= 0 or item.converged is False:
                continue
            if per_round and item.saturated:
                continue
            rows.append((size, item.p, math.log(estimate.value), logarithmic_error(estimate)))
    return Scaling(*np.array(rows, float).reshape(-1, 4).T)
