"""How many events a walk drops at each step.

It is as if every failure rested on a *core* of so many of its events, and the others did not
matter. That only divides the work, and a wrong core costs time but adds no bias. The plan fixes it,
since strides that followed a replica's own sets would bias that replica.
"""

from __future__ import annotations

import numpy as np

from qeckit.estimation.walker import Walker
from qeckit.support.compilation import Array

# The pilot first drops one in this many events, and fewer until enough subsets still fail.
_EVENTS_PER_GAP, _PILOT_SUBSETS, _FEWEST_SURVIVORS = 5, 200, 5


def survival(size: int, core: int) -> Array:
    """For 0 to `size` events that are dropped at random, the chance that the core stays whole."""
    left = np.arange(size, 0, -1)
    return np.cumprod(np.append(1.0, np.maximum(left - core, 0) / left))


def stride_for(size: int, core: int, fall: float) -> int:
    """The longest stride that this share of the failures survives. With no core known, it is 1."""
    if core == 0:
        return 1
    return max(1, int((survival(size, core)[1:] >= fall).sum()))


def measure_core(walk: Walker, failing: Array) -> int:
    """The core that explains how often these sets still fail with fewer events."""
    size = failing.shape[1]
    length = max(1, size // _EVENTS_PER_GAP)
    while True:
        failed = walk.fails(walk.subsets(failing, length, 1 + _PILOT_SUBSETS // len(failing)))
        if failed.sum() >= _FEWEST_SURVIVORS or length == 1:
            break
        length //= 2
    # The gaps miss the core just as often as the core misses the gaps.
    return max(1, int(np.abs(survival(size, length) - failed.mean()).argmin()))
