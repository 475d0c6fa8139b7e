"""Discarding the shots in which certain detectors fire, and decoding the rest."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from qeckit.decoders.protocol import DISCARDED, Answers, Decoder, answers_except, checked_shots
from qeckit.faults.fault_model import FaultModel, shot_bytes
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, check_integer, shorten

# The key under which a result's decoder options list the detectors.
POSTSELECTED = "postselect_detectors"

# Runs of detectors in rising order, each with its first and its last.
DetectorRanges = tuple[tuple[int, int], ...]


def _range_of(part: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*D?([0-9]{1,18})\s*(?:-\s*D?([0-9]{1,18})\s*)?", part)
    if match is None or int(match[1]) > int(match[2] or match[1]):
        raise QecKitError(
            f"'{shorten(part)}' is no detector to post-select on. List numbers and rising ranges, "
            "as in 0,5,8-12."
        )
    return int(match[1]), int(match[2] or match[1])


def parse_detectors(detectors: str | int | Iterable[int] | None) -> DetectorRanges:
    """From numbers, or from text such as 0,5,8-12, in which a range includes both its ends."""
    if detectors is None:
        return ()
    if isinstance(detectors, str):
        ranges = list(map(_range_of, detectors.split(",")))
    else:
        numbers = detectors if isinstance(detectors, Iterable) else [detectors]
        ranges = [(number := check_integer("A detector's number", it), number) for it in numbers]
    joined: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return tuple(joined)


def check_detectors(ranges: DetectorRanges, count: int) -> None:
    """Refuse a detector that the experiment does not have."""
    if ranges and ranges[-1][1] >= count:
        raise QecKitError(
            f"There is no detector {ranges[-1][1]} to post-select on: the experiment has {count}, "
            "numbered from 0. Give lower numbers."
        )


class PostselectingDecoder:
    """Another decoder, which never sees the shots that are discarded."""

    def __init__(self, model: FaultModel, inner: Decoder, ranges: DetectorRanges) -> None:
        self._model, self._inner = model, inner
        self.name, self.seconds, self.revision = inner.name, inner.seconds, inner.revision
        texts = (str(first) if first == last else f"{first}-{last}" for first, last in ranges)
        self.options = inner.options | {POSTSELECTED: ",".join(texts)}
        is_watched = np.zeros(model.num_detectors, bool)
        for first, last in ranges:
            is_watched[first : last + 1] = True
        self._mask = np.packbits(is_watched, bitorder="little")

    def answer(self, detectors: Array) -> Answers:
        """A shot that is discarded predicts no flip."""
        shots = checked_shots(detectors, self._model.num_detectors)
        is_discarded = np.asarray((shots & self._mask).any(axis=1))
        width = shot_bytes(self._model)[1]
        return answers_except(self._inner, shots, is_discarded, DISCARDED, width)

    def decode(self, detectors: Array) -> Array:
        """The observables of `answer`."""
        return self.answer(detectors).observables
