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
    owners,
    run_starts,
    slices,
    slices_by_cost,
)
from ..threads import Output, Threaded, run

PIECE = 1 << 17


def slots(block: Block, rows: slice) -> Array:
    """Each value's place in the block's look-up table."""
    values, last = block.values[rows], len(block.lookup) - 1
    if values.dtype.kind == "f":
        shifted = np.subtract(values, block.offset, dtype=np.float64)
        return np.fmin(np.abs(shifted, out=shifted), last, out=shifted).astype(np.int64)
    slot = np.subtract(values, block.offset, dtype=np.int64, casting="unsafe").view(np.uint64)
    return np.minimum(slot, last, out=slot).view(np.int64)


class Counts(Threaded):
    def pieces(self, task: Callable[[slice], Output], n_rows: int, width: int) -> list[Output]:
        return run(task, slices(n_rows, PIECE // width), self.threads)

    def scan(self, values: Any) -> Found | None:
        low, high = (extreme.reduce(values, None).item() for extreme in (np.fmin, np.fmax))
        if low != low:
            return Found(np.empty(0, np.int64), True)
        if not (low > -MAX_WHOLE and high < MAX_WHOLE and high - low < MAX_SPAN):
            return None
        block = Block(values, int(low), np.empty(int(high - low) + 2, bool))
        seen = np.zeros(len(block.lookup), bool)

        def is_whole(rows: slice) -> bool:
            piece = values[rows]
            if values.dtype.kind == "f" and (np.floor(piece) < piece).any():
                return False
            seen[slots(block, rows).ravel("K")] = True
            return True

        if not all(self.pieces(is_whole, *values.shape)):
            return None
        return Found(np.flatnonzero(seen[:-1]) + block.offset, bool(seen[-1]))

    def encode(self, grid: Grid) -> Array:
        codes = np.empty((grid.n_rows, grid.n_raters), np.int32)

        def fill(rows: slice) -> None:
            for raters, block in grid.placed():
                codes[rows, raters] = block.lookup[slots(block, rows)]

        self.pieces(fill, *codes.shape)
        return codes

    def row_sums(self, grid: Grid, table: Array) -> Array:
        return np.concatenate(self.pieces(_summer(grid, table), grid.n_rows, grid.n_raters))

    def tally(self, grid: Grid, table: Array) -> tuple[Array, Array]:
        keys_of = _summer(grid, table)

        def count(rows: slice) -> tuple[Array, Array]:
            keys = np.sort(keys_of(rows))
            start = run_starts(keys)
            return keys[start[:-1]], start[1:] - start[:-1]

        tallies = self.pieces(count, grid.n_rows, grid.n_raters)
        return tallies[0] if len(tallies) == 1 else add_tallies(tallies)

    def rater_counts(self, grid: Grid) -> Array:
        counts = []
        for block in grid.blocks:
            width, span = block.values.shape[1], len(block.lookup)
            flat = np.zeros(width * span, np.int64)
            for rows in slices(grid.n_rows, max(PIECE // width, span)):
                cell = slots(block, rows) + np.arange(width) * span
                flat += np.bincount(cell.ravel("K"), minlength=len(flat))
            counts.append(fold_slots(flat.reshape(width, span), block.lookup, grid.n_categories))
        return np.concatenate(counts)[:, :-1]

    def count_rows(
        self, start: Array, code: Array, amount: Array, n_categories: int
    ) -> tuple[Array, Array, Array]:
        def count(rows: slice) -> tuple[Array, Array, Array]:
            bounds = start[rows.start : rows.stop + 1]
            entries = slice(bounds[0], bounds[-1])
            rated = np.flatnonzero(code[entries] >= 0)
            keys = owners(bounds)[rated].astype(np.int64) * n_categories + code[entries][rated]
            order = np.argsort(keys)
            keys = keys[order]
            first = run_starts(keys)[:-1]
            row, column = np.divmod(keys[first], n_categories)
            total = np.add.reduceat(amount[entries][rated[order]], first)
            return np.bincount(row, minlength=len(bounds) - 1), column.astype(np.int32), total

        parts = run(count, slices_by_cost(start, PIECE), self.threads)
        lengths, column, total = (np.concatenate(part) for part in zip(*parts))
        return offsets(lengths), column, total


def _summer(grid: Grid, table: Array) -> Callable[[slice], Array]:
    tables = [by_slot(table, raters, block) for raters, block in grid.placed()]

    def sums(rows: slice) -> Array:
        total = np.zeros(rows.stop - rows.start, table.dtype)
        for block, part in zip(grid.blocks, tables):
            slot = slots(block, rows)
            if len(part) > 1:
                slot += np.arange(len(part)) * part.shape[1]
            total += np.einsum("ij->i", part.ravel()[slot])
        return total

    return sums
