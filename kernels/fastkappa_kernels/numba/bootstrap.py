"""Bootstrap replicates."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Rows
from ..protocol import Resampler
from ..urn import FIRST_MULTIPLIER, GOLDEN, SECOND_MULTIPLIER, Urn
from .compiling import kernel

_BATCH = 512


@kernel
def _draw(row: Array, start: Array, keys: Array, out: Array) -> None:
    """Add each replicate's draws to a rows x replicates table of weights."""
    picks = np.empty(_BATCH, np.uint32)
    for study in range(len(start) - 1):
        size = start[study + 1] - start[study]
        scale, times = size * 2.0**-53, np.zeros((len(keys), size), np.int32)
        for replicate in range(len(keys)):
            for low in range(0, size, _BATCH):
                # Drawn apart from the counting, so that the generator runs on vectors.
                count, key = min(_BATCH, size - low), keys[replicate] + np.uint64(low) * GOLDEN
                for draw in range(count):
                    state = key + np.uint64(draw) * GOLDEN
                    state = (state ^ (state >> np.uint64(30))) * FIRST_MULTIPLIER
                    state = (state ^ (state >> np.uint64(27))) * SECOND_MULTIPLIER
                    state = (state ^ (state >> np.uint64(31))) >> np.uint64(11)
                    picks[draw] = np.uint32(np.int64(np.int64(state) * scale))
                for draw in range(count):
                    times[replicate, picks[draw]] += 1
        for subject in range(size):
            own = row[start[study] + subject]
            for replicate in range(len(keys)):
                out[own, replicate] += times[replicate, subject]


@kernel
def _weighted_sums(
    start: Array, column: Array, weight: Array, bounds: Array, weights: Array, out: Array
) -> None:
    for study in range(len(bounds) - 1):
        for row in range(np.uint64(bounds[study]), np.uint64(bounds[study + 1])):
            for entry in range(np.uint64(start[row]), np.uint64(start[row + np.uint64(1)])):
                place, amount = np.uint32(column[entry]), weight[entry]
                for replicate in range(weights.shape[1]):
                    out[study, place, replicate] += amount * weights[row, replicate]


class Bootstrap:
    def resampler(self, features: list[Rows], urn: Urn) -> Resampler:
        packed = [rows._replace(weight=np.ascontiguousarray(rows.weight)) for rows in features]

        def sums(first: int, count: int) -> list[Array]:
            weights = np.zeros((urn.n_rows, count))
            _draw(urn.row, urn.start, urn.keys(first, count), weights)
            for part, drawn in urn.multinomials(first, count):
                weights[part] = drawn
            outputs = [np.zeros((urn.n_studies, rows.n_columns, count)) for rows in packed]
            for rows, out in zip(packed, outputs):
                _weighted_sums(rows.start, rows.column, rows.weight, urn.bounds, weights, out)
            return [np.moveaxis(out, 2, 0) for out in outputs]

        return sums
