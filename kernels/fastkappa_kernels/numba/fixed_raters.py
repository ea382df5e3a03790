"""Chance disagreement by each rater's own margins, one rater at a time.

Only that rater's partners are ever held, so memory does not grow as raters squared.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.extending import overload

from ..arrays import Array, ByRater, Margins, Profiles, RaterChance, slices_by_cost
from ..threads import Threaded, run
from .compiling import bare_kernel, strided_kernel, unrolled
from .intrinsics import prefetch

# A subject is one record of 8-byte words, so that visiting it misses the cache once: its
# frequency, its share and its end, then a (rater, code) for each rating.
_HEAD = 3

# Columns of the table of partners, which keeps what is needed of one in a single cache line.
_OVERLAP, _OVERLAP_SQUARED, _CHANCE, _INVERSE, _SIDE = range(5)


def _at(functions: Array, rater: Any, code: Any, values: Array | None) -> Any:
    """A rater's function of a rating: a vector over categories, or a quadratic in the value."""
    raise TypeError("_at runs only inside a kernel")


@overload(_at)
def _at_by_kind(functions, rater, code, values):  # type: ignore[no-untyped-def]
    def quadratic(functions, rater, code, values):  # type: ignore[no-untyped-def]
        value = values[code]
        return functions[rater, 0] + value * (functions[rater, 1] + value * functions[rater, 2])

    if isinstance(values, numba.types.NoneType):
        return lambda functions, rater, code, values: functions[rater, code]
    return quadratic


@strided_kernel
def _pack(
    start: Array,
    rater: Array,
    code: Array,
    frequency: Array,
    share: Array,
    low: int,
    high: int,
    out_reals: Array,
    out_wholes: Array,
) -> None:
    for row in range(low, high):
        shift = _HEAD * (row + 1)
        record = start[row] + shift - _HEAD
        out_reals[record], out_reals[record + 1] = frequency[row], share[row]
        out_reals[record + 2] = start[row + 1] + shift
        for entry in range(start[row], start[row + 1]):
            out_wholes[entry + shift, 0], out_wholes[entry + shift, 1] = rater[entry], code[entry]


