"""Sums over pairs of raters."""

from __future__ import annotations

import numpy as np

from ..arrays import (
    Array,
    ByRater,
    Grid,
    Margins,
    Profiles,
    RaterChance,
    slices_by_cost,
)
from ..threads import run
from .compiling import inline, kernel
from .counts import Counts, batches
from .intrinsics import popcount, prefetch, read_ahead, slot_of
from .sums import NOMINAL

_TILE = 256
_FEW_RATERS = 64


@kernel
def _transpose(values: Array, offset: int, lookup: Array, out: Array) -> None:
    last = len(lookup) - 1
    for row in range(values.shape[0]):
        read_ahead(values, row)
        for rater in range(values.shape[1]):
            out[rater, row] = lookup[slot_of(values[row, rater], offset, last)]


@kernel
def _unequal_pairs(codes: Array, out: Array) -> None:
    """Nominal disagreement from raters x subjects codes, many subjects to an instruction."""
    unequal = np.empty(_TILE, np.int32)
    for low in range(0, len(out), _TILE):
        size = min(_TILE, len(out) - low)
        unequal[:] = 0
        for a in range(len(codes)):
            one = codes[a, low:]
            for b in range(a):
                other = codes[b, low:]
                for row in range(size):
                    x, y = one[row], other[row]
                    unequal[row] += np.int32((x != y) & (np.int32(x | y) >= np.int32(0)))
        for row in range(size):
            out[low + row] = 2.0 * unequal[row]


@kernel
def _distant_pairs(codes: Array, n_categories: int, matrix: Array, out: Array) -> None:
    counts, used = np.zeros(n_categories, np.int64), np.empty(len(codes) + 1, np.uint32)
    for row in range(len(out)):
        n_used, n_ratings, total = 0, 0, 0.0
        for rater in range(len(codes)):
            if codes[rater, row] >= 0:
                code = np.uint32(codes[rater, row])
                used[n_used] = code
                n_used += counts[code] == 0
                counts[code] += 1
                n_ratings += 1
        for one in range(n_used):
            i = used[one]
            if len(matrix) == 0:
                total += counts[i] * (n_ratings - counts[i])
            else:
                for other in range(one + 1, n_used):
                    total += 2 * counts[i] * counts[used[other]] * matrix[i, used[other]]
            counts[i] = 0
        out[row] = total


@kernel
def _set_planes(values: Array, offset: int, lookup: Array, word: int, out: Array) -> None:
    """Set bit h of plane [rater, code]. The plane after the last category takes the gaps."""
    last = len(lookup) - 1
    for row in range(values.shape[0]):
        read_ahead(values, row)
        place, bit = word + (row >> 6), np.uint64(1) << np.uint64(row & 63)
        for rater in range(values.shape[1]):
            out[rater, lookup[slot_of(values[row, rater], offset, last)], place] |= bit


@kernel
def _count_planes(planes: Array, a: int, out: Array) -> None:
    for b in range(a + 1, len(planes)):
        for i in range(out.shape[1]):
            one = planes[a, i]
            for j in range(out.shape[2]):
                other, total = planes[b, j], 0
                for word in range(len(one)):
                    total += popcount(one[word] & other[word])
                out[b, i, j] += total


@inline
def _at(functions: Array, rater: int, code: int, values: Array) -> float:
    if len(values) == 0:
        return functions[rater, code]
    value = values[code]
    return functions[rater, 0] + value * (functions[rater, 1] + value * functions[rater, 2])


@inline
def _distance(i: int, j: int, matrix: Array, values: Array) -> float:
    if len(values):
        return (values[i] - values[j]) ** 2
    return matrix[i, j] if len(matrix) else 1.0 * (i != j)


