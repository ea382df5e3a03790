"""Inputs beside the workloads, each against the fastest peer that takes it.

There are 10^6 subjects x 10 raters in 5 categories unless the name says otherwise. Peers give
no standard error; ours is the jackknife's.
"""

from functools import lru_cache, partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import cohen_kappa_score
from statsmodels.stats import inter_rater

import fastkappa as fk
from benchmarks.workloads import irrcac_conger, krippendorff_alpha, simulated, statsmodels_fleiss

SHAPE = 10**6, 10
NAMES = np.array(["negative", "atypical", "in situ", "early", "invasive"])


def with_gaps(ratings, share):
    return np.where(np.random.default_rng(2).random(ratings.shape) < share, np.nan, ratings)


def any_labels(ratings):
    return inter_rater.fleiss_kappa(inter_rater.aggregate_raters(np.asarray(ratings))[0])


def fleiss(make, n_categories=5, fraction=0.1):
    peer = partial(statsmodels_fleiss, n_categories=n_categories)
    return make, fk.fleiss_kappa, "statsmodels", lambda data: peer(np.asarray(data)), fraction


def alpha(make, level="nominal"):
    ours, peer = (partial(f, level=level) for f in (fk.krippendorff_alpha, krippendorff_alpha))
    return make, ours, "krippendorff", peer, 0.1


def conger(make, weights="identity", fraction=0.02):
    ours, peer = (partial(f, weights=weights) for f in (fk.conger_kappa, irrcac_conger))
    return make, ours, "irrCAC", peer, fraction


def text(make):
    return make, fk.fleiss_kappa, "statsmodels", any_labels, 0.1


def cohen(make, weights=None):
    ours = partial(fk.cohen_kappa, weights=weights)
    return (
        make,
        ours,
        "scikit-learn",
        lambda data: cohen_kappa_score(*np.asarray(data).T, weights=weights),
        0.1,
    )


def names():
    return NAMES[simulated(SHAPE)]


CASES = {
    "Fleiss, int8": fleiss(lambda: simulated(SHAPE).astype(np.int8)),
    "Fleiss, Fortran order": fleiss(lambda: np.asfortranarray(simulated(SHAPE))),
    "Fleiss, pandas": fleiss(lambda: pd.DataFrame(simulated(SHAPE))),
    "Fleiss, Polars": fleiss(lambda: pl.DataFrame(simulated(SHAPE))),
    "Fleiss, NumPy text": text(names),
    "Fleiss, Python text": text(lambda: NAMES.astype(object)[simulated(SHAPE)]),
    "Fleiss, pandas text": text(lambda: pd.DataFrame(names())),
    "Fleiss, Polars text": text(
        lambda: pl.from_pandas(pd.DataFrame(names(), columns=list("abcdefghij")))
    ),
    "Fleiss, 2 categories": fleiss(lambda: simulated(SHAPE, 2), 2),
    "Fleiss, 100 categories": fleiss(lambda: simulated(SHAPE, 100), 100),
    "Fleiss, 1,000 categories": fleiss(lambda: simulated(SHAPE, 1000), 1000, 0.05),
    "Fleiss, 50 raters": fleiss(lambda: simulated((10**6, 50))),
    "Fleiss, 50 raters, 10 categories, no repeats": fleiss(
        lambda: simulated((10**6, 50), 10, 0.1), 10
    ),
    "Alpha, float with 1% NaN": alpha(lambda: with_gaps(simulated(SHAPE), 0.01)),
    "Alpha, 30% gaps": alpha(lambda: with_gaps(simulated(SHAPE), 0.3)),
    "Alpha, interval": alpha(lambda: simulated(SHAPE), "interval"),
    "Alpha, ordinal": alpha(lambda: simulated(SHAPE), "ordinal"),
    "Conger, quadratic": conger(lambda: simulated(SHAPE), "quadratic"),
    "Conger, 30% gaps": conger(lambda: with_gaps(simulated(SHAPE), 0.3)),
    "Conger, 50 raters": conger(lambda: simulated((10**6, 50)), fraction=0.005),
    "Conger, 10^5 x 50, 30% gaps": conger(
        lambda: with_gaps(simulated((10**5, 50)), 0.3), fraction=0.05
    ),
    "Conger, 1,000 x 10, 100 categories": conger(lambda: simulated((1000, 10), 100), fraction=1),
    "Cohen, 10^7, quadratic": cohen(lambda: simulated((10**7, 2)), "quadratic"),
    "Cohen, 10^7, 1,000 categories": cohen(lambda: simulated((10**7, 2), 1000)),
    "Cohen, 10^6, pandas text": cohen(lambda: pd.DataFrame(NAMES[simulated((10**6, 2))])),
}


@lru_cache(1)
def data_of(name):
    return CASES[name][0]()


@pytest.mark.parametrize("side", ["ours", "peer"])
@pytest.mark.parametrize("name", CASES)
def test_input(measure, name, side):
    _, ours, against, peer, fraction = CASES[name]
    data = data_of(name)
    if side == "ours":
        measure("Other inputs", name, side, lambda: ours(data), rounds=4)
    else:
        part = data[: int(len(data) * fraction)]
        measure(
            "Other inputs",
            name,
            side,
            lambda: peer(part),
            rounds=2,
            fraction=fraction,
            against=against,
        )
