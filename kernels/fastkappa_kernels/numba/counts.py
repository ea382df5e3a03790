"""From raw ratings to counts and patterns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import (
    MAX_SPAN,
    MAX_WHOLE,
    Array,
    Block,
    Found,
    Grid,
    add_tallies,
    by_slot,
    fold_slots,
    offsets,
    slices,
)
from ..threads import Threaded
from ..urn import GOLDEN
from .compiling import kernel, strided_kernel
from .intrinsics import AHEAD, prefetch, read_ahead, slot_of, whole_part

_BATCH = 1 << 16  # keys at a time: they stay in cache between being made and being counted
_TILE = 128
_EMPTY = -1
_SMALL_TABLE = 1 << 21


@kernel
def _survey(values: Array) -> tuple[int, int, Any, int, int]:
    """The extremes, a bit for each value modulo 64, and how many are NaN or not whole."""
    low, high, seen, n_nan, n_inexact = MAX_WHOLE, -MAX_WHOLE, np.uint64(0), 0, 0
    for row in range(values.shape[0]):
        for first in range(0, values.shape[1], _TILE):
            line = values[row, first : first + _TILE]
            for byte in range(0, len(line) * values.itemsize, 64):
                prefetch(line, byte + 2 * AHEAD)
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
        read_ahead(values, row)
        for rater in range(values.shape[1]):
            out[row, np.uint64(first + rater)] = lookup[slot_of(values[row, rater], offset, last)]


@kernel
def _add_rows(values: Array, offset: int, table: Array, out: Array) -> None:
    last, shared = table.shape[1] - 1, table[0]
    if values.shape[1] == 1:
        for row in range(len(out)):
            prefetch(values, row * values.strides[0] + AHEAD)
            out[row] += shared[slot_of(values[row, 0], offset, last)]
    elif len(table) == 1:
        for row in range(len(out)):
            read_ahead(values, row)
            total = out[row]
            for rater in range(values.shape[1]):
                total += shared[slot_of(values[row, rater], offset, last)]
            out[row] = total
    else:
        for row in range(len(out)):
            read_ahead(values, row)
            total = out[row]
            for rater in range(values.shape[1]):
                total += table[rater, slot_of(values[row, rater], offset, last)]
            out[row] = total


@kernel
def _insert(keys: Array, first: int, room: int, out: Array) -> tuple[int, int]:
    """Count keys in a hash table of (key, count) until it has no room: (next key, room left)."""
    mask = np.uint64(len(out) - 1)
    for index in range(first, len(keys)):
        key = keys[np.uint64(index)]
        mixed = np.uint64(key) * GOLDEN
        place = ((mixed ^ (mixed >> np.uint64(29))) * GOLDEN >> np.uint64(32)) & mask
        while out[place, 0] != key:
            if out[place, 0] == _EMPTY:
                if room == 0:
                    return index, 0
                out[place, 0], room = key, room - 1
            else:
                place = (place + np.uint64(1)) & mask
        out[place, 1] += 1
    return len(keys), room


@kernel
def _cross(one: Array, one_offset: int, other: Array, other_offset: int, out: Array) -> None:
    last_row, last_column = out.shape[0] - 1, out.shape[1] - 1
    for row in range(len(one)):
        prefetch(one, row * one.strides[0] + AHEAD)
        prefetch(other, row * other.strides[0] + AHEAD)
        i = slot_of(one[row], one_offset, last_row)
        out[i, slot_of(other[row], other_offset, last_column)] += 1


@kernel
def _count_columns(values: Array, offset: int, out: Array) -> None:
    last = out.shape[1] - 1
    for row in range(values.shape[0]):
        read_ahead(values, row)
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


class Counts(Threaded):
    def scan(self, values: Any) -> Found | None:
        lines = values.T if _is_column_major(values) else values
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
        step = max(8 * _BATCH // grid.n_raters, 1024)

        def fill(part: slice) -> None:
            for rows in batches(part, step):
                for raters, block in grid.placed():
                    values = block.values[rows]
                    _encode(values, block.offset, block.lookup, raters.start, codes[rows])

        self.split(fill, grid.n_rows, grid.n_entries)
        return codes

    def row_sums(self, grid: Grid, table: Array) -> Array:
        add, out = _adder(grid, table), np.empty(grid.n_rows, table.dtype)

        def fill(part: slice) -> None:
            for rows in batches(part, _BATCH):
                add(rows, out[rows])

        self.split(fill, grid.n_rows, grid.n_entries)
        return out

    def tally(self, grid: Grid, table: Array) -> tuple[Array, Array]:
        if grid.n_raters == 2:
            one, other = grid.columns()
            if len(one.lookup) * len(other.lookup) <= min(_SMALL_TABLE, grid.n_rows):
                return self._tally_two(one, other, table)
        add = _adder(grid, table)

        def count(part: slice) -> list[tuple[Array, Array]]:
            scratch, room = np.empty(_BATCH, np.int64), 0
            tables: list[Array] = []
            for rows in batches(part, _BATCH):
                keys, done = scratch[: rows.stop - rows.start], 0
                add(rows, keys)
                while done < len(keys):
                    if room == 0:  # a full table is kept as it is, and merged at the end
                        tables.append(np.zeros((1 << 13 + 2 * len(tables), 2), np.int64))
                        tables[-1][:, 0], room = _EMPTY, len(tables[-1]) // 2
                    done, room = _insert(keys, done, room, tables[-1])
            return [tuple(full[np.flatnonzero(full[:, 1])].T) for full in tables]

        parts = self.split(count, grid.n_rows, grid.n_entries)
        return add_tallies([tally for part in parts for tally in part])

    def _tally_two(self, one: Block, other: Block, table: Array) -> tuple[Array, Array]:
        """Two raters' patterns are the cells of their table, which needs no hashing."""

        def count(rows: slice) -> Array:
            out = np.zeros((len(one.lookup), len(other.lookup)), np.int64)
            _cross(one.values[rows, 0], one.offset, other.values[rows, 0], other.offset, out)
            return out

        counts = np.sum(self.split(count, len(one.values), 2 * len(one.values)), 0)
        i, j = np.nonzero(counts)
        return add_tallies([(table[0, one.lookup[i]] + table[-1, other.lookup[j]], counts[i, j])])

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


def batches(part: slice, step: int) -> list[slice]:
    pieces = slices(part.stop - part.start, step)
    return [slice(part.start + piece.start, part.start + piece.stop) for piece in pieces]


def _is_column_major(values: Array) -> bool:
    return values.shape[1] == 1 or abs(values.strides[0]) < abs(values.strides[1])


def _adder(grid: Grid, table: Array) -> Callable[[slice, Array], None]:
    """A function that writes the row sums of some rows, reading memory in its stored order."""
    if grid.n_rows > _BATCH and any(_is_column_major(block.values) for block in grid.blocks):
        grid = Grid(tuple(grid.columns()), grid.n_categories, grid.complete)
    tables = [by_slot(table, raters, block) for raters, block in grid.placed()]

    def add(rows: slice, out: Array) -> None:
        out.fill(0)
        for block, part in zip(grid.blocks, tables):
            _add_rows(block.values[rows], block.offset, part, out)

    return add
