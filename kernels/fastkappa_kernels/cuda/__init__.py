"""The GPU back end: the CUDA C beside these files, launched through CuPy."""

from .bootstrap import Bootstrap
from .jackknife import Jackknife
from .pairs import Pairs
from .sums import RowSums


class CupyBackend(Pairs, RowSums, Jackknife, Bootstrap):
    name = "cupy"
    threads = 1  # a second host thread would not share the caller's current device
