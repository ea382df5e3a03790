"""Data and helpers that many tests share."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import fastkappa as fk

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
SUBGROUP = ["p1", "p2", "p5", "p7"]
BINARY = fk.weights.merged([1, 2], [3, 4, 5])


def needs(present, what):
    """Skip on a user's machine that lacks a tool. CI installs them all, and must not skip."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared_file(name):
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"needs the public data in ../shared/data, which is not shipped ({name})")
    return path


def shared_frame(name):
    return pd.read_csv(shared_file(f"{name}.csv"), index_col=0)


def peer_rows(*functions):
    """The R packages' results, as (dataset, function, arguments, {quantity: value})."""
    cases = {}
    with shared_file("../peer_values.csv").open() as file:
        for row in csv.DictReader(file):
            if row["function"] in functions:
                key = row["dataset"], row["function"], row["args"]
                cases.setdefault(key, {})[row["quantity"]] = float(row["value"])
    assert cases
    return [(data, name, json.loads(args), values) for (data, name, args), values in cases.items()]


def printed(text):
    """Equal to a printed figure, to its printed digits."""
    return pytest.approx(float(text), abs=0.5001 * 10 ** -len(text.partition(".")[2]))


def close(expected, tolerance=1e-12):
    return pytest.approx(expected, abs=tolerance, rel=tolerance, nan_ok=True)


def simulated(n_subjects, n_raters, n_categories=4, gaps=0.0, seed=0):
    """Raters report the true class with probability .7; NaN marks the gaps."""
    rng = np.random.default_rng(seed)
    shape = n_subjects, n_raters
    truth = rng.integers(n_categories, size=(n_subjects, 1))
    ratings = np.where(rng.random(shape) < 0.7, truth, rng.integers(n_categories, size=shape))
    return np.where(rng.random(shape) < gaps, np.nan, ratings) if gaps else ratings


def as_rows(array):
    return [[None if x != x else int(x) for x in row] for row in array.tolist()]


def as_long(array):
    subject, rater = np.nonzero(array == array)
    return {"subject": subject, "rater": rater, "label": array[subject, rater]}


@st.composite
def designs(draw, n_raters=None):
    """Rows with gaps, on a scale of 0 to 3 that is often not all used.

    The last rater may have only one rating.
    """
    n_raters = n_raters or draw(st.integers(2, 5))
    cell = st.sampled_from(draw(st.sampled_from([[0, 1, 3, None], [0, 1, 2, 3, None], [0, 2, 3]])))
    row = st.lists(cell, min_size=n_raters, max_size=n_raters)
    rows = draw(st.lists(row, min_size=2, max_size=9))
    if n_raters > 2 and draw(st.booleans()):
        rows = [[*row[:-1], None] for row in rows]
    return [*rows, [draw(st.sampled_from([0, 3])) for _ in range(n_raters)]]


def python(code, *arguments, **environment):
    """Run code in a new interpreter, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def loopback_cluster():
    """Two Dask workers that listen on this machine alone, with no dashboard."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
    )
