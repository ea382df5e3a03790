"""Small pieces that kernels share, specialised to their argument's type."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ..arrays import MAX_WHOLE
from .compiling import inline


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


AHEAD = 4096
"""Bytes to read ahead. The processor's own prefetcher stops at the end of every page."""


@intrinsic
def prefetch(context: Any, array: Any, distance: Any) -> Any:
    """Ask for the memory some bytes after an array's start. A hint: any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 2, 1))])

    return numba.void(array, numba.int64), generate


@inline
def read_ahead(values: Any, row: int) -> None:
    """Prefetch as much as one row of a matrix, some way past this row."""
    for byte in range(0, values.shape[1] * values.itemsize, 64):
        prefetch(values, row * values.strides[0] + byte + AHEAD)
