"""Bootstrap replicates. The features stay on the device from one request to the next."""

from __future__ import annotations

from typing import Any

import cupy
import numpy as np

from ..arrays import Array, Rows, offsets, owners, slices
from ..protocol import Resampler
from ..urn import Urn
from .launching import fitting, launch, upload

_SEGMENT = 256


def _stages(rows: Rows, urn: Urn) -> list[tuple[Any, ...]]:
    """Sums by study and column in two steps: over short segments of entries, then over those."""
    row = owners(rows.start)
    cell = owners(urn.bounds)[row].astype(np.int64) * rows.n_columns + rows.column
    order = np.argsort(cell, kind="stable")
    cells = offsets(np.bincount(cell, minlength=urn.n_studies * rows.n_columns))
    cuts = np.union1d(cells, np.arange(0, len(cell), _SEGMENT))
    n_segments = len(cuts) - 1
    steps = (
        (cuts, row[order], rows.weight[order]),
        (np.searchsorted(cuts, cells), np.arange(n_segments), np.ones(n_segments)),
    )
    return [
        (*map(upload, step, (np.int64, np.int32, np.float64)), len(step[0]) - 1) for step in steps
    ]


class Bootstrap:
    def resampler(self, features: list[Rows], urn: Urn) -> Resampler:
        stages, n_draws = [_stages(rows, urn) for rows in features], len(urn.row)
        subjects = (
            upload(urn.row, np.int32),
            upload(owners(urn.start), np.int32),
            upload(urn.start, np.int64),
        )
        bytes_each = 8 * (urn.n_rows + sum(stage[-1] for steps in stages for stage in steps))

        def some(first: int, count: int) -> list[Array]:
            weights = cupy.zeros((urn.n_rows, count), np.float64)
            launch(
                "bootstrap.draw",
                n_draws * count,
                *subjects,
                n_draws,
                upload(urn.keys(first, count)),
                count,
                weights,
            )
            for rows, drawn in urn.multinomials(first, count):
                weights[rows] = upload(drawn)
            results = []
            for steps in stages:
                sums = weights
                for stage in steps:
                    terms, sums = sums, cupy.empty((stage[-1], count), np.float64)
                    launch("bootstrap.segment_sums", sums.size, *stage, terms, count, sums)
                results.append(sums.get().T.reshape(count, urn.n_studies, -1))
            return results

        def sums(first: int, count: int) -> list[Array]:
            step = max(fitting(bytes_each) // urn.stream, 1) * urn.stream
            parts = [
                some(first + part.start, part.stop - part.start) for part in slices(count, step)
            ]
            return [np.concatenate(pieces) for pieces in zip(*parts)]

        return sums
