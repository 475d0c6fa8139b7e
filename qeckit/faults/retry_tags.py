"""The tags that mark a detector as a check of an ancilla block, which `retries.py` describes."""

from __future__ import annotations

import itertools

from qeckit.circuits.circuit import Circuit
from qeckit.faults.arrays import FaultArrays
from qeckit.faults.error_models import as_error_model

RETRY_TAG = "retry:"


def retry_tags(source: Circuit | FaultArrays) -> dict[int, str]:
    """The tag of each detector that has such a one, in a circuit or in what a model came from."""
    if isinstance(source, Circuit):
        return _tags_in_circuit(source)
    if source.circuit is not None:
        return _tags_in_circuit(source.circuit)
    if source.written is None or f"detector[{RETRY_TAG}" not in source.written.text:
        return {}
    lines = as_error_model(source.written.text).flattened()
    tagged = (it for it in lines if it.type == "detector" and it.tag.startswith(RETRY_TAG))
    return dict(sorted((it.targets_copy()[0].val, it.tag) for it in tagged))


def _tags_in_circuit(circuit: Circuit) -> dict[int, str]:
    if not any(it.tag.startswith(RETRY_TAG) for it in circuit.instructions(unroll=False)):
        return {}
    tags = enumerate(it.tag for it in circuit.instructions() if it.name == "DETECTOR")
    return {index: tag for index, tag in tags if tag.startswith(RETRY_TAG)}


def retried_blocks(source: Circuit | FaultArrays) -> list[range]:
    """The detectors of each block."""
    # Along a run of detectors, the number rises together with the position.
    keys = [(index - at, tag) for at, (index, tag) in enumerate(retry_tags(source).items())]
    blocks, position = [], 0
    for (offset, _), run in itertools.groupby(keys):
        size = len(list(run))
        blocks.append(range(offset + position, offset + position + size))
        position += size
    return blocks
