"""Whole processes: imports, files from end to end, and the first call ever."""

import os
import subprocess
import sys
import tempfile

import numpy as np
import polars as pl
import pytest

from benchmarks.workloads import simulated

ANALYZE = "from fastkappa.cli import main; main(['analyze', '{}'])"
PEERS = """
import pandas as pd
from statsmodels.stats import inter_rater as ir
ir.fleiss_kappa(ir.aggregate_raters(pd.{}('{}').to_numpy(), n_cat=5)[0])
"""
CALL = "import numpy, fastkappa; fastkappa.{}(numpy.load('large.npy'))"
STATSMODELS = (
    "import numpy; from statsmodels.stats import inter_rater as ir; "
    "ir.fleiss_kappa(ir.aggregate_raters(numpy.load('large.npy'), n_cat=5)[0])"
)

# Ours, the peer's name and code, and the target if there is one.
CASES = {
    "import fastkappa": ("import fastkappa", "import numpy", "import numpy", 0.5),
    "analyze a small CSV": (
        ANALYZE.format("small.csv"),
        "import sklearn.metrics",
        "import sklearn.metrics",
        1,
    ),
    "analyze a CSV, 10^6 x 10": (
        ANALYZE.format("large.csv"),
        "pandas + statsmodels",
        PEERS.format("read_csv", "large.csv"),
        None,
    ),
    "analyze Parquet, 10^6 x 10": (
        ANALYZE.format("large.parquet"),
        "pandas + statsmodels",
        PEERS.format("read_parquet", "large.parquet"),
        None,
    ),
    "B in a new process": (CALL.format("fleiss_kappa"), "statsmodels", STATSMODELS, None),
    "B, first ever: compiles": (CALL.format("fleiss_kappa"), "statsmodels", STATSMODELS, None),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, ratings = tmp_path_factory.mktemp("files"), simulated((10**6, 10))
    frame = pl.DataFrame(ratings, schema=[f"rater{n}" for n in range(10)])
    np.save(folder / "large.npy", ratings)
    frame.write_csv(folder / "large.csv")
    frame.write_parquet(folder / "large.parquet")
    frame[:118, :7].write_csv(folder / "small.csv")
    return folder


@pytest.mark.parametrize("side", ["ours", "peer"])
@pytest.mark.parametrize("name", CASES)
def test_process(measure, folder, name, side):
    ours, against, peer, target = CASES[name]

    def run():
        cold = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if "first ever" in name else {}
        command = [sys.executable, "-c", ours if side == "ours" else peer]
        subprocess.run(command, cwd=folder, env=os.environ | cold, check=True, capture_output=True)

    about = {"against": against} | ({"target": target} if target else {})
    measure(
        "Whole processes", name, side, run, rounds=10 if name.startswith("import") else 2, **about
    )
