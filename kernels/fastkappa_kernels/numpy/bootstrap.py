"""Bootstrap replicates."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array, Rows, owners
from ..protocol import Resampler
from ..urn import GOLDEN, Urn, scramble


class Bootstrap:
    def resampler(self, features: list[Rows], urn: Urn) -> Resampler:
        study = owners(urn.bounds)
        matrices = [_by_study(rows, study, urn.n_studies) for rows in features]
        sizes = np.diff(urn.start)
        base = np.repeat(urn.start[:-1], sizes)
        counter = (np.arange(len(urn.row)) - base).astype(np.uint64) * GOLDEN
        scale = np.repeat(sizes, sizes) * 2.0**-53

        def sums(first: int, count: int) -> list[Array]:
            weights = np.zeros((urn.n_rows, count))
            keys = urn.keys(first, count)
            step = max(1, (1 << 16) // max(len(counter), 1))
            for low in range(0, count if len(counter) else 0, step):
                part = keys[low : low + step, None]
                uniform = (scramble(part + counter) >> np.uint64(11)).view(np.int64)
                row = urn.row[base + (uniform * scale).astype(np.int64)]
                cell = row + np.arange(len(part))[:, None] * urn.n_rows
                drawn = np.bincount(cell.ravel(), minlength=len(part) * urn.n_rows)
                weights[:, low : low + step] = drawn.reshape(len(part), -1).T
            for rows, drawn in urn.multinomials(first, count):
                weights[rows] = drawn
            return [(matrix @ weights).T.reshape(count, urn.n_studies, -1) for matrix in matrices]

        return sums


def _by_study(rows: Rows, study: Array, n_studies: int) -> Any:
    """The transposed features, with columns of their own for every study."""
    from scipy.sparse import csc_array

    column = study[owners(rows.start)].astype(np.int64) * rows.n_columns + rows.column
    shape = (n_studies * rows.n_columns, rows.n_rows)
    return csc_array((np.ascontiguousarray(rows.weight), column, rows.start), shape=shape)
