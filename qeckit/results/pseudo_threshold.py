"""Where encoding stops paying off."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qeckit.estimation.rates import Estimate, any_of
from qeckit.results.curves import curves
from qeckit.results.result import Result
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError


def pseudo_threshold(results: Iterable[Result]) -> Estimate | None:
    """The lowest p at which one code's curve crosses the unencoded line 1 - (1 - p)^k.

    It is None when the points hold no crossing. The curve is interpolated on logarithmic axes.
    The interval covers the points' own intervals, and the gap between a cubic and a straight line.

    >>> import qeckit as qk
    >>> crossing = pseudo_threshold(qk.simulate("five-qubit", p="0.1:0.2:9"))
    >>> round(crossing.value, 4)
    0.1376
    """
    groups = curves(results)
    if len(groups) != 1:
        raise QecKitError(f"The results hold {len(groups)} curves. Give the points of just one.")
    points = list({item.p: item for item in groups[0] if item.p and item.k and item.rate}.values())
    if len(points) < 2:
        return None
    p = np.array([item.p for item in points])
    unencoded = np.array([any_of(item.p or 0, item.k or 0) for item in points])
    rate, low, high = (
        np.log(np.maximum([getattr(item, name) for item in points], 1e-300) / unencoded)
        for name in ("rate", "low", "high")
    )
    cubic, straight = (_lowest_crossing(np.log(p), rate, smooth) for smooth in (True, False))
    if cubic is None or straight is None:
        return None
    ends = [cubic, straight, 2 * cubic - straight]
    for bound in (low, high):
        # A bound that never crosses leaves that side of the interval open.
        if (crossing := _lowest_crossing(np.log(p), bound, True)) is not None:
            ends.append(crossing)
        elif (bound[0] < 0) == (rate[0] < 0):
            ends.append(0.0)  # up to p = 1
        else:
            ends.append(-np.inf)  # down to p = 0
    return Estimate(*(float(np.exp(value)) for value in (cubic, min(ends), max(ends))))


def _lowest_crossing(x: Array, y: Array, smooth: bool) -> float | None:
    from scipy.interpolate import PchipInterpolator
    from scipy.optimize import brentq

    # A curve that lies on the line, up to rounding, does not cross it.
    apart = np.flatnonzero(np.abs(y) > 1e-9)
    changes = np.flatnonzero(np.diff(np.sign(y[apart])))
    if len(changes) == 0:
        return None
    curve = PchipInterpolator(x, y) if smooth else lambda at: np.interp(at, x, y)
    return float(brentq(curve, x[apart[changes[0]]], x[apart[changes[0] + 1]]))
