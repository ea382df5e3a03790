"""Bootstrap draws that depend on the seed and the replicate's number, and on nothing else."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .arrays import Array, offsets

# SplitMix64 (Steele, Lea and Flood 2014), used as a function of a counter.
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def scramble(state: Array) -> Array:
    state = (state ^ (state >> np.uint64(30))) * FIRST_MULTIPLIER
    state = (state ^ (state >> np.uint64(27))) * SECOND_MULTIPLIER
    return state ^ (state >> np.uint64(31))


class Urn:
    """The subjects of each study, to be drawn with replacement.

    Back ends draw subjects one by one: draw i of a replicate with key k, in a study of n,
    takes subject ``floor(n * (scramble(k + i * GOLDEN) >> 11) / 2**53)``. A study whose
    patterns repeat much is drawn as one multinomial instead, here, for every back end alike.
    """

    def __init__(self, frequency: Array, bounds: Array, seed: int) -> None:
        self.frequency, self.bounds, self.seed = frequency, bounds, seed
        sizes = np.add.reduceat(frequency, bounds[:-1])
        patterns = np.add.reduceat(frequency > 0, bounds[:-1], dtype=np.int64)
        pooled = sizes > np.maximum(12 * patterns, 1000)
        self._pooled = np.flatnonzero(pooled)
        self.stream = 32 if pooled.any() else 8
        """Replicates come in groups of this many; a request starts at a multiple of it."""
        copies = np.where(np.repeat(pooled, np.diff(bounds)), 0, frequency).astype(np.int64)
        self.row = np.repeat(np.arange(len(frequency), dtype=np.int32), copies)
        """The row of each subject that is drawn one by one."""
        self.start = offsets(copies)[bounds]
        """Where each study starts in ``row``."""

    @property
    def n_rows(self) -> int:
        return len(self.frequency)

    @property
    def n_studies(self) -> int:
        return len(self.bounds) - 1

    def keys(self, first: int, count: int) -> Array:
        replicate = np.arange(first + 1, first + count + 1, dtype=np.uint64)
        return scramble(scramble(np.array([self.seed], np.uint64)) + replicate * GOLDEN)

    def multinomials(self, first: int, count: int) -> Iterator[tuple[slice, Array]]:
        """The rows of each study that is not in ``row``, and their rows x replicates weights."""
        for study in self._pooled:
            rows = slice(int(self.bounds[study]), int(self.bounds[study + 1]))
            frequency = self.frequency[rows]
            used = np.flatnonzero(frequency)
            size = int(frequency.sum())
            shares = frequency[used] / size
            weights = np.zeros((len(frequency), count))
            for low in range(0, count, self.stream):
                generator = np.random.Generator(np.random.SFC64([self.seed, first + low]))
                drawn = generator.multinomial(size, shares, min(self.stream, count - low))
                weights[used, low : low + self.stream] = drawn.T
            yield rows, weights
