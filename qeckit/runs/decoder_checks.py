"""Finding a mistake in any decoder of a sweep before the first of them has run."""

from __future__ import annotations

import contextlib
import itertools
import warnings

from qeckit.decoders.protocol import LISTED_FAULTS, Options, UnsuitableDecoderError
from qeckit.decoders.registry import REGISTRY
from qeckit.decoders.selection import decoder_cost
from qeckit.estimation.experiment import Experiment
from qeckit.faults.fault_model import FaultModel
from qeckit.runs.points import Point
from qeckit.runs.settings import Settings
from qeckit.support.errors import QecKitWarning

# Only the libraries behind these know which values they refuse, and they say so when built.
_FROM_LIBRARIES = ("bposd", "bplsd", "tesseract")
_MOST_BUILD_SECONDS = 0.5
# It has more faults than detectors, or ldpc would never be shown the order of its search.
_SMALL_MODEL = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2\nerror(0.1) D1"


def small_model() -> FaultModel:
    """A model on which to try options, where the real one is not yet built."""
    return FaultModel.from_dem(_SMALL_MODEL)


def _try_on(model: FaultModel, name: str, options: Options) -> None:
    decoder_cost(model, name, options)
    backing = name.removeprefix("likeliest+")
    if backing not in _FROM_LIBRARIES:
        return
    entry = REGISTRY[backing]
    own = {key: value for key, value in options.items() if key not in (LISTED_FAULTS, "sets")}
    complete = entry.options(model, own)
    if entry.cost(model, complete).build_seconds <= _MOST_BUILD_SECONDS:
        # Its warnings are given when it runs.
        with warnings.catch_warnings(action="ignore", category=QecKitWarning):
            entry.build(model, complete)


def check_options(name: str, options: Options) -> None:
    """Refuse the options that no model would make right, and a decoder that is not installed."""
    with contextlib.suppress(UnsuitableDecoderError):
        _try_on(small_model(), name, options)


def check_on_points(points: list[Point], variants: list[Settings]) -> None:
    """Refuse a decoder or an option that a curve's model rules out, if that is quick to build."""
    named = [it for it in variants if isinstance(it.decoder, str) and it.decoder != "auto"]
    if len(variants) == 1 or not named:
        return
    for _, curve in itertools.groupby(points, lambda point: point.subject):
        noisiest = max(curve, key=lambda point: point.labels.p or 0)
        experiment = Experiment(noisiest.build(), None, {})
        if experiment.size.is_large:
            continue
        for settings in named:
            _try_on(experiment.whole_model, settings.decoder, settings.options)
