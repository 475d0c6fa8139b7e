"""Belief propagation with post-processing, by the ldpc package."""

from __future__ import annotations

import platform
import re
from functools import partial
from typing import Any

import numpy as np

from qeckit.algebra import gf2
from qeckit.decoders import costs
from qeckit.decoders.protocol import (
    Cost,
    Entry,
    Options,
    checked_options,
    checked_shots,
    checkpoint,
    if_split,
)
from qeckit.decoders.screening import FixedParities
from qeckit.faults.heralds import heralds_of
from qeckit.faults.mechanisms import mechanisms, merge_duplicates, without_likely_faults
from qeckit.faults.model import FaultModel
from qeckit.faults.model_sectors import ModelSector, is_dense, model_sectors
from qeckit.faults.sectors import sectors_of
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

_SHARED = {
    "max_iter": 30,
    "bp_method": "minimum_sum",
    "ms_scaling_factor": 0.625,
    # On small codes the parallel schedule fails twice as often, and even on two errors.
    "schedule": "serial",
}
_DEFAULTS: dict[str, Options] = {
    "bposd": _SHARED | {"osd_method": "osd_cs", "osd_order": 7},
    "bplsd": _SHARED | {"lsd_method": "lsd_0", "lsd_order": 0},
}
_METHODS = {"0": "0", "e": "e", "exhaustive": "e", "1": "cs", "cs": "cs", "combination_sweep": "cs"}
_RELATIVE_SCHEDULES = ("serial_relative", "sr", "2")
# ldpc writes `lsd_order` bytes to a buffer that may be shorter. No allocation is shorter than this.
_MOST_LSD_ORDER = 24 if platform.libc_ver()[0] == "glibc" else 8
_MOST_CANDIDATE_BYTES, _BYTES_PER_CANDIDATE = 2 * 10**9, 50


def _method(options: Options, stage: str) -> str:
    """The kind of post-processing, under any of ldpc's spellings."""
    given = options[f"{stage}_method"]
    spelling = re.sub("^(osd|lsd)_?", "", given.lower())
    if spelling not in _METHODS:
        raise QecKitError(
            f"The option {stage}_method is '{shorten(given)}'. Choose from: {stage}_0, {stage}_cs, "
            f"{stage}_e."
        )
    return _METHODS[spelling]


def ldpc_options(name: str, model: FaultModel, given: Options) -> Options:
    """Every option of `bposd` or `bplsd`. Dense models with no heralds are `split` by default."""
    split = is_dense(model) and heralds_of(model) is None
    options = checked_options(name, given, {"split": split} | _DEFAULTS[name])
    stage = name.removeprefix("bp")
    order = f"{stage}_order"
    if name == "bplsd" and options[order] and "lsd_method" not in given:
        options["lsd_method"] = "lsd_cs"
    method = _method(options, stage)
    if method == "0" and order not in given:
        options[order] = 0
    if name == "bplsd" and method == "cs" and options[order] > _MOST_LSD_ORDER:
        raise QecKitError(
            f"The option lsd_order is {options[order]}, and above {_MOST_LSD_ORDER} ldpc writes "
            "past its buffers. Lower it, or use the decoder 'bposd' or 'relay'."
        )
    return options


def _check_candidates(stage: str, method: str, order: int, free: int) -> None:
    """ldpc stores every candidate of its search, with a byte for each free column."""
    count = 2**order if method == "e" else order**2 // 2
    if count * (free + _BYTES_PER_CANDIDATE) > _MOST_CANDIDATE_BYTES:
        raise QecKitError(
            f"With the option {stage}_order at {order}, ldpc would store more than "
            f"{_MOST_CANDIDATE_BYTES / 1e9:g} GB of candidates. Lower it."
        )


def ldpc_cost(model: FaultModel, options: Options) -> Cost:
    """Ordered statistics eliminate the whole matrix, once in building and again for hard shots."""
    entries, detectors = len(model.symptoms.indices), model.num_detectors
    elimination = 0.0
    if "osd_order" in options:
        elimination = costs.LDPC_ELIMINATION * detectors * entries
    if options["split"]:
        elimination *= costs.LDPC_SPLIT_SHARE
    size = costs.LDPC_ENTRY_BYTES * entries + detectors * model.symptoms.height // 4
    return Cost(costs.LDPC_BUILD_ENTRY * entries + elimination, size, elimination)


