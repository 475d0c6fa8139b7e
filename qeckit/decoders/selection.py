"""Decoders by name, and the automatic choice among them."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qeckit.decoders.elimination import erasures_alone
from qeckit.decoders.protocol import (
    LISTED_FAULTS,
    Cost,
    Decoder,
    Entry,
    Options,
    UnsuitableDecoderError,
    checked_options,
    unlikely_faults,
)
from qeckit.decoders.registry import entry_of
from qeckit.decoders.tables.fewest_faults import (
    FewestFaultsDecoder,
    fewest_faults_cost,
    useful_size,
)
from qeckit.decoders.tables.likeliest import DEFAULT_SETS, LikeliestDecoder, likeliest_cost
from qeckit.faults.arrays import split_symptoms
from qeckit.faults.heralds import heralds_of
from qeckit.faults.mechanisms import count_symptoms
from qeckit.faults.model import FaultModel
from qeckit.faults.model_sectors import is_dense, without_unused_sectors
from qeckit.faults.outcome_table import coordinates_of, work_by_symptoms
from qeckit.faults.sectors import sectors_of
from qeckit.support.errors import QecKitWarning, check_integer

# A few seconds of table building, and a table that leaves room for sampling.
PRACTICAL_TABLE_WORK = 3e9
# A circuit's table takes about this many times the work of its merged faults if gates are noisy.
_WORK_FACTOR_IF_DENSE, _MOST_TABLE_WORK = 8, 2e10
SAMPLING_TABLE_BITS = 24

# With more symptoms, the table holds too few of the sets that its fallback gets wrong.
_MOST_SYMPTOMS = {"matching": 400, "matching-correlated": 400, "relay": 6000}


# Without circuit noise, `relay` fails about half as often as correlated matching, and up to this
# size its rare-event walk is quick too. It gains less on circuits, which are denser.
_MOST_SYMPTOMS_TO_PASS_OVER_MATCHING = 600
# Past this share of the faults, heralded ones leave tables of fault sets with nothing to gain.
_MOST_HERALDED_SHARE = 0.25
# Past this share of its single faults, a graph does not represent a code.
_MOST_MISCORRECTED_SHARE = 0.12


class _Choice(NamedTuple):
    """A decoder with all its options, and the tables in front of it.

    One has this many likeliest `sets`, and one the sets of up to `listed_faults`. The last is left
    out where it changes nothing, unless it `was_asked` for.
    """

    entry: Entry
    options: Options
    sets: int = 0
    listed_faults: int = 0
    was_asked: bool = True

    def cost(self, model: FaultModel) -> Cost:
        cost = self.entry.cost(model, self.options)
        if self.sets:
            cost = likeliest_cost(model, self.sets, cost)
        if self.listed_faults:
            cost = fewest_faults_cost(model, self.listed_faults, cost)
        return cost

    def _on_needed_sectors(self, model: FaultModel) -> tuple[FaultModel, Decoder]:
        reduced = without_unused_sectors(model)
        decoder = self.entry.build(reduced, self.options)
        if model.written is None and sectors_of(model).were_joined:
            decoder.revision = self.entry.revision
        return reduced, decoder

    def prepare(self, model: FaultModel, may_reduce: bool) -> tuple[FaultModel, Decoder]:
        has_table = self.sets or self.listed_faults
        is_reducible = not has_table and self.entry.ignores_correlations(self.options)
        # Heralds would pass for sectors that hold no observable.
        if may_reduce and is_reducible and heralds_of(model) is None:
            # Only the whole model has its circuit, from which a decomposition may still come.
            with contextlib.suppress(UnsuitableDecoderError):
                return self._on_needed_sectors(model)
        decoder = self.entry.build(model, self.options)
        if self.sets:
            decoder = LikeliestDecoder(model, decoder, self.sets)
        if self.listed_faults:
            listing = FewestFaultsDecoder(model, decoder, self.listed_faults)
            if self.was_asked:
                decoder = listing
            elif not listing.changes_nothing():
                listing.options[LISTED_FAULTS] = listing.size
                decoder = listing
        return model, decoder


def table_is_practical(model: FaultModel, most_bits: int) -> bool:
    """Whether the exact table is small and quick enough to build unasked."""
    found = coordinates_of(model)
    if found is None or found.bits > most_bits or found.work > _MOST_TABLE_WORK:
        return False
    factor = _WORK_FACTOR_IF_DENSE if is_dense(model) else 1
    return factor * work_by_symptoms(model, found) <= PRACTICAL_TABLE_WORK


def _named(model: FaultModel, name: str, options: Options, sets: int = 0) -> _Choice:
    entry = entry_of(name)
    choice = _Choice(entry, entry.options(model, options), sets)
    entry.require(model)
    return choice


def _is_small_and_sparse(model: FaultModel) -> bool:
    return count_symptoms(model) <= _MOST_SYMPTOMS_TO_PASS_OVER_MATCHING and not is_dense(model)


def _best_without_table(model: FaultModel) -> Iterator[str]:
    """Names in order of accuracy. The last takes any model."""
    if heralds_of(model) is not None:
        yield "elimination" if erasures_alone(model) is None else "relay"
        return
    # Parts that are linked anyway, as in cyclic codes, cost matching a factor of three or more. So
    # each fault must be one edge in each sector, whatever a file's hints say.
    if split_symptoms(model)[0].weights.max() <= 4:
        sectors = sectors_of(model)
        if sectors.pieces.weights.max(initial=0) <= 2:
            if sectors.is_pure.all():
                yield "matching"
            elif not _is_small_and_sparse(model):
                yield "matching-correlated"
                yield "matching"
    yield "relay"


def _is_mostly_heralded(model: FaultModel) -> bool:
    heralds = heralds_of(model)
    if heralds is None:
        return False
    total = np.sum(model.probabilities, where=model.outcome_symptoms > 0)
    return bool(model.probabilities[heralds.outcomes].sum() > _MOST_HERALDED_SHARE * total)


def _automatic(model: FaultModel) -> Iterator[_Choice]:
    """The choice never depends on which extras are installed, so a seed means the same anywhere.

    It goes by the distinct faults, which a circuit shares with its detector error model.
    """
    if table_is_practical(model, SAMPLING_TABLE_BITS):
        yield _named(model, "ml", {})
        return
    for name in _best_without_table(model):
        if _is_mostly_heralded(model):
            yield _named(model, name, {})
            continue
        is_small = count_symptoms(model) <= _MOST_SYMPTOMS[name]
        sets = DEFAULT_SETS if is_small and unlikely_faults(model) is None else 0
        # Plain matching finds a solution of minimum weight, so it needs no such help.
        listed_faults = 0 if name == "matching" else useful_size(model)
        yield _named(model, name, {}, sets)._replace(listed_faults=listed_faults, was_asked=False)


def _behind_likeliest(model: FaultModel, fallback: str, given: Options) -> Iterator[_Choice]:
    options = dict(given)
    sets = check_integer("The option sets", options.pop("sets", DEFAULT_SETS), 1)
    if not fallback:
        checked_options("likeliest", options, {"sets": DEFAULT_SETS})
    if (lacking := unlikely_faults(model)) is not None:
        raise UnsuitableDecoderError(f"The decoder 'likeliest' needs {lacking}")
    for name in [fallback] if fallback else _best_without_table(model):
        yield _named(model, name, options, sets)


def _choices(model: FaultModel, name: str, options: Options) -> list[_Choice]:
    """What a name may stand for. The first that accepts the model is taken."""
    if name == "auto":
        return list(_automatic(model))
    options = dict(options)
    listed_faults = check_integer(f"The option {LISTED_FAULTS}", options.pop(LISTED_FAULTS, 0))
    if name.startswith("likeliest"):
        choices = list(_behind_likeliest(model, name.partition("+")[2], options))
    else:
        choices = [_named(model, name, options)]
    return [choice._replace(listed_faults=listed_faults) for choice in choices]


def decoder_cost(model: FaultModel, name: str, options: Options) -> Cost:
    """What `prepare_decoder` will take."""
    return _choices(model, name, options)[0].cost(model)


def _first_suitable(
    model: FaultModel, choices: list[_Choice], may_reduce: bool
) -> tuple[FaultModel, Decoder]:
    for choice in choices[:-1]:
        with contextlib.suppress(UnsuitableDecoderError):
            return choice.prepare(model, may_reduce)
    return choices[-1].prepare(model, may_reduce)


def _check_miscorrection(decoder: Decoder, is_of_code: bool) -> None:
    """A user's own circuit or model is matched as Stim and PyMatching would, however badly."""
    share = getattr(decoder, "miscorrected", 0.0)
    if is_of_code and share > _MOST_MISCORRECTED_SHARE:
        raise UnsuitableDecoderError(
            f"Matching cannot represent this code: it would miscorrect {share:.0%} of the single "
            "faults, whose hyperedges it splits. Use the decoder 'relay', or 'auto' to have one "
            "chosen."
        )
    if share > 0:
        message = (
            f"Matching miscorrects {100 * share:.2g}% of the single faults of this experiment, "
            "since it splits their hyperedges. The decoder 'relay' keeps them whole."
        )
        warnings.warn(message, QecKitWarning, stacklevel=6)


def prepare_decoder(
    model: FaultModel, name: str, options: Options, may_reduce: bool, is_of_code: bool
) -> tuple[FaultModel, Decoder]:
    """A decoder and its model, which with `may_reduce` lacks the detectors that it would ignore."""
    model, built = _first_suitable(model, _choices(model, name, options), may_reduce)
    _check_miscorrection(built, is_of_code)
    return model, built
