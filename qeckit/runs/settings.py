"""What the points of a sweep share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from qeckit.decoders.postselection import DetectorRanges
from qeckit.decoders.protocol import Options
from qeckit.runs.limits import Limits
from qeckit.runs.memory_limit import MemoryLimit
from qeckit.runs.overrun import OverrunNotice


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The decoder is None for post-selection."""

    decoder: Any
    options: Options
    method: str
    limits: Limits
    seed: int | None
    fresh_seed: int
    memory: MemoryLimit
    notice: OverrunNotice
    # An exact rate has no time limit unless the user gave one.
    exact_seconds: float = math.inf
    budget: bool = False
    postselected: DetectorRanges = ()
