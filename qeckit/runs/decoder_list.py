"""The decoders of one sweep, and which of them each option is for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from qeckit.decoders.plug_in import identified
from qeckit.decoders.protocol import LISTED_FAULTS, Options
from qeckit.decoders.registry import REGISTRY
from qeckit.decoders.selection import check_decoder
from qeckit.runs.decoder_checks import check_options, small_model
from qeckit.support.errors import QecKitError, shorten
from qeckit.support.ignored_arguments import report_ignored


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
