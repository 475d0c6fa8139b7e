"""Stim's detector error models: reading one with its repeats expanded, and making one."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from qeckit.algebra.sparse import SparseRows, starts_of
from qeckit.circuits.circuit import Circuit
from qeckit.circuits.instruction import MAX_OBSERVABLES
from qeckit.circuits.stim_format import MAX_NESTING
from qeckit.faults.arrays import FaultArrays, WrittenErrors
from qeckit.support.compilation import Array
from qeckit.support.errors import QecKitError, shorten

# Python's text of an error takes ten times the memory of Stim's, so it is written in blocks.
_BLOCK_ERRORS = 2**13


def _error_lines(rows: SparseRows, parts: SparseRows, probabilities: Array, detectors: int) -> str:
    used, numbers = np.unique(parts.indices, return_inverse=True)
    names = [
        " ".join([f"D{bit}" if bit < detectors else f"L{bit - detectors}" for bit in row])
        for row in rows.take_rows(used).to_lists()
    ]
    lists = parts._replace(indices=numbers).to_lists()
    texts = (" ^ ".join([names[it] for it in row]) for row in lists)
    pairs = zip(probabilities.tolist(), texts, strict=True)
    return "\n".join([f"error({p!r}) {text}" for p, text in pairs if p and text])


def decomposed_error_model(
    model: FaultArrays, rows: SparseRows, parts: SparseRows, probabilities: Array
) -> Any:
    """Error i is the sum of the `rows` that parts[i] lists. They have the columns of symptoms."""
    import stim

    errors, count = stim.DetectorErrorModel(), model.num_detectors
    for first in range(0, parts.height, _BLOCK_ERRORS):
        block = np.arange(first, min(first + _BLOCK_ERRORS, parts.height))
        lines = _error_lines(rows, parts.take_rows(block), probabilities[block], count)
        errors += stim.DetectorErrorModel(lines)
    # Stim counts detectors and observables up to the highest one that is named.
    if count:
        errors += stim.DetectorErrorModel(f"detector D{count - 1}")
    if model.num_observables:
        errors += stim.DetectorErrorModel(f"logical_observable L{model.num_observables - 1}")
    return errors


def stims_model(circuit: Circuit, decomposed: bool) -> Any:
    """The detector error model that sinter would make. Random detectors are refused before this."""
    return circuit.to_stim().detector_error_model(
        decompose_errors=decomposed, approximate_disjoint_errors=True, allow_gauge_detectors=True
    )


def stims_decomposed_model(circuit: Circuit) -> Any | None:
    """The same with its hyperedges split, or None if Stim cannot do that."""
    try:
        return stims_model(circuit, decomposed=True)
    except ValueError:
        return None


_MAX_ERRORS, _MAX_DETECTORS, _MAX_TARGETS = 50_000_000, 50_000_000, 200_000_000
_LINE = re.compile(
    r"^[ \t]*(?:error(?:\[[^\]]*\])?\(|shift_detectors\b|logical_observable\b"
    r"|detector(?:\[[^\]]*\])?(?:\([^)]*\))?[ \t]+D[0-9])",
    re.MULTILINE | re.IGNORECASE,
)


class _Block(NamedTuple):
    """Errors in their order. Each has `parts`, and each part has `lengths` targets.

    A target is a detector, or −1 less an observable. The block moves detectors on by `shift`.
    """

    probabilities: Array
    tags: Array
    parts: Array
    lengths: Array
    targets: Array
    shift: int


def looks_like_error_model(text: str) -> bool:
    """Whether a text is plainly a detector error model, and no circuit or code."""
    return bool(_LINE.search(text))


def is_error_model(source: Any) -> bool:
    """Whether it is a `stim.DetectorErrorModel`."""
    return hasattr(source, "num_errors") and hasattr(source, "flattened")


def _first_bad_line(text: str) -> str:
    import stim

    for number, line in enumerate(text.split("\n"), 1):
        if not set("{}") & set(line):
            try:
                stim.DetectorErrorModel(line)
            except (ValueError, IndexError):
                return f"Line {number}: '{shorten(line.strip())}'"
    return "It"


def as_error_model(source: Any) -> Any:
    """A `stim.DetectorErrorModel` from its text, or itself."""
    import stim

    if is_error_model(source):
        return source
    if not isinstance(source, str):
        raise QecKitError(
            f"{shorten(repr(source))} is no detector error model. Give a stim.DetectorErrorModel, "
            "or its text."
        )
    # Stim's parser recurses, and does not return from a tag that is left open.
    text = re.sub(r"\[[^\]\n]*\]|#.*", lambda it: it[0] if it[0][0] == "[" else "", source)
    bare = re.sub(r"\[[^\]\n]*\]", "", text)
    depths = itertools.accumulate(1 if it == "{" else -1 for it in re.findall("[{}]", bare))
    if max(depths, default=0) > MAX_NESTING or "[" in bare:
        raise QecKitError(
            f"It has a tag that is not closed, or blocks more than {MAX_NESTING} deep. Close each "
            "[ on its line, and flatten the blocks."
        )
    try:
        return stim.DetectorErrorModel(text + "\n")
    except (ValueError, IndexError) as error:
        reason = shorten(" ".join(str(error).split()), 160).rstrip(".")
        raise QecKitError(
            f"{_first_bad_line(text)} is not in Stim's format for detector error models: {reason}. "
            "Write each error as in error(0.1) D0 D1 L0."
        ) from None


def coordinates_of_detectors(model: FaultArrays) -> dict[int, list[float]]:
    """As `FaultModel.detector_coordinates`."""
    if model.written is not None:
        return dict(as_error_model(model.written.text).get_detector_coordinates())
    if model.circuit is not None:
        return dict(model.circuit.to_stim().get_detector_coordinates())
    return {detector: [] for detector in range(model.num_detectors)}


def _sizes(errors: Any) -> tuple[int, int, int]:
    """The errors, their targets and the shift of detectors, in integers that cannot overflow."""
    count = targets = shift = 0
    for item in errors:
        if item.type == "repeat":
            inner = [item.repeat_count * size for size in _sizes(item.body_copy())]
            count, targets, shift = count + inner[0], targets + inner[1], shift + inner[2]
        elif item.type == "error":
            count, targets = count + 1, targets + len(item.targets_copy())
        elif item.type == "shift_detectors":
            shift += item.targets_copy()[0]
    return count, targets, shift


def _check_size(errors: Any) -> None:
    """Refuse a model that is too large, before any repeat is expanded."""
    count, targets, shift = _sizes(errors)
    for what, size, limit in (
        ("errors", count, _MAX_ERRORS),
        ("targets", targets, _MAX_TARGETS),
        ("detectors", max(shift, errors.num_detectors), _MAX_DETECTORS),
        ("observables", errors.num_observables, MAX_OBSERVABLES),
    ):
        if size > limit:
            raise QecKitError(
                f"With its repeats expanded, the detector error model has {size:,} {what}, and the "
                f"limit is {limit:,}. Use fewer rounds or a smaller code."
            )


def _moved(targets: Array, shifts: Array | int) -> Array:
    return np.where(targets >= 0, targets + shifts, targets)


def _repeated(body: _Block, count: int) -> _Block:
    if not len(body.probabilities):
        return body._replace(shift=count * body.shift)
    targets = _moved(body.targets, body.shift * np.arange(count)[:, np.newaxis]).ravel()
    probabilities, tags, parts, lengths = (np.tile(array, count) for array in body[:4])
    return _Block(probabilities, tags, parts, lengths, targets, count * body.shift)


def _plain(items: list[Any], tags: dict[str, int]) -> _Block:
    probabilities, numbers, parts, shift = [], [], [], 0
    lengths, targets = list[int](), list[int]()
    for item in items:
        if item.type == "shift_detectors":
            shift += item.targets_copy()[0]
        elif item.type == "error":
            probabilities.append(item.args_copy()[0])
            numbers.append(tags.setdefault(item.tag or "error", len(tags)))
            parts.append(len(groups := item.target_groups()))
            lengths += map(len, groups)
            for target in itertools.chain(*groups):
                is_observable = target.is_logical_observable_id()
                targets.append(-1 - target.val if is_observable else shift + target.val)
    integers = [np.array(values, np.int64) for values in (numbers, parts, lengths, targets)]
    return _Block(
        np.array(probabilities), integers[0], integers[1], integers[2], integers[3], shift
    )


def _expanded(errors: Any, tags: dict[str, int]) -> _Block:
    blocks = [_plain([], tags)]
    for is_repeat, items in itertools.groupby(errors, key=lambda item: item.type == "repeat"):
        if is_repeat:
            blocks += (_repeated(_expanded(it.body_copy(), tags), it.repeat_count) for it in items)
        else:
            blocks.append(_plain(list(items), tags))
    shifts = [0, *itertools.accumulate(block.shift for block in blocks)]
    targets = [_moved(block.targets, shift) for block, shift in zip(blocks, shifts, strict=False)]
    probabilities, numbers, parts, lengths = (
        np.concatenate(arrays) for arrays in zip(*(block[:4] for block in blocks), strict=True)
    )
    return _Block(probabilities, numbers, parts, lengths, np.concatenate(targets), shifts[-1])


def read_errors(errors: Any) -> tuple[Array, Array, SparseRows, WrittenErrors]:
    """Each error's probability and symptom, the symptoms with the empty one first, and the rest."""
    _check_size(errors)
    tags: dict[str, int] = {}
    block, detectors = _expanded(errors, tags), errors.num_detectors
    columns = np.where(block.targets >= 0, block.targets, detectors - 1 - block.targets)
    shape = len(block.lengths), detectors + errors.num_observables
    written = SparseRows.from_coordinates(np.arange(shape[0]).repeat(block.lengths), columns, shape)
    firsts, kinds = written.distinct_rows()
    parts = written.take_rows(firsts)
    owners = np.arange(len(block.parts)).repeat(block.parts)
    hints = SparseRows.from_coordinates(owners, kinds, (len(block.parts), parts.height))
    # An error that never happens or flips nothing has the empty symptom, and no part in the graph.
    is_real = (block.probabilities > 0) & (hints.times(parts).weights > 0)
    hints = SparseRows(
        starts_of(np.append(0, np.where(is_real, hints.weights, 0))),
        hints.indices[is_real[hints.owners]],
        hints.width,
    )
    firsts, symptoms = hints.distinct_rows()
    hints = hints.take_rows(firsts)
    details = WrittenErrors(str(errors), tuple(tags), block.tags, parts, hints)
    return block.probabilities, symptoms[1:], hints.times(parts), details
