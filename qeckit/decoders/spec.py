"""Which decoder the user asked for, as a value from which any process builds it."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from qeckit.decoders.external.plug_in import PlugIn, PlugInDecoder, follows_sinter
from qeckit.decoders.protocol import (
    LISTED_FAULTS,
    TUNED_ON,
    Cost,
    Decoder,
    Options,
    UnsuitableDecoderError,
    unknown_cost,
)
from qeckit.decoders.registry import DECODERS, REGISTRY, WITH_TABLE, backing_entry, entry_of
from qeckit.decoders.screening import MismatchedDecoder
from qeckit.decoders.selection import decoder_cost, prepare_decoder
from qeckit.faults.model import FaultModel, model_digest
from qeckit.support.errors import QecKitError, QecKitWarning, check_choice, report_ignored, shorten

_MOST_TRIAL_SECONDS = 0.5
# It has more faults than detectors, or ldpc would never be shown the order of its search.
_SMALL_MODEL = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2\nerror(0.1) D1"


@dataclass(frozen=True)
class DecoderSpec:
    """One of our decoders by its `name` and `options`, or else a `plug_in`.

    A decoder from `make_decoder` is `tuned_on` a model, whose probabilities it keeps.

    >>> DecoderSpec.of("bposd", {"osd_order": 2}).options
    {'osd_order': 2}
    """

    name: str
    options: Options = field(default_factory=dict, hash=False)
    plug_in: PlugIn | None = None
    tuned_on: FaultModel | None = None

    @staticmethod
    def of(decoder: Any, options: Options | None = None) -> DecoderSpec:
        """Read a name, a decoder of sinter's kind, or one that `make_decoder` has built."""
        _check_mapping(options)
        if isinstance(decoder, str):
            if decoder not in REGISTRY and decoder not in WITH_TABLE:
                check_choice("decoder", decoder, DECODERS)
            spec = DecoderSpec(decoder, dict(options or {}))
        elif isinstance(decoder, PlugIn) or follows_sinter(decoder):
            plug_in = decoder if isinstance(decoder, PlugIn) else PlugIn(decoder)
            spec = DecoderSpec(plug_in.name, plug_in=plug_in)
        elif not isinstance(spec := getattr(decoder, "spec", decoder), DecoderSpec):
            raise QecKitError(
                f"The decoder is {shorten(decoder)}. Give a name such as 'auto', a decoder from "
                "make_decoder, or an instance with sinter's method compile_decoder_for_dem."
            )
        if options and not spec.takes_options:
            raise _options_need_a_name(options)
        return spec

    @property
    def takes_options(self) -> bool:
        """Whether it is one of our decoders by name, and not yet built."""
        return self.name != "auto" and self.plug_in is None and self.tuned_on is None

    def is_named(self, *names: str) -> bool:
        """Whether it is one of these, and free to be built for whatever model it is given."""
        return self.name in names and self.plug_in is None and self.tuned_on is None

    @property
    def identity(self) -> list[object]:
        """Plain values that tell it from any other, before it is built."""
        name = self.name if self.plug_in is None else (self.name, self.plug_in.options)
        tuned_on = [] if self.tuned_on is None else [model_digest(self.tuned_on)]
        return [name, repr(sorted(self.options.items())), *tuned_on]

    def cost(self, model: FaultModel) -> Cost:
        """What `prepare` will take. Nothing is known of a plug-in but its error model."""
        if self.plug_in is not None:
            return unknown_cost(model, {})
        return decoder_cost(self.tuned_on or model, self.name, self.options)

    def prepare(
        self, model: FaultModel, may_reduce: bool = False, is_of_code: bool = False
    ) -> tuple[FaultModel, Decoder]:
        """The decoder and its model, which with `may_reduce` lacks the detectors it ignores."""
        if self.tuned_on is None and self.plug_in is not None:
            return model, PlugInDecoder(model, self.plug_in)
        if self.tuned_on is None:
            return prepare_decoder(model, self.name, self.options, may_reduce, is_of_code)
        free, digest = replace(self, tuned_on=None), model_digest(self.tuned_on)
        if digest == model_digest(model):
            model, decoder = free.prepare(model, may_reduce)
        else:
            _check_sizes(self.tuned_on, model)
            decoder = MismatchedDecoder(self.tuned_on, free.build(self.tuned_on))
        decoder.options = decoder.options | {TUNED_ON: digest[:12]}
        return model, decoder

    def build(self, model: FaultModel) -> Decoder:
        """The decoder for shots with all of the model's detectors."""
        return self.prepare(model)[1]

    def try_on(self, model: FaultModel) -> None:
        """Refuse a model or an option that does not suit it, as far as that is quick to tell."""
        self.cost(model)
        entry = backing_entry(self.name)
        if entry is None or not entry.checks_options_in_building:
            return
        own = {key: it for key, it in self.options.items() if key not in (LISTED_FAULTS, "sets")}
        complete = entry.options(model, own)
        if entry.cost(model, complete).build_seconds <= _MOST_TRIAL_SECONDS:
            # Its warnings are given when it runs.
            with warnings.catch_warnings(action="ignore", category=QecKitWarning):
                entry.build(model, complete)

    def check_options(self) -> None:
        """Refuse the options that no model would make right, and a decoder not installed."""
        with contextlib.suppress(UnsuitableDecoderError):
            self.try_on(FaultModel.from_dem(_SMALL_MODEL))

    def option_names(self) -> set[str]:
        """The options that it has. Their defaults depend on the model, but their names do not."""
        if not self.takes_options:
            return set()
        names = {LISTED_FAULTS}
        for part in self.name.split("+"):
            if part == "likeliest":
                names.add("sets")
            else:
                names.update(entry_of(part).options(FaultModel.from_dem(_SMALL_MODEL), {}))
        return names


