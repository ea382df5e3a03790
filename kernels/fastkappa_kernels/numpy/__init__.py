"""The vectorised back end: no compilation, and pieces small enough to stay in cache."""

from .bootstrap import Bootstrap
from .jackknife import Jackknife
from .pairs import Pairs
from .sums import RowSums


class NumpyBackend(Pairs, RowSums, Jackknife, Bootstrap):
    name = "numpy"
