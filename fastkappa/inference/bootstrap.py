"""The bootstrap (Schouten 1985, 4.5): a few replicates at a time, so memory stays flat."""

from __future__ import annotations

import numpy as np

from fastkappa_kernels.arrays import Array, slices
from fastkappa_kernels.threads import run
from fastkappa_kernels.urn import STREAM, Urn

from ..coefficients.statistic import Statistic
from ..progress import Progress
from .options import Options

_CELLS_A_BLOCK = 1 << 20
_CELLS_IN_ALL = 1 << 28


def bootstrap(statistic: Statistic, options: Options, which: slice | None = None) -> Array:
    """Replicates x studies, NaN where undefined. ``which`` picks some of the replicates."""
    which = which or slice(0, options.n_resamples)
    sample, backend, features = statistic.sample, statistic.backend, statistic.features()
    urn = Urn(sample.frequency, sample.bounds, options.seed)
    resampler = backend.resampler(features, urn)
    cells = max(sample.n_rows, len(urn.row), sample.n_studies * sum(f.n_columns for f in features))
    step = STREAM * min(max(_CELLS_A_BLOCK // cells // STREAM, 1), 8)
    threads = min(backend.threads, max(_CELLS_IN_ALL // (cells * step), 1))
    out = np.empty((which.stop - which.start, sample.n_studies))

    with Progress("Bootstrap replicates", len(out), options.progress) as progress:

        def fill(part: slice) -> None:
            sums = resampler(which.start + part.start, part.stop - part.start)
            with np.errstate(all="ignore"):
                out[part] = statistic.replicate(sums, statistic.expected)
            progress.advance(part.stop - part.start)

        run(fill, slices(len(out), step), threads if sample.n_rows > 200 else 1)
    return out


def moments(replicates: Array) -> tuple[Array, Array]:
    """The mean and variance of each study's defined replicates."""
    count = (~np.isnan(replicates)).sum(0)
    mean = np.nansum(replicates, 0) / count
    return mean, np.nansum((replicates - mean) ** 2, 0) / np.where(count > 1, count - 1, np.nan)


def quantiles(replicates: Array, levels: Array) -> Array:
    """Quantiles of each study's defined replicates; ``levels`` has a column for each study."""
    ordered, last = np.sort(replicates, 0), (~np.isnan(replicates)).sum(0) - 1
    place = np.nan_to_num(levels) * np.maximum(last, 0)
    below = place.astype(np.int64)
    low = np.take_along_axis(ordered, below, 0)
    high = np.take_along_axis(ordered, np.minimum(below + 1, np.maximum(last, 0)), 0)
    return np.where(np.isnan(levels), np.nan, low + (place - below) * (high - low))