def _check_mapping(options: object) -> None:
    if not isinstance(options or {}, Mapping):
        raise QecKitError(f"The decoder's options are {shorten(options)}. Give a dictionary.")


def _options_need_a_name(options: Options) -> QecKitError:
    return QecKitError(
        f"The options {shorten(options)} need one of qeckit's decoders by name, such as "
        "`decoder='relay'`. A plug-in takes its options when you create it."
    )


def _check_sizes(tuned_on: FaultModel, model: FaultModel) -> None:
    own, given = ((it.num_detectors, it.num_observables) for it in (tuned_on, model))
    if own != given:
        raise QecKitError(
            f"The decoder was made for {own[0]} detectors and {own[1]} observables, and this "
            f"experiment has {given[0]} and {given[1]}. Make it for this experiment, or give "
            "its name."
        )


def decoder_specs(decoder: Any, options: Options | None) -> list[DecoderSpec]:
    """One decoder or a list of them, each once. No option is left without a decoder.

    An option such as "bposd.osd_order" is for that decoder alone. It overrides a plain one, which
    is for every decoder that has it.
    """
    given = list(decoder) if isinstance(decoder, list | tuple) else [decoder]
    if not given:
        raise QecKitError("The list of decoders is empty. Name at least one, such as 'auto'.")
    specs = [DecoderSpec.of(it) for place, it in enumerate(given) if it not in given[:place]]
    _check_mapping(options)
    own: list[Options] = [{} for _ in specs]
    for key, value in sorted((options or {}).items(), key=lambda pair: "." not in str(pair[0])):
        option = str(key).rpartition(".")[2]
        places = [place for place in _takers(str(key), specs) if option not in own[place]]
        if not places:
            reason = "each decoder that has it is given a value of its own"
            report_ignored(f"decoder_options['{key}']", reason)
        for place in places:
            own[place][option] = value
    for place, spec in enumerate(specs):
        if own[place] and not spec.takes_options:
            raise _options_need_a_name(own[place])
        if spec.takes_options:
            specs[place] = DecoderSpec(spec.name, own[place])
        if spec.takes_options and len(specs) > 1:  # a mistake should not wait for others' curves
            specs[place].check_options()
    return specs


def _takers(key: str, specs: list[DecoderSpec]) -> list[int]:
    """The places in the list of the decoders that an option is for."""
    owner, _, option = key.rpartition(".")
    names = [spec.name for spec in specs]
    if owner:
        places = [place for place, name in enumerate(names) if name == owner]
        if not places:
            raise QecKitError(
                f"The option {shorten(key)} is for the decoder '{shorten(owner)}', which is not "
                f"among those named: {', '.join(names)}. Add it with `decoder`."
            )
        return places
    if len(specs) == 1:
        return [0]
    known = [spec.option_names() for spec in specs]
    places = [place for place, options in enumerate(known) if option in options]
    if not places:
        choices = ", ".join(sorted(set().union(*known)))
        remedy = f"Choose from {choices}." if choices else "Name a decoder that has it."
        raise QecKitError(
            f"None of the decoders {', '.join(names)} has the option '{shorten(option)}'. {remedy}"
        )
    return places
