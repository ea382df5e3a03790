"""From raw ratings to codes and counts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import (
    MAX_SPAN,
    MAX_WHOLE,
    Array,
    Found,
    Grid,
    fold_slots,
    offsets,
)
from .compiling import kernel, strided_kernel
from .intrinsics import AHEAD, prefetch, read_ahead, slot_of, whole_part
from .patterns import Patterns, batches, is_column_major

_TILE = 128


@kernel
def _survey(values: Array) -> tuple[int, int, Any, int, int]:
    """The extremes, a bit for each value modulo 64, and how many are NaN or not whole."""
    low, high, seen, n_nan, n_inexact = MAX_WHOLE, -MAX_WHOLE, np.uint64(0), 0, 0
    for row in range(values.shape[0]):
        for first in range(0, values.shape[1], _TILE):
            line = values[row, first : first + _TILE]
            for byte in range(0, len(line) * values.itemsize, 64):
                prefetch(line, byte + AHEAD)
            for index in range(len(line)):
                value = line[index]
                whole, present = whole_part(value), value == value
                low = min(low, whole if present else MAX_WHOLE)
                high = max(high, whole if present else -MAX_WHOLE)
                seen |= np.uint64(present) << np.uint64(whole & 63)
                n_nan += not present
                n_inexact += whole != value
    return low, high, seen, n_nan, n_inexact - n_nan


@kernel
def _mark(values: Array, offset: int, out: Array) -> None:
    for row in range(values.shape[0]):
        for index in range(values.shape[1]):
            slot = slot_of(values[row, index], offset, len(out) - 1)
            if not out[slot]:  # threads share the marks; only reading them is free of contention
                out[slot] = True


@kernel
def _encode(values: Array, offset: int, lookup: Array, first: int, out: Array) -> None:
    last = len(lookup) - 1
    for row in range(values.shape[0]):
        read_ahead(values, row, values.shape[1])
        for rater in range(values.shape[1]):
            out[row, np.uint64(first + rater)] = lookup[slot_of(values[row, rater], offset, last)]


@kernel
def _count_columns(values: Array, offset: int, out: Array) -> None:
    last = out.shape[1] - 1
    for row in range(values.shape[0]):
        read_ahead(values, row, values.shape[1])
        for rater in range(values.shape[1]):
            out[rater, slot_of(values[row, rater], offset, last)] += 1


@strided_kernel
def _count_rows(
    start: Array,
    code: Array,
    amount: Array,
    n_categories: int,
    out_length: Array,
    out_code: Array,
    out_total: Array,
) -> int:
    totals, end = np.zeros(n_categories, np.int64), 0
    for row in range(len(out_length)):
        first = end
        for entry in range(start[row], start[row + 1]):
            category = code[entry]
            if 0 <= category < n_categories:
                out_code[end] = category
                end += totals[category] == 0
                totals[category] += amount[entry]
        for place in range(first + 1, end):
            category = out_code[place]
            while place > first and out_code[place - 1] > category:
                out_code[place] = out_code[place - 1]
                place -= 1
            out_code[place] = category
        for place in range(first, end):
            out_total[place], totals[out_code[place]] = totals[out_code[place]], 0
        out_length[row] = end - first
    return end


class Counts(Patterns):
    def scan(self, values: Any) -> Found | None:
        lines = values.T if is_column_major(values) else values
        if lines.flags.c_contiguous:
            lines = lines.reshape(1, -1)

        def over(task: Callable[[Array], Any]) -> list[Any]:
            if lines.shape[0] > lines.shape[1]:
                return self.split(lambda part: task(lines[part]), lines.shape[0], lines.size)
            return self.split(lambda part: task(lines[:, part]), lines.shape[1], lines.size)

        lows, highs, masks, n_nan, n_inexact = zip(*over(_survey))
        low, high = min(lows), max(highs)
        if sum(n_inexact) or low <= -MAX_WHOLE or high >= MAX_WHOLE or high - low >= MAX_SPAN:
            return None
        if (values.dtype == np.uint64 and low < 0) or (low > high and sum(n_nan) < values.size):
            return None
        if high - low < 64:
            used = [v for v in range(low, high + 1) if any(mask >> (v & 63) & 1 for mask in masks)]
            return Found(np.array(used, np.int64), any(n_nan))
        seen = np.zeros(high - low + 2, bool)
        over(lambda part: _mark(part, low, seen))
        return Found(np.flatnonzero(seen[:-1]) + low, any(n_nan))

    def encode(self, grid: Grid) -> Array:
        codes = np.empty((grid.n_rows, grid.n_raters), np.int32)
        step = max((1 << 19) // grid.n_raters, 1024)

        def fill(part: slice) -> None:
            for rows in batches(part, step):
                for raters, block in grid.placed():
                    values = block.values[rows]
                    _encode(values, block.offset, block.lookup, raters.start, codes[rows])

        self.split(fill, grid.n_rows, grid.n_entries)
        return codes

    def rater_counts(self, grid: Grid) -> Array:
        def count(rows: slice) -> Array:
            counts = []
            for block in grid.blocks:
                out = np.zeros((block.values.shape[1], len(block.lookup)), np.int64)
                _count_columns(block.values[rows], block.offset, out)
                counts.append(fold_slots(out, block.lookup, grid.n_categories))
            return np.concatenate(counts)[:, :-1]

        return np.sum(self.split(count, grid.n_rows, grid.n_entries), 0)

    def count_rows(
        self, start: Array, code: Array, amount: Array, n_categories: int
    ) -> tuple[Array, Array, Array]:
        lengths = np.empty(len(start) - 1, np.int64)

        def count(rows: slice) -> tuple[Array, Array]:
            bounds = start[rows.start : rows.stop + 1]
            room = bounds[-1] - bounds[0] + 1
            column, total = np.empty(room, np.int32), np.empty(room, np.int64)
            end = _count_rows(bounds, code, amount, n_categories, lengths[rows], column, total)
            return column[:end], total[:end]

        column, total = map(np.concatenate, zip(*self.split(count, len(lengths), 4 * len(code))))
        return offsets(lengths), column, total
