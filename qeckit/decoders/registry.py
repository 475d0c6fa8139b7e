"""The built-in decoders, each with what it needs of a fault model and what it costs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from qeckit.decoders.elimination import EliminationDecoder, elimination_cost, erasures_alone
from qeckit.decoders.external.belief_propagation import (
    BeliefPropagationDecoder,
    ldpc_cost,
    ldpc_options,
)
from qeckit.decoders.external.matching import MATCHING_REVISION, matching_cost, matching_decoder
from qeckit.decoders.external.plug_in import PLUG_IN_REVISION
from qeckit.decoders.external.tesseract import TesseractDecoder, tesseract_cost, tesseract_options
from qeckit.decoders.protocol import Cost, Decoder, Options, UnsuitableDecoderError, checked_options
from qeckit.decoders.relay.decoder import RelayDecoder, relay_cost, relay_options
from qeckit.decoders.tables.exact import TableDecoder, table_cost
from qeckit.faults.mechanisms import mechanisms
from qeckit.faults.model import FaultModel
from qeckit.faults.outcome_table import MAX_TABLE_BITS, coordinates_of

# What a decoder needs and this model lacks, as the end of a sentence, or None if it is there.
Need = Callable[[FaultModel], str | None]


def exact_table(model: FaultModel) -> str | None:
    """The table of every syndrome and logical class is within its limit."""
    if coordinates_of(model) is not None:
        return None
    return (
        "a table of every syndrome and logical class, and this experiment has more than the "
        f"limit of 2^{MAX_TABLE_BITS}. Use the decoder 'matching' or 'relay', or 'auto' to have "
        "one chosen."
    )


def unlikely_faults(model: FaultModel) -> str | None:
    """No fault has a probability above one half."""
    likeliest = mechanisms(model).probabilities[1:].max(initial=0)
    if likeliest <= 0.5:
        return None
    return f"every fault to have p ≤ 0.5, and one has probability {likeliest:.3g}. Use 'auto'."


def _never(_: Options) -> bool:
    return False


def _always(_: Options) -> bool:
    return True


def _if_split(options: Options) -> bool:
    return bool(options["split"])


@dataclass(frozen=True)
class Entry:
    """One decoder. `options` checks the user's and adds the defaults; the others take its answer.

    `ignores_correlations` says whether the answers are the same without the sectors that hold no
    observable. A need that shows only in building, as matching's graph does, is refused there.
    `revision` goes up whenever the answers change on any model, so that no old count is extended.
    """

    name: str
    options: Callable[[FaultModel, Options], Options]
    cost: Callable[[FaultModel, Options], Cost]
    build: Callable[[FaultModel, Options], Decoder]
    needs: tuple[Need, ...] = ()
    ignores_correlations: Callable[[Options], bool] = _never
    can_back_a_table: bool = True
    revision: int = 1
    checks_options_in_building: bool = False

    def require(self, model: FaultModel) -> None:
        """Refuse a model that lacks something that the decoder needs."""
        for need in self.needs:
            if (lacking := need(model)) is not None:
                raise UnsuitableDecoderError(f"The decoder '{self.name}' needs {lacking}")


def _table(name: str) -> Entry:
    return Entry(
        name,
        options=lambda _, given: checked_options(name, given, {}),
        cost=table_cost,
        build=lambda model, _: TableDecoder(model, name),
        needs=(exact_table,),
        can_back_a_table=False,
    )


def _matching(name: str, ignores_correlations: Callable[[Options], bool]) -> Entry:
    return Entry(
        name,
        options=lambda _, given: checked_options(name, given, {}),
        cost=matching_cost,
        build=lambda model, _: matching_decoder(model, name),
        ignores_correlations=ignores_correlations,
        revision=MATCHING_REVISION,
    )


def _ldpc(name: str) -> Entry:
    return Entry(
        name,
        options=partial(ldpc_options, name),
        cost=ldpc_cost,
        build=lambda model, options: BeliefPropagationDecoder(model, name, options),
        ignores_correlations=_if_split,
        revision=3,
        checks_options_in_building=True,
    )


REGISTRY = {
    entry.name: entry
    for entry in (
        _table("ml"),
        _table("lookup"),
        Entry(
            "elimination",
            lambda _, given: checked_options("elimination", given, {}),
            elimination_cost,
            EliminationDecoder,
            (erasures_alone,),
        ),
        _matching("matching", _always),
        _matching("matching-correlated", _never),
        Entry(
            "relay",
            relay_options,
            relay_cost,
            RelayDecoder,
            ignores_correlations=_if_split,
            revision=3,
        ),
        _ldpc("bposd"),
        _ldpc("bplsd"),
        Entry(
            "tesseract",
            tesseract_options,
            tesseract_cost,
            TesseractDecoder,
            (unlikely_faults,),
            revision=TesseractDecoder.revision,
            checks_options_in_building=True,
        ),
    )
}


def latest_revision(name: str | None) -> int:
    """That of the decoder that a result names. Post-selection names none."""
    if name is None:
        return 1
    entry = REGISTRY.get(name.removeprefix("likeliest+"))
    return PLUG_IN_REVISION if entry is None else entry.revision


def searches(name: str) -> bool:
    """Whether the decoder of this name works longest on the shots that it gets wrong."""
    return name.removeprefix("likeliest+") in ("relay", "bposd", "bplsd", "tesseract")
