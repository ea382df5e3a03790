from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy

import fastkappa as fk
from fastkappa import diagnostics
from tests.naive import coefficients as naive
from tests.support import (
    BINARY,
    SUBGROUP,
    as_long,
    as_rows,
    close,
    peer_rows,
    printed,
    shared_file,
    shared_frame,
    simulated,
)

ORDER = ["p2", "p5", "p1", "p7", "p3", "p4", "p6"]
GAPPY = simulated(60, 5, gaps=0.3)


def figures(text):
    return [printed(figure) for figure in text.split()]


@pytest.mark.parametrize(
    ("design", "kappas", "errors"),
    [
        ("fixed", ".5072 .3196 .0194 .4646", ".1013 .1074 .1091 .0981"),
        ("varying", ".4940 .3196 .0137 .4343", ".1093 .1074 .1104 .1153"),
    ],
)
def test_categories_of_cervical_ectopy(design, kappas, errors):
    table = diagnostics.categories(fk.datasets.cervical_ectopy(), design=design, method="delta")
    assert table["category"].tolist() == ["minimal", "moderate", "large", "excessive"]
    assert (table["kappa"].tolist(), table["se"].tolist()) == (figures(kappas), figures(errors))


@pytest.mark.parametrize(
    ("design", "formula"),
    [("fixed", naive.conger), ("varying", naive.fleiss), ("cluster", naive.cluster)],
)
def test_categories_cuts_and_subjects_average_to_kappa(design, formula):
    def kappa(w):
        return close(formula(as_rows(GAPPY), w, np.ones(60)))

    for ratings in (GAPPY, fk.Ratings.from_long(as_long(GAPPY))):
        each, cuts = (f(ratings, design=design) for f in (diagnostics.categories, diagnostics.cuts))
        assert each["kappa"] @ each["weight"] == kappa(np.eye(4))
        assert cuts["kappa"] @ cuts["weight"] == kappa(naive.by_distance(np.arange(4), 1))
        found = diagnostics.proportions(ratings, design=design)
        assert naive.kappa(found.observed, found.expected, np.eye(4)) == kappa(np.eye(4))
        if design != "cluster":
            assert diagnostics.subjects(ratings, design=design)["kappa"].mean() == kappa(np.eye(4))


@pytest.mark.parametrize("against", [None, [3, 4]])
def test_proportions_with_gaps(against):
    found = diagnostics.proportions(GAPPY, against=against)
    p, q = naive.conger_tables(as_rows(GAPPY), np.ones(60), 4, [0, 1, 2], against)
    assert (found.observed, found.expected) == (close(p), close(q))
    assert found.interclass[0, 1] == close(1 - p[0, 1] / q[0, 1])


def test_confusions_follow_the_theorem():
    table, kappa = diagnostics.confusions(GAPPY), fk.conger_kappa(GAPPY)
    assert len(table) == 6
    assert (np.diff(table["ratio"]) <= 0).all()
    for row in table:
        w = np.eye(4)
        w[int(row["one"]), int(row["other"])] = w[int(row["other"]), int(row["one"])] = 1
        assert row["merged_kappa"] == close(naive.conger(as_rows(GAPPY), w, np.ones(60)))
        assert (row["gain"] > 0) == (row["ratio"] > 1 - kappa.value)
        assert row["z"] == close(fk.compare(fk.conger_kappa(GAPPY, weights=w), kappa).z, 1e-9)
        assert all({row["one"], row["other"]} <= set(GAPPY[h]) for h in row["subjects"])


