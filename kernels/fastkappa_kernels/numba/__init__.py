"""The compiled back end: serial kernels that release the GIL, run on a pool of threads."""

from .bootstrap import Bootstrap
from .jackknife import Jackknife
from .pairs import Pairs
from .sums import RowSums


class NumbaBackend(Pairs, RowSums, Jackknife, Bootstrap):
    name = "numba"