class _Sector:
    """One column for each distinct set of detectors."""

    def __init__(self, sector: ModelSector, name: str, options: Options) -> None:
        import ldpc

        # ldpc never decodes an empty syndrome, which is right only if no fault is likely.
        faults = mechanisms(sector.model)
        self.has_likely_faults = bool((faults.probabilities[1:] > 0.5).any())
        faults, self.certain_events, self.certain_flips = without_likely_faults(faults)
        columns = merge_duplicates(faults)
        self.is_relative = options["schedule"].lower() in _RELATIVE_SCHEDULES
        self.detectors, self.observables = sector.detectors, columns.observables.to_dense()
        self.size = len(columns.detectors.indices)
        if not self.size:
            return
        self.parities = FixedParities(columns.detectors)
        checks, stage = columns.detectors.transposed(), name.removeprefix("bp")
        settings = {key: value for key, value in options.items() if key != "split"}
        # ldpc writes out of bounds when the order exceeds the number of free columns.
        if order := settings[f"{stage}_order"]:
            free = checks.width - gf2.rank(checks.to_packed())
            order = min(order, free)
            _check_candidates(stage, _method(options, stage), order, free)
        settings[f"{stage}_order"] = order
        if not order:
            settings[f"{stage}_method"] = f"{stage}_0"
        kind = ldpc.BpOsdDecoder if stage == "osd" else ldpc.BpLsdDecoder
        try:
            self.decoder = kind(
                checks.to_scipy(), error_channel=columns.probabilities.tolist(), **settings
            )
        except (TypeError, ValueError, OverflowError) as error:
            reason = " ".join(str(error).split())
            raise QecKitError(f"ldpc refuses the options of '{name}': {reason}") from None

    def predict(self, events: Array) -> Any:
        if self.is_relative:
            # That schedule would start from the order in which the last shot ended.
            self.decoder.serial_schedule_order = range(len(self.observables))
        return np.bitwise_xor.reduce(self.observables[self.decoder.decode(events) > 0], axis=0)


class BeliefPropagationDecoder:
    """`bposd` or `bplsd`. With `split`, the X and Z parts are decoded apart.

    That drops their correlation, and with it the short cycles that mislead belief propagation. It
    is the default under circuit noise, where it is many times faster and about as accurate.
    """

    def __init__(self, name: str, model: FaultModel, options: Options) -> None:
        self.name, self._model, self.options = name, model, options
        whole = [ModelSector(np.arange(model.num_detectors), model)]
        sectors = model_sectors(model) if self.options["split"] else whole
        self._sectors = [_Sector(part, name, self.options) for part in sectors]
        has_changed = any(it.has_likely_faults or it.is_relative for it in self._sectors)
        self.revision = 2 if has_changed else 1
        if options["split"] and (heralds_of(model) is not None or sectors_of(model).were_joined):
            self.revision = 3
        edges = sum(sector.size for sector in self._sectors)
        self.seconds = costs.LDPC_SHOT + costs.LDPC_SHOT_EDGE * edges

    def decode(self, detectors: Array) -> Array:
        """The observables of the faults that are found for each shot."""
        shots = checked_shots(detectors, self._model.num_detectors)
        events = np.unpackbits(shots, axis=1, bitorder="little")
        predicted = np.zeros((len(shots), self._model.num_observables), np.uint8)
        for sector in self._sectors:
            predicted ^= sector.certain_flips
            if not sector.size:
                continue
            own = np.ascontiguousarray(events[:, sector.detectors] ^ sector.certain_events)
            # ldpc's localized statistics never return from a shot that no faults explain.
            is_explained = ~sector.parities.of(own).any(axis=1)
            for shot in np.flatnonzero(own.any(axis=1) & is_explained):
                checkpoint()
                predicted[shot] ^= sector.predict(own[shot])
        return np.packbits(predicted, axis=1, bitorder="little")


ENTRIES = [
    Entry(
        name,
        partial(BeliefPropagationDecoder, name),
        ldpc_cost,
        partial(ldpc_options, name),
        ignores_correlations=if_split,
        searches=True,
        checks_options_in_building=True,
        revision=3,
    )
    for name in ("bposd", "bplsd")
]
