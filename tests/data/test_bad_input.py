"""Input that is refused, with an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

import fastkappa as fk
from tests.support import as_long, simulated

pytestmark = pytest.mark.filterwarnings("error")

OK = [[0, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fk.fleiss_kappa([]), "no ratings"),
        (lambda: fk.fleiss_kappa(np.empty((0, 3))), "no ratings"),
        (lambda: fk.fleiss_kappa(pd.DataFrame()), "no ratings"),
        (lambda: fk.fleiss_kappa([[None, np.nan]]), "no ratings"),
        (lambda: fk.cohen_kappa([], []), "no ratings"),
        (lambda: fk.fleiss_kappa(None), "two dimensions"),
        (lambda: fk.fleiss_kappa([1, 2, 3]), "two dimensions"),
        (lambda: fk.fleiss_kappa(pd.Series([1, 2])), "two dimensions"),
        (lambda: fk.fleiss_kappa("ratings.csv"), "fastkappa.read"),
        (lambda: fk.fleiss_kappa([[1, 2], [1]]), "row 2 has 1"),
        (lambda: fk.fleiss_kappa([[1, np.inf], [1, 2]]), "infinite"),
        (lambda: fk.fleiss_kappa([["a", -np.inf], ["a", "b"]]), "infinite"),
        (lambda: fk.fleiss_kappa([[{}, 1]]), "number, text"),
        (lambda: fk.fleiss_kappa(np.ones((2, 2), complex)), "complex"),
        (lambda: fk.cohen_kappa([1, 2], [1]), "differ in length"),
        (lambda: fk.cohen_kappa(simulated(5, 3)), "conger_kappa"),
        (lambda: fk.scott_pi(simulated(5, 3)), "fleiss_kappa"),
        (lambda: fk.conger_kappa(OK, raters=["x"]), "'x': not among the raters"),
        (lambda: fk.conger_kappa(OK, [0, 1], [1]), "both groups"),
        (lambda: fk.conger_kappa(fk.datasets.unequal_judges()), "who gave"),
        (lambda: fk.fleiss_kappa(OK, "cubic"), "'quadratic'"),
        (lambda: fk.fleiss_kappa(OK, np.eye(3)), "2 categories"),
        (lambda: fk.fleiss_kappa(OK, [[1, 0.5], [0.2, 1]]), "symmetric"),
        (lambda: fk.fleiss_kappa(OK, [[0.9, 0], [0, 1]]), "diagonal"),
        (lambda: fk.fleiss_kappa(OK, [[1, 2], [2, 1]]), "from 0 to 1"),
        (lambda: fk.fleiss_kappa(OK, [[1, np.nan], [np.nan, 1]]), "finite"),
        (lambda: fk.fleiss_kappa(OK, [[1, 0], [0]]), "square matrix"),
        (lambda: fk.krippendorff_alpha([[-1, 1], [1, 1]], "ratio"), "negative"),
        (lambda: fk.fleiss_kappa(OK, method="jacknife"), "'jackknife'"),
        (lambda: fk.fleiss_kappa(OK, confidence_level=95), "between 0 and 1"),
        (lambda: fk.fleiss_kappa(OK, interval="bca"), "bootstrap"),
        (lambda: fk.fleiss_kappa(OK, method="bootstrap", rng="x"), "rng"),
        (lambda: fk.fleiss_kappa(OK, backend="gpu"), "'cupy'"),
        (lambda: fk.fleiss_kappa(OK, threads=0), "threads"),
        (lambda: fk.cohen_kappa(OK, sample_weight=[1, -1, 1]), "negative"),
        (lambda: fk.Ratings.from_counts([[1, -1]]), "row 1, column 2"),
        (lambda: fk.Ratings.from_counts([[1.5, 1]]), "whole"),
        (lambda: fk.Ratings.from_counts([[np.inf, 1]]), "finite"),
        (lambda: fk.Ratings.from_counts([[0, 0]]), "no ratings"),
        (lambda: fk.Ratings.from_table([[1, 2, 3], [4, 5, 6]]), "square"),
        (lambda: fk.Ratings.from_wide(OK, categories=[0, 1, "1"]), "distinct"),
        (lambda: fk.Ratings.from_long(as_long(np.array(OK)), label="grade"), "no column 'grade'"),
        (
            lambda: fk.Ratings.from_long({"subject": [1, None], "rater": [1, 2], "label": [1, 1]}),
            "row 2",
        ),
        (lambda: fk.fleiss_kappa(OK, method="bootstrap", n_resamples=10**12), "10,000,000"),
        (lambda: fk.Ratings.from_wide(OK, categories=range(10**12)), "limit"),
        (lambda: fk.Ratings.from_wide(np.broadcast_to(1, (2, 10**9))), "limit"),
        (lambda: fk.fleiss_kappa(np.arange(200_002).reshape(-1, 2)), "limit of 100,000"),
        (lambda: fk.fleiss_kappa(np.arange(20_000).reshape(-1, 2), "linear"), "limit of 5,000"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(fk.InputError, match=cause):
        call()