@bare_kernel
def _rater_chance(
    reals: Array,
    wholes: Array,
    own_start: Array,
    own_record: Array,
    own_code: Array,
    size: Array,
    mean: Array,
    pull: Array,
    half: Array,
    matrix: Array | None,
    values: Array | None,
    unrolled: tuple[int, ...] | None,
    low: int,
    high: int,
    out_partner: Array,
    out_met: Array,
    out_vectors: Array,
    out_total: Array,
    out_null: Array,
    out_loss: Array,
    out_slope: Array,
) -> None:
    width, last = mean.shape[1], own_start[high] - 1
    if unrolled is not None:
        width = len(unrolled)
    partner, vectors = out_partner, out_vectors  # the partners' summed pull, and a subject's excess
    for a in range(np.uint64(low), np.uint64(high)):
        first, end = own_start[a], own_start[a + np.uint64(1)]
        side, inverse, part = partner[a, _SIDE], partner[a, _INVERSE], 1 / max(size[a], 1.0)
        n_met, total, null = np.uint64(0), 0.0, 0.0
        for own in range(first, end):
            # A rater's subjects lie anywhere in memory, so ask for them well before their turn.
            coming = 8 * own_record[min(own + 24, last)]
            prefetch(reals, coming)
            prefetch(reals, coming + 63)
            record = own_record[own]
            frequency, c = reals[record], reals[record + 1]
            for entry in range(np.uint64(record + _HEAD), np.uint64(reals[record + 2])):
                b = wholes[entry, 0]
                weight = frequency * c * (partner[b, _SIDE] != side)
                out_met[n_met] = b
                n_met += np.uint64((partner[b, _OVERLAP] == 0) & (weight > 0))
                partner[b, _OVERLAP] += weight
                partner[b, _OVERLAP_SQUARED] += weight * c

        for k in range(width):
            vectors[0, k] = 0.0
        for index in range(n_met):
            b, both, variance = out_met[index], 0.0, 0.0
            ahead = 8 * width * np.int64(out_met[min(index + np.uint64(8), n_met - np.uint64(1))])
            prefetch(mean, ahead)
            prefetch(pull, ahead)
            prefetch(half, ahead)
            overlap = partner[b, _OVERLAP]
            for k in range(width):
                both += mean[a, k] * pull[b, k]
                variance += mean[a, k] * half[b, k] + mean[b, k] * half[a, k]
                vectors[0, k] += overlap * pull[b, k]
            partner[b, _CHANCE] = both
            total += overlap * both
            null += 2 * partner[b, _OVERLAP_SQUARED] * (variance + both * both)

        for own in range(first, end):
            prefetch(reals, 8 * own_record[min(own + 8, end - 1)] + 32)
            record, i = own_record[own], np.uint32(own_code[own])
            frequency, c = reals[record], reals[record + 1]
            entries = range(np.uint64(record + _HEAD), np.uint64(reals[record + 2]))
            chance, after, overlapping = 0.0, 0.0, 0.0
            for k in range(width):
                vectors[1, k] = 0.0
            for entry in entries:
                b, j = wholes[entry, 0], wholes[entry, 1]
                paired = 1.0 * (partner[b, _SIDE] != side)  # a factor, as a branch would mispredict
                both, distance = partner[b, _CHANCE], 1.0 * (i != j)
                if matrix is not None:
                    distance = matrix[i, j]
                if values is not None:
                    distance = (values[i] - values[j]) ** 2
                shift_a, shift_b = both - _at(pull, b, i, values), both - _at(pull, a, j, values)
                joint = inverse * partner[b, _INVERSE] * (shift_a + shift_b - both + distance)
                chance += paired * both
                after += paired * (inverse * shift_a + partner[b, _INVERSE] * shift_b + joint)
                overlapping += partner[b, _OVERLAP] * joint
                for k in range(width):
                    vectors[1, k] += paired * pull[b, k]
            linear, used = total - _at(vectors, 0, i, values), frequency * c > 0
            out_loss[own] = used * (c * (chance + after) - overlapping) - 2 * inverse * linear
            out_slope[own] = used * c * chance - 2 * part * linear

            lean, lean_squared = 0.0, 0.0
            for k in range(width):
                vectors[1, k] = excess = c * vectors[1, k] - part * vectors[0, k]
                lean += mean[a, k] * excess
                lean_squared += mean[a, k] * excess * excess
            if values is not None:
                lean_squared = 0.0
                for k in range(9):
                    lean_squared += vectors[1, k // 3] * vectors[1, k % 3] * mean[a, k // 3 + k % 3]
            null += 4 * frequency * (lean_squared - lean * lean)

        for index in range(n_met):
            partner[out_met[index], _OVERLAP] = partner[out_met[index], _OVERLAP_SQUARED] = 0.0
        out_total[a], out_null[a] = total, null


class OwnMargins(Threaded):
    def rater_chance(
        self, profiles: Profiles, by_rater: ByRater, frequency: Array, share: Array, of: Margins
    ) -> RaterChance:
        (n_raters, width), n_entries = of.mean.shape, len(by_rater.row)
        out = RaterChance(*(np.empty(n) for n in (n_raters, n_raters, n_entries, n_entries)))
        partners = np.zeros((n_raters, 5))
        partners[:, _INVERSE], partners[:, _SIDE] = of.inverse, of.side
        reals, records = (
            np.empty(n_entries + _HEAD * profiles.n_rows),
            np.empty(n_entries, np.int64),
        )
        wholes = reals.view(np.uint32).reshape(-1, 2)

        def pack(rows: slice) -> None:
            _pack(*profiles[:3], frequency, share, rows.start, rows.stop, reals, wholes)

        self.split(pack, profiles.n_rows, n_entries)
        ratings = reals, wholes, by_rater.start, records, by_rater.code
        margins = of.size, of.mean, of.pull, of.half, of.matrix, of.values, unrolled(width)

        def fill(part: slice) -> None:
            own = slice(by_rater.start[part.start], by_rater.start[part.stop])
            records[own] = profiles.start.take(by_rater.row[own]) + by_rater.row[own] * np.int64(
                _HEAD
            )
            scratch = partners.copy(), np.empty(n_raters + 1, np.uint32), np.empty((2, width))
            _rater_chance(*ratings, *margins, part.start, part.stop, *scratch, *out)

        run(fill, slices_by_cost(by_rater.start, max(1 << 17, 4 * n_raters)), self.threads)
        return out
