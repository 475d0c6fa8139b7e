"""The rare points of a curve, and the choice between a walk and an extrapolation for them."""

from __future__ import annotations

from dataclasses import replace

from qeckit.collection.estimator import PointState
from qeckit.collection.extrapolating import CurveSpectrum
from qeckit.collection.pooled_points import PooledPoints
from qeckit.collection.walking import CurveWalk
from qeckit.estimation.spectrum.plan import SpectrumPlan
from qeckit.estimation.splitting.estimate import FEWEST_REPLICAS
from qeckit.estimation.splitting.plan import DEAR_FOUNDERS, has_dear_failures
from qeckit.results.result import Result
from qeckit.results.updates import says_more_than_fit

# A walk that has not converged by this share of the time leaves the rest to the spectrum.
_WALK_SHARE = 0.6
# A walk starts where failures are about this much rarer than where a spectrum's sampling does.
_RARER_START = 2
# A replica then decodes about so many sets near that weight, as it mixes and steps down.
_WALKED_SETS = 8000
# A measurement is worth trying even if only several cores could finish it.
_MOST_TIME_FACTOR = 4


def _walk_can_converge(points: PooledPoints, plan: SpectrumPlan) -> bool:
    """Whether the nominal time of its fewest replicas is within reach."""
    if plan.start is None:
        return True
    sets = _RARER_START * DEAR_FOUNDERS * plan.samples[plan.start] / plan.failures
    seconds = FEWEST_REPLICAS * (sets + _WALKED_SETS) * plan.set_seconds
    return seconds <= _MOST_TIME_FACTOR * points.seconds


def _measure_or_extrapolate(points: PooledPoints) -> None:
    profile, spectrum = points.leader.profile, CurveSpectrum(points)
    assert profile.decoder is not None
    if has_dear_failures(profile.decoder, profile.decoding_seconds):
        plans = spectrum.plans()
        if not plans or not _walk_can_converge(points, plans[0]):
            spectrum.run(points.states)
            return
    CurveWalk(points).run(give_up_at=_WALK_SHARE)
    unconverged = [state for state in points.states if not _result(state).converged]
    if not unconverged:
        return
    walks = [(state, _result(state), state.work) for state in unconverged]
    for state in unconverged:
        state.save()
    spectrum.run(unconverged)
    for state, result, walk in walks:
        # A bound says less than a walk that saw failures.
        if _result(state).rate == 0 and (result.rate > 0 or result.high <= _result(state).high):
            state.result, state.work = result, walk


def _result(state: PointState) -> Result:
    assert state.result is not None
    return state.result


def _is_better(pilot: Result, result: Result) -> bool:
    """Time may run out before the other methods say as much as the pilot's shots did."""
    if result.extrapolated and result.rate > 0:
        return says_more_than_fit(pilot, result)
    return not result.converged and result.high > pilot.high


def estimate_together(points: PooledPoints) -> None:
    """Leave each state at its best result. A spectrum has no error budget."""
    options = points.leader.options
    if options.method == "spectrum":
        CurveSpectrum(points).run(points.states)
    elif options.method == "rare" or options.budget:
        CurveWalk(points).run()
    else:
        _measure_or_extrapolate(points)
    for state, pilot in zip(points.states, points.pilots, strict=True):
        result = _result(state)
        if result.stopped_by is None:
            state.result = replace(result, stopped_by="time_limit")
            if pilot is not None and _is_better(pilot, result):
                state.save()
                state.take_back(replace(pilot, stopped_by="time_limit"))
