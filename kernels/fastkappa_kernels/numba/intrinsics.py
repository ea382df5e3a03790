"""Small pieces that kernels share, specialised to their argument's type."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from ..arrays import MAX_WHOLE


def slot_of(value: Any, offset: int, last: int) -> Any:
    """A value's unsigned place in a look-up table; ``last`` for NaN and anything outside."""
    raise TypeError("slot_of runs only inside a kernel")


@overload(slot_of)
def _slot_of(value, offset, last):  # type: ignore[no-untyped-def]
    def of_float(value, offset, last):  # type: ignore[no-untyped-def]
        shifted = abs(np.float64(value) - offset)
        return np.uint64(np.int64(shifted if shifted < last else np.float64(last)))

    def of_integer(value, offset, last):  # type: ignore[no-untyped-def]
        return min(np.uint64(np.int64(value) - offset), np.uint64(last))

    return of_float if isinstance(value, numba.types.Float) else of_integer


def whole_part(value: Any) -> Any:
    """A value as an int64; 0 for NaN and for a float too large to be exact."""
    raise TypeError("whole_part runs only inside a kernel")


@overload(whole_part)
def _whole_part(value):  # type: ignore[no-untyped-def]
    if isinstance(value, numba.types.Float):
        return lambda value: np.int64(np.float64(value) if abs(value) < MAX_WHOLE else 0.0)
    return lambda value: np.int64(value)


@intrinsic
def popcount(context: Any, word: Any) -> Any:
    """The number of set bits, as the processor's own instruction."""
    return numba.int64(numba.uint64), lambda context, builder, _, words: builder.ctpop(words[0])
