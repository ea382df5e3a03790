"""Choosing a back end. Numba and CuPy are imported here, at first use."""

from __future__ import annotations

import functools
import importlib

from .numpy import NumpyBackend
from .protocol import Backend, BackendError
from .threads import default_threads

NAMES = ("numpy", "numba", "cupy")

NUMBA_FROM = 500_000
"""Below this many ratings NumPy ends in milliseconds, long before Numba has loaded."""


def select(name: str, threads: int | None, work: float) -> Backend:
    """The named back end, or for "auto" the best for about ``work`` passes over a rating."""
    threads = threads or default_threads()[0]
    if name == "auto":
        name = "numba" if work >= NUMBA_FROM and _numba_problem() is None else "numpy"
    if name == "numpy":
        return NumpyBackend(threads)
    if problem := _numba_problem():
        raise BackendError(
            f"the numba back end cannot run: {problem}. "
            "Run `pip install numba`, or use the numpy back end."
        )
    from .numba import NumbaBackend

    return NumbaBackend(threads)


@functools.cache
def _numba_problem() -> str | None:
    try:
        importlib.import_module("numba")
    except Exception as error:  # a mismatched install raises more than ImportError
        return f"Numba does not import ({error})"
    return None