@inline
def _variance(mean: Array, rater: int, function: Array, values: Array) -> float:
    first, second = 0.0, 0.0
    for k in range(len(function)):
        first += mean[rater, k] * function[k]
        second += mean[rater, k] * function[k] ** 2
    if len(values):
        second = 0.0
        for k in range(9):
            second += function[k // 3] * function[k % 3] * mean[rater, k // 3 + k % 3]
    return second - first**2


@kernel
def _rater_chance(
    start: Array,
    rater: Array,
    code: Array,
    own_start: Array,
    own_row: Array,
    own_code: Array,
    frequency: Array,
    share: Array,
    size: Array,
    inverse: Array,
    side: Array,
    mean: Array,
    pull: Array,
    half: Array,
    matrix: Array,
    values: Array,
    low: int,
    high: int,
    out_total: Array,
    out_null: Array,
    out_loss: Array,
    out_slope: Array,
) -> None:
    """One rater at a time, so that only that rater's partners are ever held in memory."""
    width, last = mean.shape[1], len(own_row) - 1
    overlap, overlap_squared = np.zeros(len(size)), np.zeros(len(size))
    chance, partners = np.empty(len(size)), np.empty(len(size) + 1, np.uint32)
    partner_pull, excess = np.empty((1, width)), np.empty(width)
    for a in range(low, high):
        n_partners, total, null = 0, 0.0, 0.0
        for own in range(own_start[a], own_start[a + 1]):
            # A rater's subjects lie anywhere in memory, so ask for them well before their turn.
            far, near = own_row[min(own + 24, last)], start[own_row[min(own + 8, last)]]
            prefetch(start, 8 * far)
            prefetch(share, 8 * far)
            prefetch(frequency, 8 * far)
            prefetch(rater, 4 * near)
            prefetch(code, 4 * near)
            row = np.uint32(own_row[own])
            c = share[row]
            weight = frequency[row] * c
            for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                b = np.uint32(rater[entry])
                if side[b] != side[a] and weight > 0:
                    partners[n_partners] = b
                    n_partners += overlap[b] == 0
                    overlap[b] += weight
                    overlap_squared[b] += weight * c

        partner_pull[:] = 0.0
        for b in partners[:n_partners]:
            both, variance = 0.0, 0.0
            for k in range(width):
                both += mean[a, k] * pull[b, k]
                variance += mean[a, k] * half[b, k] + mean[b, k] * half[a, k]
                partner_pull[0, k] += overlap[b] * pull[b, k]
            chance[b] = both
            total += overlap[b] * both
            null += 2 * overlap_squared[b] * (variance + both**2)

        part = 1 / max(size[a], 1.0)
        for own in range(own_start[a], own_start[a + 1]):
            row, i = np.uint32(own_row[own]), np.uint32(own_code[own])
            c, linear = share[row], total - _at(partner_pull, 0, i, values)
            loss, slope = -2 * inverse[a] * linear, -2 * part * linear
            for k in range(width):
                excess[k] = -part * partner_pull[0, k]
            for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                b, j = np.uint32(rater[entry]), np.uint32(code[entry])
                if side[b] != side[a] and frequency[row] * c > 0:
                    both = chance[b]
                    shift_a = both - _at(pull, b, i, values)
                    shift_b = both - _at(pull, a, j, values)
                    joint = shift_a + shift_b - both + _distance(i, j, matrix, values)
                    joint *= inverse[a] * inverse[b]
                    after = both + inverse[a] * shift_a + inverse[b] * shift_b + joint
                    loss += c * after - overlap[b] * joint
                    slope += c * both
                    for k in range(width):
                        excess[k] += c * pull[b, k]
            null += 4 * frequency[row] * _variance(mean, a, excess, values)
            out_loss[own], out_slope[own] = loss, slope

        for b in partners[:n_partners]:
            overlap[b], overlap_squared[b] = 0.0, 0.0
        out_total[a], out_null[a] = total, null


class Pairs(Counts):
    def row_disagreements(self, grid: Grid, matrix: Array | None) -> Array:
        out = np.empty(grid.n_rows)
        # An odd multiple of a cache line, so that raters' rows do not evict each other.
        step = max((1 << 17) // grid.n_raters // 32, 1) * 32 + 16

        def fill(part: slice) -> None:
            codes = np.empty((grid.n_raters, step), np.int32)
            for rows in batches(part, step):
                for raters, block in grid.placed():
                    _transpose(block.values[rows], block.offset, block.lookup, codes[raters])
                if matrix is None and grid.n_raters <= _FEW_RATERS:
                    _unequal_pairs(codes, out[rows])
                else:
                    distance = NOMINAL if matrix is None else matrix
                    _distant_pairs(codes, grid.n_categories, distance, out[rows])

        self.split(fill, grid.n_rows, grid.n_entries)
        return out

    def pair_counts(self, grid: Grid) -> Array:
        n_raters, n_categories = grid.n_raters, grid.n_categories
        out = np.zeros((n_raters, n_raters, n_categories, n_categories), np.int64)
        for rows in batches(slice(0, grid.n_rows), 1 << 15):
            planes = self._planes(grid.take(rows))
            run(lambda a, of=planes: _count_planes(of, a, out[a]), range(n_raters), self.threads)  # type: ignore[misc]
        return out

    def _planes(self, grid: Grid) -> Array:
        n_words = -(-grid.n_rows // 64)
        planes = np.zeros((grid.n_raters, grid.n_categories + 1, n_words), np.uint64)

        def fill(words: slice) -> None:
            for raters, block in grid.placed():
                values = block.values[64 * words.start : 64 * words.stop]
                _set_planes(values, block.offset, block.lookup, words.start, planes[raters])

        self.split(fill, n_words, grid.n_entries)
        return planes

    def rater_chance(
        self, profiles: Profiles, by_rater: ByRater, frequency: Array, share: Array, of: Margins
    ) -> RaterChance:
        n_raters, n_entries = len(of.size), len(by_rater.row)
        out = RaterChance(*(np.empty(n) for n in (n_raters, n_raters, n_entries, n_entries)))
        arguments = (
            *profiles[:3],
            *by_rater,
            np.ascontiguousarray(frequency),
            np.ascontiguousarray(share),
            of.size,
            of.inverse,
            of.side,
            of.mean,
            of.pull,
            of.half,
            NOMINAL if of.matrix is None else of.matrix,
            np.empty(0) if of.values is None else of.values,
        )
        parts = slices_by_cost(by_rater.start, max(1 << 16, n_raters))
        run(
            lambda part: _rater_chance(*arguments, part.start, part.stop, *out), parts, self.threads
        )
        return out
