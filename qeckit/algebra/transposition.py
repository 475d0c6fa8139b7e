"""Transposing a dense packed matrix, such as shots into one row of bits for each result."""

from __future__ import annotations

import numpy as np

from qeckit.algebra import gf2
from qeckit.support.compilation import Array, inlined, kernel

# So many blocks of 64 × 64 bits go side by side, which lets LLVM use vector instructions.
_LANES = 16


@inlined
def _exchange(blocks: Array, size: int, mask: np.uint64) -> None:
    """In each square of twice this size, swap the two quarters that are off the diagonal."""
    shift, span = np.uint64(size), size * _LANES
    for start in range(0, 64 * _LANES, 2 * span):
        upper, lower = blocks[start : start + span], blocks[start + span : start + 2 * span]
        for place in range(span):
            difference = ((upper[place] >> shift) ^ lower[place]) & mask
            upper[place] ^= difference << shift
            lower[place] ^= difference


@inlined
def _transpose_blocks(blocks: Array) -> None:
    """Warren, Hacker's Delight, section 7-3. Row r of a block is at r × _LANES + its lane."""
    _exchange(blocks, 32, np.uint64(0x00000000FFFFFFFF))
    _exchange(blocks, 16, np.uint64(0x0000FFFF0000FFFF))
    _exchange(blocks, 8, np.uint64(0x00FF00FF00FF00FF))
    _exchange(blocks, 4, np.uint64(0x0F0F0F0F0F0F0F0F))
    _exchange(blocks, 2, np.uint64(0x3333333333333333))
    _exchange(blocks, 1, np.uint64(0x5555555555555555))


@inlined
def _load(blocks: Array, lane: int, source: Array, group: int, word: int) -> None:
    present = min(64, len(source) - 64 * group)
    for row in range(present):
        blocks[row * _LANES + lane] = source[64 * group + row, word]
    for row in range(present, 64):
        blocks[row * _LANES + lane] = 0


@kernel
def _transpose(source: Array, target: Array, blocks: Array) -> None:
    words, count = source.shape[1], source.shape[1] * target.shape[1]
    for first in range(0, count, _LANES):
        lanes = min(_LANES, count - first)
        for lane in range(lanes):
            _load(blocks, lane, source, (first + lane) // words, (first + lane) % words)
        _transpose_blocks(blocks)
        for lane in range(lanes):
            group, word = (first + lane) // words, (first + lane) % words
            for row in range(64):
                target[64 * word + row, group] = blocks[row * _LANES + lane]


def transpose_dense(matrix: Array, columns: int) -> Array:
    """As `gf2.transpose`, in a time that does not go by the ones."""
    target = np.empty((64 * matrix.shape[1], gf2.word_count(len(matrix))), np.uint64)
    _transpose(np.ascontiguousarray(matrix), target, np.zeros(64 * _LANES, np.uint64))
    return target[:columns]