@pytest.mark.parametrize("gaps", [0, 0.3, 0.7])
@pytest.mark.parametrize("weights", [None, "quadratic"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pairs_and_raters_equal_the_single_calls(backend, gaps, weights):
    array = simulated(70, 6, gaps=gaps)
    for ratings in (fk.Ratings.from_wide(array), fk.Ratings.from_long(as_long(array))):
        pairs = fk.pairwise(ratings, weights, backend=backend)
        for a, b in combinations(range(6), 2):
            single = fk.cohen_kappa(ratings.select([a, b]), weights=weights)
            expected = single.value, single.se, single.n_subjects
            if single.n_subjects > 1:
                assert (pairs.value[b, a], pairs.se[a, b], pairs.overlap[a, b]) == close(expected)
        for row in diagnostics.raters(ratings, weights, backend=backend):
            single = fk.conger_kappa(ratings, against=[row["rater"]], weights=weights)
            expected = single.value, single.se, single.null_se, single.ci[0]
            assert (row["kappa"], row["se"], row["null_se"], row["ci_low"]) == close(expected)


def test_thousands_of_sparse_raters():
    subject = np.repeat(np.arange(60_000), 2)
    rater = subject // 3 * 2 + np.tile([0, 1], 60_000)
    ratings = fk.Ratings.from_long(
        {"subject": subject, "rater": rater, "label": simulated(60_000, 2).ravel()}
    )
    pairs = fk.pairwise(ratings)
    assert len(pairs.table) == 20_000
    with pytest.raises(fk.InputError, match=r"\.table"):
        _ = pairs.value
    with pytest.raises(fk.InputError, match="no two raters rated 4"):
        fk.pairwise(ratings, min_overlap=4)
    with pytest.warns(fk.DataWarning, match="40,000 raters shared fewer than 10"):
        assert len(diagnostics.raters(ratings)) == 40_000


@pytest.mark.parametrize(
    ("weights", "kappas", "errors"),
    [
        (
            None,
            (
                ".50 .50 .63 .36 .29 .21  .38 .47 .32 .21 .13  .47 .38 .33 .18  .51 .44 .31  "
                ".42 .30  .34"
            ),
            ".06 .06 .06 .06 .05 .05",
        ),
        (
            BINARY,
            (
                ".75 .66 .74 .44 .31 .23  .70 .81 .58 .36 .30  .79 .65 .45 .35  .65 .45 .35  "
                ".52 .45  .56"
            ),
            ".06 .07 .06 .07 .06 .05",
        ),
        (
            "quadratic",
            (
                ".82 .78 .84 .63 .61 .46  .74 .77 .62 .55 .40  .78 .68 .62 .50  .75 .78 .57  "
                ".65 .56  .68"
            ),
            ".03 .04 .04 .08 .06 .07",
        ),
    ],
)
def test_schouten_pairwise_tables(weights, kappas, errors):
    pairs = fk.pairwise(shared_frame("holmquist")[ORDER], weights)
    assert pairs.table["kappa"].tolist() == figures(kappas)
    assert pairs.se[0, 1:].tolist() == figures(errors)


def test_schouten_clusters_and_removal():
    frame = shared_frame("holmquist")
    found = diagnostics.rater_clusters(frame, BINARY)
    joined = [sorted(one + other) for one, other in zip(found.merges["one"], found.merges["other"])]
    assert ["".join(name[1] for name in names) for names in joined[:5]] == [
        "57",
        "157",
        "1257",
        "12357",
        "46",
    ]
    assert found.merges["within"][:5].tolist() == figures(".809 .769 .742 .674 .563")
    assert found.merges["between"][-1] == printed(".372")
    assert found.members(4) == [tuple(SUBGROUP), ("p3",), ("p4",), ("p6",)]
    assert found.table(4)["1"].tolist() == figures(".74 .58 .39 .31")
    removal = diagnostics.stepwise_removal(frame, BINARY, steps=3)
    assert removal["removed"].tolist() == [None, "p6", "p4", "p3"]
    assert removal["kappa"][-1] == printed(".742320")


def test_linkage_suits_scipy_even_when_raters_never_meet():
    array = simulated(80, 6).astype(float)
    array[:40, :3] = array[40:, 3:] = np.nan
    found = diagnostics.rater_clusters(array)
    assert hierarchy.is_valid_linkage(found.linkage, throw=True)
    assert hierarchy.is_monotonic(found.linkage)
    assert found.members(2) == [(0, 1, 2), (3, 4, 5)]
    assert np.isnan(found.merges["between"][-1])


def test_schouten_margins_and_hardest_slide():
    frame = shared_frame("holmquist")
    table = diagnostics.margins(frame[ORDER])
    assert table["mean"].tolist() == figures("2.6 2.7 2.6 2.3 2.2 2.0 1.8")
    assert table["sd"].tolist() == close(frame[ORDER].std().tolist())
    assert table["share 1"].tolist() == figures(".23 .14 .22 .27 .26 .32 .53")
    assert diagnostics.subjects(frame)["subject"][0] == 85


@pytest.mark.parametrize(
    ("voters", "sensitivity", "specificity", "ppv", "npv"),
    [
        (
            None,
            ".98 .98 1.00 1.00 .76 .54 .42",
            ".64 .78 .88 .88 1.00 1.00 1.00",
            ".73 .82 .89 .89 1.00 1.00 1.00",
            ".97 .98 1.00 1.00 .81 .69 .63",
        ),
        (
            [*SUBGROUP, "p3"],
            ".99 .97 .93 .97 .67 .48 .37",
            ".75 .88 .92 .98 1.00 1.00 1.00",
            ".84 .92 .94 .98 1.00 1.00 1.00",
            ".97 .96 .90 .96 .70 .59 .55",
        ),
    ],
)
def test_schouten_majority_tables(voters, sensitivity, specificity, ppv, npv):
    table = diagnostics.accuracy(
        shared_frame("holmquist")[ORDER], majority_of=voters, positive=[3, 4, 5]
    )
    for name, text in {
        "sensitivity": sensitivity,
        "specificity": specificity,
        "ppv": ppv,
        "npv": npv,
    }.items():
        assert table[name].tolist() == figures(text)


def test_the_majority_flatters_independent_raters():
    """Schouten's Table 2.5-3."""
    rows = np.repeat(list(product([0, 1], repeat=3)), [12, 8, 12, 8, 18, 12, 18, 12], 0)
    table = diagnostics.accuracy(rows, positive=1)
    assert (table["sensitivity"].tolist(), table["npv"].tolist()) == (
        figures(".84 .76 .64"),
        figures(".80 .76 .70"),
    )
    assert "flatters" in table.notes[0]


def test_gold_by_position_and_by_id():
    frame = pd.DataFrame({"A": list("xxyyz"), "B": ["x", "y", "y", None, "z"]}, index=list("abcde"))
    gold = ["x", "x", "x", "y", None]
    for given in (gold, dict(zip("edcba", gold[::-1]))):
        table = diagnostics.accuracy(frame, gold=given)
        assert table["sensitivity"].tolist() == close([2 / 3, 1, np.nan, 1 / 3, np.nan, np.nan])
        assert "1 subject" in table.notes[0]


def test_closed_formulas():
    row = [diagnostics.majority_probability(p, 3) for p in (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)]
    assert row == figures(".35 .50 .65 .78 .90 .97 .99")
    assert [diagnostics.majority_probability(0.7, n) for n in (5, 7, 9)] == figures(".84 .87 .90")
    assert [
        diagnostics.implied_kappa(p, 0.9, 0.9, error_correlation=1 / 3) for p in (0.1, 0.5)
    ] == figures(".59 .76")
    assert diagnostics.implied_kappa(0.5, 0.9, 0.9) == close(0.64)
    result = fk.fleiss_kappa(GAPPY)
    assert diagnostics.lower_bound(result) == close(result.value * np.isfinite(GAPPY).mean())


def test_oconnell_subject_agreement():
    frame = shared_frame("holmquist")
    for _, _, args, values in peer_rows("oconnell"):
        table = diagnostics.subjects(frame[args["columns"]], args["weights"])
        kappa = dict(zip(table["subject"], table["kappa"]))
        assert [kappa[slide] for slide in frame.index[:5]] == close(list(values.values()), 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_max_kappa_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    table, w = rng.integers(0, 3, (3, 3)) + np.eye(3, dtype=int), rng.random((3, 3))
    w = np.where(np.eye(3), 1, (w + w.T) / 2 * (seed > 1))
    rows, columns, best = table.sum(1), table.sum(0), -np.inf
    for corner in product(range(8), repeat=4):
        t = np.pad(np.reshape(corner, (2, 2)), (0, 1))
        t[:2, 2] = rows[:2] - t[:2].sum(1)
        t[2] = columns - t.sum(0)
        if t.min() >= 0:
            best = max(best, naive.kappa(t / t.sum(), np.outer(rows, columns) / t.sum() ** 2, w))
    found = fk.max_kappa(fk.Ratings.from_table(table), w if seed > 1 else None)
    assert found.value == close(best)
    assert (found.table.sum(1).tolist(), found.table.sum(0).tolist()) == (
        rows.tolist(),
        columns.tolist(),
    )


def test_max_kappa_of_bechger():
    weights = [[1, 0.9, 0.8], [0.9, 1, 0.1], [0.8, 0.1, 1]]
    found = fk.max_kappa(fk.datasets.three_grades(), weights)
    assert (found.kappa, found.value) == (printed(".392713"), printed(".763833"))


@pytest.mark.parametrize(
    "function",
    [
        diagnostics.raters,
        diagnostics.margins,
        diagnostics.rater_clusters,
        diagnostics.accuracy,
        diagnostics.stepwise_removal,
        fk.pairwise,
        fk.models.rater_bias,
    ],
)
def test_counts_cannot_tell_raters_apart(function):
    with pytest.raises(fk.InputError, match="do not say who gave"):
        function(fk.datasets.unequal_judges())


@pytest.mark.filterwarnings("error")
def test_one_category_has_no_confusions():
    table = fk.diagnostics.confusions([[1, 1], [1, 1]])
    assert (len(table), table.notes) == (0, ("Only one category is in use.",))


def test_a_table_has_no_subjects_to_name():
    with pytest.raises(fk.InputError, match="single subjects"):
        diagnostics.subjects(fk.datasets.pathologists())


def test_crowd_corpus():
    ratings = fk.read(shared_file("trec_long.csv.gz"))
    with pytest.warns(fk.DataWarning, match="too few"):
        table = diagnostics.raters(ratings)
    busiest = table.to_records()[table["n_subjects"].argmax()]
    assert busiest["se"] == close(fk.conger_kappa(ratings, against=[busiest["rater"]]).se)
    assert (len(table), len(diagnostics.subjects(ratings))) == (762, 18_418)
    assert hierarchy.is_valid_linkage(diagnostics.rater_clusters(ratings).linkage)
