"""Results of the R packages, under their conventions, and of the Python peers run here."""

from functools import cache, partial

import krippendorff
import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score
from statsmodels.stats import inter_rater

import fastkappa as fk
from tests.support import close, peer_rows, shared_frame, simulated

pytestmark = pytest.mark.filterwarnings("ignore::fastkappa.DataWarning")

frame_of = cache(shared_frame)
OURS = {
    "kappa2": fk.cohen_kappa,
    "Kappa": fk.cohen_kappa,
    "kappa2.table": fk.cohen_kappa,
    "delta.pair": fk.cohen_kappa,
    "scott2.table": fk.scott_pi,
    "gwet.ac1.table": fk.gwet_ac,
    "gwet.ac1.raw": fk.gwet_ac,
    "gwet.ac1.dist": fk.gwet_ac,
    "bp2.table": fk.brennan_prediger,
    "bp.coeff.raw": fk.brennan_prediger,
    "bp.coeff.dist": fk.brennan_prediger,
    "conger.kappa.raw": partial(fk.conger_kappa, keep_singles=True, chance="all-pairs"),
    "fleiss.kappa.raw": partial(fk.fleiss_kappa, keep_singles=True),
    "fleiss.kappa.dist": fk.fleiss_kappa,
    "delta.many1": fk.fleiss_kappa,
    "delta.many2": fk.conger_kappa,
    "kappam.fleiss": fk.fleiss_kappa,
    "kappam.light": fk.light_kappa,
    "schouten": fk.conger_kappa,
    "kripp.alpha": fk.krippendorff_alpha,
    "krippen2.table": fk.krippendorff_alpha,
    "krippen.alpha.raw": fk.krippendorff_alpha,
    "krippen.alpha.dist": fk.krippendorff_alpha,
    "pa.coeff.raw": fk.brennan_prediger,
}


def prepared(dataset, name, args):
    """Our function, ratings and arguments for one call of a peer."""
    frame, function = frame_of(dataset), OURS[name]
    options = {"method": "delta", "weights": args.get("weights")}
    if args.get("multilevel"):
        options["nested_in"] = frame.index if args["cluster"] == "row" else frame[args["cluster"]]
    if name.endswith(".dist"):
        return function, fk.Ratings.from_counts(frame), options
    labels = None if dataset == "fleiss1971" else sorted(frame.stack().dropna().unique())
    frame = frame[args.get("pair") or args.get("columns") or frame.columns]
    if args.get("rows") in ("complete pairs", "listwise deletion") and "nested_in" not in options:
        frame = frame.dropna()
    if args.get("exact"):
        function = fk.conger_kappa
    if "category" in args:
        category = args["category"]
        frame, labels = frame == (int(category) if category.isdecimal() else category), None
    if "rater" in args:
        options["against"] = args["rater"]
    if "method" in args or "Krippendorff ordinal" in args.get("weights", ""):
        options |= {"level": args.get("method", "ordinal"), "weights": None}
    return function, fk.Ratings.from_wide(frame, labels if dataset != "crackles" else None), options


@pytest.mark.parametrize("name", OURS)
def test_r_packages(name):
    checked = 0
    for dataset, _, args, values in peer_rows(name):
        if "pairs" in args or "groups" in args:  # comparisons have tests of their own
            continue
        function, ratings, options = prepared(dataset, name, args)
        result = function(ratings, **options)
        factor = (result.n_subjects / (result.n_subjects - 1)) ** 0.5
        ours = {
            "estimate": result.value,
            "se": result.se * (factor if name.endswith((".raw", ".dist")) else 1),
            "se_null": result.null_se,
            "z_null": result.z,
            "n": result.n_subjects,
            "pa": result.observed,
            "pe": result.expected,
        }
        if name.startswith("krippen"):  # irrCAC linearises alpha in a way of its own
            ours = {"estimate": result.value}
        if name == "pa.coeff.raw":
            se = ours["se"] * (1 - result.expected)
            ours = {"estimate": result.observed, "pa": result.observed, "se": se}
        for quantity in ours.keys() & values.keys():
            assert ours[quantity] == close(values[quantity], 1e-9), (dataset, args, quantity)
            checked += 1
    assert checked


@pytest.mark.parametrize("weights", [None, "linear", "quadratic"])
def test_scikit_learn(weights, backend):
    a, b = simulated(500, 2).T
    importance = np.random.default_rng(0).random(500)
    for sample_weight in (None, importance):
        ours = fk.cohen_kappa(a, b, weights=weights, sample_weight=sample_weight, backend=backend)
        assert ours.value == close(
            cohen_kappa_score(a, b, weights=weights, sample_weight=sample_weight)
        )


@pytest.mark.parametrize("level", ["nominal", "ordinal", "interval", "ratio"])
def test_krippendorff(level, backend):
    ratings = simulated(300, 5, 30, gaps=0.4)
    expected = krippendorff.alpha(ratings.T, level_of_measurement=level)
    assert fk.krippendorff_alpha(ratings, level, backend=backend).value == close(expected)


def test_statsmodels():
    ratings = simulated(200, 4)
    counts = inter_rater.aggregate_raters(ratings)[0]
    for function, method in ((fk.fleiss_kappa, "fleiss"), (fk.brennan_prediger, "randolph")):
        assert function(fk.Ratings.from_counts(counts)).value == close(
            inter_rater.fleiss_kappa(counts, method)
        )
    table = inter_rater.to_table(ratings[:, :2])[0]
    ours, theirs = (
        fk.cohen_kappa(fk.Ratings.from_table(table), method="delta"),
        inter_rater.cohens_kappa(table),
    )
    assert (ours.value, ours.se, ours.null_se) == close(
        (theirs.kappa, theirs.std_kappa, theirs.std_kappa0)
    )
