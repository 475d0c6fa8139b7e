"""The suppression factor Λ: how the error per round falls from distance d to d + 2."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace

import numpy as np

from qeckit.estimation.rates import Estimate
from qeckit.results.curves import as_results
from qeckit.results.fits.decay import ErrorPerRound, fit_decay
from qeckit.results.fits.sized_curves import (
    NORMAL_QUANTILE,
    commonest_kind,
    distance_kind,
    logarithmic_error,
    scaling_points,
    sized_curves,
    without_extrapolations,
)
from qeckit.results.result import Result, qubit_budget_of
from qeckit.results.unencoded import noise_identity
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, QecKitWarning, shorten

# The chance that rounds which fail alike are said not to.
_FALSE_ALARMS = 0.01
_CHOOSE = "Choose one study with `select_results`, or fit each with `group_results`."


def _warn(message: str) -> None:
    warnings.warn(message, QecKitWarning, stacklevel=4)


def _factor(distances: Array, logarithms: Array, errors: Array) -> Estimate:
    """From a straight line. Points that do not lie on one widen the interval."""
    line, covariance = np.polyfit(-distances / 2, logarithms, 1, w=1 / errors, cov="unscaled")
    chi_squared = (((np.polyval(line, -distances / 2) - logarithms) / errors) ** 2).sum()
    reduced = chi_squared / max(1, len(distances) - 2)
    margin = NORMAL_QUANTILE * math.sqrt(covariance[0, 0] * max(1, reduced))
    return Estimate(*np.exp(line[0] + np.array([0, -margin, margin])).tolist())


def factors_of(family: dict[int, list[Result]]) -> dict[float | None, Estimate]:
    """Λ at each p of some curves. There is none if distances or rounds are not known."""
    if distance_kind(family) is None or not all(points[0].rounds for points in family.values()):
        return {}
    points, factors = scaling_points(family, per_round=True), dict[float | None, Estimate]()
    for p in np.unique(points.p).tolist():
        sizes, _, logarithms, errors = points.where(points.p == p)
        if len(set(sizes)) > 1:
            factors[p] = _factor(sizes, logarithms, errors)
    return factors


def _setting(item: Result) -> float | None:
    """The p of recorded shots is only their decoder's guess."""
    return None if item.recording else item.p


def needs_decay_fits(results: Sequence[Result]) -> bool:
    """Whether they are no plain curves against p: none has one, or a code has several lengths."""
    lengths: dict[object, set[int | None]] = {}
    for item in results:
        lengths.setdefault((item.code, item.n, item.d, item.p), set()).add(item.rounds)
    has_no_p = all(_setting(item) is None for item in results)
    return has_no_p or any(len(own) > 1 for own in lengths.values())


def has_one_setting(results: Sequence[Result]) -> bool:
    """Whether they are all of one device, or of one p."""
    return len(set(map(_setting, results))) == 1


def _check_one_study(results: list[Result]) -> None:
    if not has_one_setting(results):
        raise QecKitError(f"An error per round is of one noise setting, and p differs. {_CHOOSE}")
    simulated = [replace(item, calibration=None) for item in results if not item.recording]
    features: dict[str, Set[object]] = {
        "noise": set(map(noise_identity, simulated)),
        "basis": {item.basis for item in results},
        "program": {item.program for item in results},
        "postselect": {item.postselect for item in results},
        "method, as recorded and simulated shots do": {not item.recording for item in results},
    }
    for what, values in features.items():
        if len(values) > 1:
            raise QecKitError(f"The results differ in {what}. {_CHOOSE}")
    for item in results:
        if item.rounds is None:
            raise QecKitError(
                f"The number of rounds of {shorten(item.code)} is not known. Store its result "
                "again with `rounds`."
            )


def _check_one_code(runs: list[Result]) -> None:
    """Runs of one distance may repeat a length, but not with another code or decoder."""
    for one, other in itertools.combinations(runs, 2):
        names = f"{shorten(one.code)} ({one.decoder}) and {shorten(other.code)} ({other.decoder})"
        is_same_length = one.rounds == other.rounds
        if is_same_length and one.recording is not None and one.recording == other.recording:
            raise QecKitError(f"{names} are the same shots, decoded twice. {_CHOOSE}")
        settings = [(it.n, it.tracked, it.extraction, qubit_budget_of(it)) for it in (one, other)]
        if settings[0] != settings[1] or (is_same_length and one.decoder != other.decoder):
            raise QecKitError(
                f"{names} have one distance, but not one code, circuit and decoder. {_CHOOSE}"
            )
    if len({item.rounds for item in runs}) < len(runs):
        _warn(
            f"Some runs have the distance and the rounds of another, as do those of "
            f"{shorten(runs[0].code)}. They are taken as repeats of one experiment."
        )


