"""The figures that the papers print, or that follow from their tables."""

import pandas as pd
import pytest

import fastkappa as fk
from tests.support import BINARY, SUBGROUP, printed, shared_file, shared_frame

NEIGHBOURS = [[int(abs(i - j) <= 1) for j in range(4)] for i in range(4)]
HIERARCHY = [
    None,
    fk.weights.merged(["certain", "probable"]),
    fk.weights.merged(["certain", "probable"], ["possible", "doubtful"]),
    NEIGHBOURS,
]
BY_DISTANCE = [[[1, 0.5, 0.25, 0][abs(i - j)] for j in range(4)] for i in range(4)]


@pytest.mark.parametrize(
    ("patients", "figures"),
    [
        ("Winnipeg", ".20794 .32754 .40811 .59647 .31497"),
        ("New Orleans", ".29652 .33247 .38642 .78938 .40694"),
    ],
)
def test_multiple_sclerosis(patients, figures, backend):
    ratings = fk.datasets.multiple_sclerosis(patients)
    for weights, figure in zip([*HIERARCHY, BY_DISTANCE], figures.split(), strict=True):
        assert fk.cohen_kappa(ratings, weights=weights, backend=backend).value == printed(figure)


@pytest.mark.parametrize(
    ("function", "weights", "value", "se"),
    [
        (fk.cohen_kappa, None, ".34339", ".06802"),
        (fk.scott_pi, None, ".32926", ".07226"),
        (fk.cohen_kappa, "linear", ".51999", ".05985"),
        (fk.cohen_kappa, "quadratic", ".66585", ".06076"),
    ],
)
def test_cervical_ectopy(function, weights, value, se):
    result = function(fk.datasets.cervical_ectopy(), weights=weights, method="delta")
    assert (result.value, result.se) == (printed(value), printed(se))


def test_two_pathologists():
    ratings = fk.datasets.pathologists()
    assert fk.cohen_kappa(ratings).value == printed(".498418")
    assert fk.upsilon(ratings).value == printed(".779")
    assert fk.cohen_kappa(ratings, weights=BINARY).value == printed(".664")


def test_simple_method_is_the_binomial_variance():
    result = fk.cohen_kappa(fk.datasets.pathologists(), method="simple")
    o = 75 / 118
    assert result.se**2 == pytest.approx(o * (1 - o) / (118 * (1 - result.expected) ** 2))


def test_unequal_judges():
    result = fk.fleiss_cuzick_kappa(fk.datasets.unequal_judges())
    assert (result.value, result.z) == (printed(".273734"), printed("2.1906"))
    figures = {
        "bms": ".368769",
        "wms": ".157813",
        "n_0": "3.1155",
        "intraclass_correlation": ".300242",
        "harmonic_mean_raters": "2.8846",
        "null_variance": ".019383",
        "null_variance_simple": ".019141",
        "null_mean": "-.031",
    }
    assert {name: result.details[name] for name in figures} == {
        name: printed(figure) for name, figure in figures.items()
    }
    assert result.details["chi2"] == pytest.approx(15 + 32 * result.value)  # equation 14


@pytest.mark.parametrize(
    ("weights", "figures"),
    [
        (None, ".3612900184 .0291843665 .486109 .037144 .242695"),
        ("quadratic", ".646884 .040689 .788737 .029378 .518094"),
        (BINARY, ".520299 .039110 .742320 .043945 .358330"),
    ],
)
def test_seven_pathologists(weights, figures, backend):
    ratings = fk.Ratings.from_wide(shared_frame("holmquist"))
    every, some, p6 = (
        fk.conger_kappa(ratings, weights=weights, backend=backend, **raters)
        for raters in ({}, {"raters": SUBGROUP}, {"against": "p6"})
    )
    found = [every.value, every.se, some.value, some.se, p6.value]
    assert found == [printed(figure) for figure in figures.split()]


def test_seven_pathologists_delta_and_null():
    result = fk.conger_kappa(shared_frame("holmquist"), method="delta")
    assert (result.se, result.null_se) == (printed(".0288809576"), printed(".0110354206"))


def test_psychiatrists():
    frame = shared_frame("fleiss1971")
    three = fk.weights.merged(["Depression", "Personality Disorder", "Neurosis"])
    result = fk.fleiss_kappa(frame)
    assert (result.value, result.se) == (printed(".430245"), printed(".055055"))
    assert fk.fleiss_kappa(frame, method="delta").se == printed(".053288")
    assert fk.fleiss_kappa(frame, three).value == printed(".572794")
    ratings = fk.Ratings.from_wide(frame, missing="Other")
    result = fk.fleiss_kappa(ratings)
    assert (result.n_subjects, result.value, result.se) == (
        26,
        printed(".450163"),
        printed(".067797"),
    )
    assert fk.fleiss_kappa(ratings, three).value == printed(".659227")
    assert fk.cluster_kappa(ratings).value == printed(".405829")


@pytest.mark.parametrize(
    ("function", "groups", "weights", "figures"),
    [
        (fk.conger_kappa, {}, None, ".3376995481 .0369348958 .0365509129"),
        (fk.conger_kappa, {}, "quadratic", ".6693407056 .0444866875 .0429867503"),
        (fk.fleiss_kappa, {}, None, ".3283231725 .0384708129 .0381220044"),
        (fk.fleiss_kappa, {}, "quadratic", ".6619137042 .0469683746 .0454486640"),
        (fk.cluster_kappa, {}, None, ".3470155264 .0388000119 .0382986596"),
        (fk.cluster_kappa, {}, "quadratic", ".6616235777 .0491029963 .0469796250"),
        (fk.cluster_kappa, {"against": SUBGROUP}, None, ".3112538424 .0429499150 .0423330314"),
        (
            fk.cluster_kappa,
            {"against": SUBGROUP},
            "quadratic",
            ".6167840465 .0543064886 .0519612986",
        ),
    ],
)
def test_pathologists_with_gaps(function, groups, weights, figures, backend):
    frame = shared_frame("holmquist_missing")
    jackknife, delta = (
        function(frame, weights=weights, method=method, backend=backend, **groups)
        for method in ("jackknife", "delta")
    )
    assert [jackknife.value, jackknife.se, delta.se] == [printed(x) for x in figures.split()]


def test_cluster_null_variances():
    frame = shared_frame("holmquist_missing")
    pairs = frame.count(axis=1) * (frame.count(axis=1) - 1) / 2
    pooled, as_printed = (
        fk.cluster_kappa(frame, null_variance=v).null_se for v in ("pooled", "printed")
    )
    assert (as_printed / pooled) ** 2 == pytest.approx((1 / pairs).sum() * pairs.sum() / 118**2)


def test_hand_typed_answers():
    frame = pd.read_csv(shared_file("reprohum_mturk_batch.csv"))
    columns = "HITId", "WorkerId", "Answer.best_redun"
    with pytest.warns(fk.DataWarning) as caught:
        typed = fk.Ratings.from_long(frame, *columns)
    counts = frame[columns[2]].value_counts()
    for label in ("a", "b", 5, 19):
        assert f"{label!r} ({counts[str(label)]})" in str(caught[0].message)
    assert fk.krippendorff_alpha(typed).value == printed(".179006")
    frame[columns[2]] = frame[columns[2]].str.upper()
    clean = fk.Ratings.from_long(frame, *columns, categories=["A", "B"], missing=[5, 19])
    assert fk.krippendorff_alpha(clean).value == printed(".203313")
