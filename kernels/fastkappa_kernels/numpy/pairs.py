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
    offsets,
    owners,
    ranges,
    slices,
    slices_by_cost,
)
from ..threads import run
from .counts import PIECE, Counts
from .sums import by_row


class Pairs(Counts):
    def row_disagreements(self, grid: Grid, matrix: Array | None) -> Array:
        n_raters, width = grid.n_raters, grid.n_categories + 1
        alone = Counts(1)

        def by_counts(rows: slice) -> Array:
            codes = alone.encode(grid.take(rows))
            cell = codes + (np.arange(len(codes)) * width + 1)[:, None]
            counts = np.bincount(cell.ravel(), minlength=len(codes) * width)
            counts = counts.reshape(-1, width)[:, 1:].astype(np.float64)
            if matrix is None:
                return np.einsum("ij->i", counts) ** 2 - np.einsum("ij,ij->i", counts, counts)
            return np.einsum("ij,ij->i", counts @ matrix, counts)

        def by_pairs(rows: slice) -> Array:
            codes = np.ascontiguousarray(alone.encode(grid.take(rows)).T)
            total = np.zeros(codes.shape[1])
            for rater in range(1, n_raters):
                one, others = codes[rater], codes[:rater]
                distance = one != others if matrix is None else matrix[one, others]
                total += (distance * ((one >= 0) & (others >= 0))).sum(0)
            return 2 * total

        if width < n_raters**2 // 2:
            return np.concatenate(self.pieces(by_counts, grid.n_rows, max(width, n_raters)))
        return np.concatenate(self.pieces(by_pairs, grid.n_rows, n_raters))

    def pair_counts(self, grid: Grid) -> Array:
        n_raters, n_categories = grid.n_raters, grid.n_categories
        width = n_raters * n_categories
        counts = np.zeros((width, width), np.int64)
        # Single precision counts exactly in pieces of fewer than 2**24 subjects.
        for rows in slices(grid.n_rows, 32 * PIECE // width):
            one_hot = self.encode(grid.take(rows))[:, :, None] == np.arange(n_categories)
            flat = one_hot.reshape(-1, width).astype(np.float32)
            counts += (flat.T @ flat).astype(np.int64)
        tables = counts.reshape(n_raters, n_categories, n_raters, n_categories).swapaxes(1, 2)
        return tables * np.triu(np.ones((n_raters, n_raters), bool), 1)[:, :, None, None]

    def rater_chance(
        self, profiles: Profiles, by_rater: ByRater, frequency: Array, share: Array, of: Margins
    ) -> RaterChance:
        partners = profiles.lengths[by_rater.row]

        def sums(raters: slice) -> RaterChance:
            return _rater_chance(profiles, by_rater, partners, frequency, share, of, raters)

        cost = offsets(partners)[by_rater.start]
        parts = run(sums, slices_by_cost(cost, PIECE), self.threads)
        return RaterChance(*(np.concatenate(part) for part in zip(*parts)))


def _rater_chance(
    profiles: Profiles,
    by_rater: ByRater,
    partners: Array,
    frequency: Array,
    share: Array,
    of: Margins,
    raters: slice,
) -> RaterChance:
    start = by_rater.start[raters.start : raters.stop + 1]
    entries = slice(start[0], start[-1])
    start, n_raters = start - start[0], len(of.size)
    local, row, code = owners(start), by_rater.row[entries], by_rater.code[entries]
    rater = local + raters.start

    # A meeting is one rating and another of the same subject; a pair is two raters.
    met = ranges(profiles.start[row], partners[entries])
    entry = np.repeat(np.arange(len(row)), partners[entries])
    paired = np.flatnonzero(of.side[rater[entry]] != of.side[profiles.rater[met]])
    met, entry = met[paired], entry[paired]
    meetings = offsets(np.bincount(entry, minlength=len(row)))
    a, b, i, j = rater[entry], profiles.rater[met], code[entry], profiles.code[met]
    keys, pair = np.unique(a.astype(np.int64) * n_raters + b, return_inverse=True)
    first, second = np.divmod(keys, n_raters)
    pairs = np.searchsorted(first, np.arange(raters.start, raters.stop + 1))
    c = share[row][entry]
    weight = frequency[row][entry] * c
    overlap, overlap_squared = np.bincount(pair, weight), np.bincount(pair, weight * c)

    size = np.maximum(of.size, 1)
    chance, variance = np.zeros(len(keys)), np.zeros(len(keys))
    partner_pull = np.empty((len(start) - 1, of.mean.shape[1]))
    lean, lean_squared = np.zeros(len(row)), np.zeros(len(row))
    step = 5 if of.values is not None else 16 * PIECE // max(len(met), 1)
    for part in slices(of.mean.shape[1], step):
        mean, pull, half = of.mean[:, part], of.pull[:, part], of.half[:, part]
        chance += np.einsum("ij,ij->i", mean[first], pull[second])
        variance += (mean[first] * half[second] + mean[second] * half[first]).sum(1)
        partner_pull[:, part] = by_row(pairs, overlap[:, None] * pull[second])
        excess = share[row, None] * by_row(meetings, pull[b])
        excess -= partner_pull[local, part] / size[rater, None]
        own = mean[rater]
        lean += np.einsum("ij,ij->i", own, excess)
        if of.values is None:
            lean_squared += np.einsum("ij,ij,ij->i", own, excess, excess)
        else:
            hankel = own[:, np.add.outer(np.arange(3), np.arange(3))]
            lean_squared += np.einsum("ik,ikl,il->i", excess[:, :3], hankel, excess[:, :3])
    null_variance = 2 * by_row(pairs, overlap_squared * (variance + chance**2))
    null_variance += 4 * by_row(start, frequency[row] * (lean_squared - lean**2))

    total = by_row(pairs, overlap * chance)
    linear = total[local] - _at(partner_pull, local, code, of)
    inverse = of.inverse
    both = chance[pair]
    shift_a, shift_b = both - _at(of.pull, b, i, of), both - _at(of.pull, a, j, of)
    joint = inverse[a] * inverse[b] * (shift_a + shift_b - both + _distance(i, j, of))
    after = both + inverse[a] * shift_a + inverse[b] * shift_b + joint
    loss = by_row(meetings, c * after - overlap[pair] * joint) - 2 * inverse[rater] * linear
    slope = by_row(meetings, c * both) - 2 * linear / size[rater]
    return RaterChance(total, null_variance, loss, slope)


def _at(functions: Array, rater: Array, code: Array, of: Margins) -> Array:
    if of.values is None:
        return functions[rater, code]
    value = of.values[code]
    return functions[rater, 0] + value * (functions[rater, 1] + value * functions[rater, 2])


def _distance(one: Array, other: Array, of: Margins) -> Array:
    if of.values is not None:
        return (of.values[one] - of.values[other]) ** 2
    return one != other if of.matrix is None else of.matrix[one, other]
