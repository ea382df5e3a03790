"""Merging equal sparse rows, of any length."""

from __future__ import annotations

from itertools import count

import numpy as np

from fastkappa_kernels.arrays import Array, Rows, ranges, run_starts
from fastkappa_kernels.urn import GOLDEN, scramble


def distinct(rows: Rows, frequency: Array) -> tuple[Rows, Array]:
    """Merge equal rows of whole numbers, in an order that depends on their contents alone."""
    rows = rows if rows.weight.all() else rows.without_zeros()
    if not rows.n_rows:
        return rows, frequency
    bits, numbers = int(rows.weight.max(initial=0)).bit_length(), rows.weight.astype(np.uint64)
    column, fits = rows.column.astype(np.uint64), bits * rows.n_columns <= 64
    for salt in count(1):
        if fits:  # the row itself, in one word
            words = numbers << column * np.uint64(bits)
        else:
            words = scramble(scramble((column + np.uint64(salt << 40)) * GOLDEN) + numbers)
        digests = run_sums(words, rows.start)
        keys = np.sort(digests)
        keys = keys[run_starts(keys)[:-1]]
        same, example = np.searchsorted(keys, digests), np.empty(len(keys), np.int64)
        example[same] = np.arange(len(same))
        if fits or _equal_rows(rows, example[same]):  # else two digests collided
            break
    return rows.take(example), np.bincount(same, frequency)


def run_sums(words: Array, start: Array) -> Array:
    """The sum of each run of 64-bit words, wrapping round; 0 for an empty one."""
    return np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(words)])[start])


def _equal_rows(rows: Rows, twin: Array) -> bool:
    lengths = rows.lengths
    if not np.array_equal(lengths, lengths[twin]):
        return False
    entry = ranges(rows.start[twin], lengths)
    return all(np.array_equal(part, part[entry]) for part in (rows.column, rows.weight))
