"""The decoders of one sweep, and which of them each option is for."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from qeckit.collection.options import Settings
from qeckit.collection.points import Point
from qeckit.decoders.external.plug_in import identified
from qeckit.decoders.protocol import LISTED_FAULTS, Options, UnsuitableDecoderError
from qeckit.decoders.registry import REGISTRY
from qeckit.decoders.selection import check_decoder, decoder_cost
from qeckit.estimation.task import Experiment
from qeckit.faults.model import FaultModel
from qeckit.support.errors import QecKitError, QecKitWarning, report_ignored, shorten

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


class ChosenDecoder(NamedTuple):
    """A name or a plug-in, with the options that are meant for it."""

    decoder: Any
    options: Options


def chosen_decoders(decoder: Any, options: Options | None) -> list[ChosenDecoder]:
    """One decoder or a list of them, each once. No option is left without a decoder.

    An option such as "bposd.osd_order" is for that decoder alone. It overrides a plain one, which
    is for every decoder that has it.
    """
    given = list(decoder) if isinstance(decoder, list | tuple) else [decoder]
    if not given:
        raise QecKitError("The list of decoders is empty. Name at least one, such as 'auto'.")
    decoders = [identified(it) for place, it in enumerate(given) if it not in given[:place]]
    for item in decoders:
        check_decoder(item, None)
    if not isinstance(options or {}, Mapping):
        raise QecKitError(f"The decoder's options are {shorten(options)}. Give a dictionary.")
    own: list[Options] = [{} for _ in decoders]
    for key, value in sorted((options or {}).items(), key=lambda pair: "." not in str(pair[0])):
        option = str(key).rpartition(".")[2]
        places = [place for place in _takers(str(key), decoders) if option not in own[place]]
        if not places:
            reason = "each decoder that has it is given a value of its own"
            report_ignored(f"decoder_options['{key}']", reason, f"--decoder-option {key}")
        for place in places:
            own[place][option] = value
    chosen = [ChosenDecoder(it, check_decoder(it, own[place])) for place, it in enumerate(decoders)]
    if len(chosen) > 1:  # a mistake in the last should not wait for the others' curves
        for item in chosen:
            if isinstance(item.decoder, str) and item.decoder != "auto":
                check_options(item.decoder, item.options)
    return chosen


def _takers(key: str, decoders: list[Any]) -> list[int]:
    """The places in the list of the decoders that an option is for."""
    owner, _, option = key.rpartition(".")
    names = [item if isinstance(item, str) else item.name for item in decoders]
    if owner:
        places = [place for place, name in enumerate(names) if name == owner]
        if not places:
            raise QecKitError(
                f"The option {shorten(key)} is for the decoder '{shorten(owner)}', which is not "
                f"among those named: {', '.join(names)}. Add it with --decoder."
            )
        return places
    if len(decoders) == 1:
        return [0]
    known = [_option_names(item) for item in decoders]
    places = [place for place, options in enumerate(known) if option in options]
    if not places:
        choices = ", ".join(sorted(set().union(*known)))
        remedy = f"Choose from {choices}." if choices else "Name a decoder that has it."
        raise QecKitError(
            f"None of the decoders {', '.join(names)} has the option '{shorten(option)}'. {remedy}"
        )
    return places


def _option_names(decoder: Any) -> set[str]:
    if not isinstance(decoder, str) or decoder == "auto":
        return set()
    names = {LISTED_FAULTS}
    for part in decoder.split("+"):
        if part == "likeliest":
            names.add("sets")
        else:
            # The defaults of a decoder's options depend on the model, but their names do not.
            names.update(REGISTRY[part].options(small_model(), {}))
    return names
