"""Workloads A to I."""

from functools import lru_cache

import numpy as np
import pytest

from benchmarks.workloads import WORKLOADS
from fastkappa_kernels.selection import problem_of

WAYS = {
    "ours": {"backend": "auto"},
    "one thread": {"threads": 1},
    "numpy": {"backend": "numpy"},
    "cupy": {"backend": "cupy"},
}


@lru_cache(1)
def data_of(name):
    return WORKLOADS[name].data(WORKLOADS[name].size)


@pytest.mark.parametrize("side", ["ours", "peer", "read", "one thread", "numpy", "cupy"])
@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(measure, name, side):
    workload, data = WORKLOADS[name], data_of(name)
    place = "Targets", f"{name} {workload.title}", side
    rounds = {"I": 300, "G": 3, "E": 8, "H": 8}.get(name, 30)
    if side == "peer":
        ready, about = (
            workload.for_peer(data),
            {"against": workload.peer_name, "target": workload.target},
        )
        measure(
            *place,
            lambda: workload.peer(ready),
            rounds=300 if name == "I" else 3,
            fraction=workload.fraction,
            **about,
        )
    elif side == "read":
        arrays = (
            [data]
            if isinstance(data, np.ndarray)
            else data.values()
            if isinstance(data, dict)
            else data
        )
        measure(*place, lambda: [array.max() for array in arrays], rounds=rounds)
    elif side == "cupy" and problem_of("cupy"):
        pytest.skip("needs CuPy and a CUDA device")
    else:
        measure(
            *place,
            lambda: workload.ours(data, **WAYS[side]),
            rounds=2 if side == "numpy" else rounds,
        )


@pytest.mark.parametrize("side", ["ours", "peer"])
def test_bootstrap_of_ten_times_the_subjects(measure, side):
    """Its peer is our own time on workload E, which it may take twice."""
    workload = WORKLOADS["E"]
    data = workload.data(workload.size * (10 if side == "ours" else 1))
    about = {"against": "ours at 10^5", "target": 0.5}
    measure("Targets", "E at 10^6 subjects", side, lambda: workload.ours(data), rounds=8, **about)