def _by_distance(results: list[Result]) -> dict[int | None, list[Result]]:
    """The distance that a user states for a circuit goes before any other."""
    kind, groups = commonest_kind([[item] for item in results]), dict[int | None, list[Result]]()
    for item in results:
        same_code = [it for it in results if it.n and (it.code, it.n) == (item.code, item.n)]
        distance = item.d if item.n is None and item.d else kind.of_curve([item, *same_code])
        groups.setdefault(distance, []).append(item)
    unknown = groups.get(None, [])
    if unknown and (len(groups) > 1 or len({item.rounds for item in unknown}) < len(unknown)):
        raise QecKitError(
            f"{shorten(unknown[0].code)} has no proven {kind.value}, so its size is not known. "
            "Store recorded shots again with `distance`, or leave it out with `select_results`."
        )
    return dict(sorted(groups.items(), key=lambda group: group[0] or 0))


def _is_poor(fit: ErrorPerRound) -> bool:
    from scipy.special import chdtrc

    freedom = len(fit.results) - 2
    return fit.misfit is not None and chdtrc(freedom, freedom * fit.misfit) < _FALSE_ALARMS


def error_per_round(
    results: Iterable[Result], *, extrapolated: bool = False
) -> list[ErrorPerRound]:
    """The error per round at each distance, for results of one device or one noise setting.

    Runs of several lengths give a fit, with preparation and readout apart. Extrapolated points
    count only with `extrapolated`.

    >>> import qeckit as qk
    >>> memory = {"noise": "bit-flip", "p": 0.1, "basis": "z"}
    >>> runs = [qk.simulate("bit-flip", rounds=it, **memory)[0] for it in (1, 2, 3)]
    >>> round(error_per_round(runs)[0].per_round.value, 3)
    0.028
    """
    given = as_results(results)
    chosen = given if extrapolated else without_extrapolations(given)
    if not chosen:
        raise QecKitError(
            "There are no results to fit. Give what simulate or load_results returns."
        )
    _check_one_study(chosen)
    fits = []
    for distance, runs in _by_distance(chosen).items():
        _check_one_code(runs)
        usable = [item for item in runs if item.converged is not False]
        if all(item.saturated for item in usable):
            _warn(f"Left out {shorten(runs[0].code)}, whose rates are saturated or not converged.")
        else:
            fits.append(fit_decay(distance, usable))
    if len(decoders := {str(item.decoder) for item in chosen}) > 1:
        _warn(
            f"The runs were decoded differently ({', '.join(sorted(decoders))}), which shifts the "
            "fits. Fix one with `decoder`."
        )
    for fit in fits:
        if _is_poor(fit):
            _warn(
                f"At distance {fit.distance or '?'}, one error per round does not fit the runs of "
                f"all lengths (reduced χ² {fit.misfit:.1f}). Leave out the shortest runs with "
                "`select_results`."
            )
    return fits


def factor_of_fits(fits: Sequence[ErrorPerRound]) -> Estimate | None:
    """None unless two distances have an error per round that is clearly above 0."""
    usable = [fit for fit in fits if fit.per_round.low > 0]
    for fit in fits:
        if fit.per_round.low == 0 and len(fits) > 1:
            _warn(f"Distance {fit.distance} has too few failures to count for Λ. Take more shots.")
    if len(usable) < 2:
        return None
    if len({fit.preparation_and_readout is None for fit in usable}) > 1:
        _warn(
            "Some distances have runs of only one length, so their error per round includes "
            "preparation and readout, and the others' does not. That shifts Λ: add other lengths."
        )
    rows = [
        (fit.distance, math.log(fit.per_round.value), logarithmic_error(fit.per_round))
        for fit in usable
    ]
    return _factor(*np.array(rows, float).T)


def suppression_factors(
    results: Iterable[Result], *, extrapolated: bool = False
) -> dict[float | None, Estimate]:
    """Λ at each p that has two distances or more: the fall of the rate per round from d to d + 2.

    Recorded shots, and circuits with noise of their own, have their Λ under the key None. It comes
    from a straight line through the logarithms, weighted by their intervals. Runs of several
    lengths first give an `error_per_round`. The distances are the circuits' if all of those are
    proven, and else the codes'. Extrapolated points count only with `extrapolated`.

    >>> import qeckit as qk
    >>> results = qk.simulate(["surface:3", "surface:5"], noise="bit-flip", p=0.01)
    >>> round(suppression_factors(results)[0.01].value, 1)
    6.4
    """
    given, factors = as_results(results), dict[float | None, Estimate]()
    settings = list(dict.fromkeys(map(_setting, given)))
    if None in settings or needs_decay_fits(given):
        for setting in settings:
            own = [item for item in given if _setting(item) == setting]
            if factor := factor_of_fits(error_per_round(own, extrapolated=extrapolated)):
                factors[setting] = factor
    else:
        factors = factors_of(sized_curves(given, extrapolated))
    if not factors:
        warnings.warn(
            "There is no Λ. It needs two proven distances at one noise setting, each with known "
            "rounds and with failures.",
            QecKitWarning,
            stacklevel=2,
        )
    return factors
