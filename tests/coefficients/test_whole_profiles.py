"""The multivariate and the robust kappa against their literal definitions."""

from functools import partial

import numpy as np
import pytest

import fastkappa as fk
from tests.naive import coefficients as naive
from tests.naive import inference
from tests.support import as_rows, close, simulated

ARRAY = simulated(16, 4, 3, gaps=0.08, seed=2)


def at_least(number):
    return lambda profile: max(map(profile.count, profile)) >= number


def spread(profile):
    return 1 - (max(profile) - min(profile)) / 2


def check(ours, statistic, f):
    assert (ours().value, ours().se) == close((statistic(f), inference.jackknife(statistic, f)))
    assert ours(method="delta").se == close(inference.delta(statistic, f), 1e-7)
    assert ours(method="bootstrap", rng=0).se == pytest.approx(ours().se, rel=0.3)


@pytest.mark.parametrize("baseline", ["raters", "common"])
@pytest.mark.parametrize(
    ("agreement", "weight"),
    [("simultaneous", at_least(4)), ("majority", at_least(3)), (3, at_least(3)), (spread, spread)],
)
def test_multivariate(agreement, weight, baseline, backend):
    ours = partial(fk.multivariate_kappa, ARRAY, agreement, baseline=baseline, backend=backend)
    statistic = partial(
        naive.multivariate, as_rows(ARRAY), size=3, weight=weight, common=baseline == "common"
    )
    check(ours, statistic, np.isfinite(ARRAY).all(1) * 1.0)


def test_majorities_of_many_raters_need_no_table_of_profiles():
    array = simulated(300, 41, 5)
    assert fk.multivariate_kappa(array, "majority").value == pytest.approx(1, abs=0.01)
    with pytest.raises(fk.InputError, match="possible profiles"):
        fk.multivariate_kappa(array, spread)
    with pytest.raises(fk.InputError, match="from 21 to 41"):
        fk.multivariate_kappa(array, 20)


@pytest.mark.parametrize(
    ("weights", "w"), [(None, np.eye(3)), ("linear", naive.by_distance(np.arange(3), 1))]
)
def test_robust(weights, w, backend):
    check(
        partial(fk.robust_kappa, ARRAY, weights, backend=backend),
        partial(naive.robust, as_rows(ARRAY), w),
        np.ones(16),
    )


def test_robust_kappa_of_chance_ratings_is_near_zero():
    array = np.random.default_rng(0).random((20_000, 5)) < 0.2
    result = fk.robust_kappa(array)
    assert abs(result.value) < 3 * result.se < 0.05
