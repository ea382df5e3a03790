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


AHEAD = 8192
"""Bytes to read ahead. The processor's own prefetcher stops at the end of every page."""


@intrinsic
def prefetch(context: Any, array: Any, distance: Any) -> Any:
    """Ask for the memory some bytes after an array's start. A hint: any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [arguments[1]])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return numba.void(array, numba.int64), generate


@intrinsic
def _item_size(context: Any, array: Any) -> Any:
    """As a constant, which ``itemsize`` is not, so that a loop over a row's bytes unrolls."""
    return numba.int64(array), lambda *_: ir.IntType(64)(array.dtype.bitwidth // 8)


@inline
def read_ahead(values: Any, row: int, n_columns: int) -> None:
    """Prefetch as much as one row of a matrix, some way past this row."""
    for byte in range(0, n_columns * _item_size(values), 64):
        prefetch(values, row * values.strides[0] + byte + AHEAD)


@intrinsic
def packed_counts(
    context: Any, values: Any, row: Any, offset: Any, last: Any, bits: Any, width: Any
) -> Any:
    """The sum of ``1 << bits * slot`` over a contiguous row, skipping slots from ``last`` on.

    The row is one vector, as long as the tuple ``width``; the compiler does not find this itself.
    """
    words, is_float = (
        ir.VectorType(ir.IntType(64), len(width)),
        isinstance(values.dtype, numba.types.Float),
    )

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def everywhere(number: Any) -> Any:
            one = builder.insert_element(words(ir.Undefined), number, cgutils.int32_t(0))
            return builder.shuffle_vector(
                one, one, ir.VectorType(cgutils.int32_t, len(width))(None)
            )

        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.gep(data, [builder.mul(arguments[1], ir.IntType(64)(len(width)))])
        kind = ir.VectorType(context.get_data_type(values.dtype), len(width))
        vector = builder.load(builder.bitcast(address, kind.as_pointer()), typ=kind, align=1)
        first, end, step = map(everywhere, arguments[2:5])
        if is_float:
            reals = ir.VectorType(ir.DoubleType(), len(width))
            shifted = builder.fsub(
                builder.fpext(vector, reals) if kind != reals else vector,
                builder.sitofp(first, reals),
            )
            inside = builder.and_(
                builder.fcmp_ordered(">=", shifted, reals(None)),
                builder.fcmp_ordered("<", shifted, builder.sitofp(end, reals)),
            )
            slot = builder.fptosi(builder.select(inside, shifted, reals(None)), words)
        else:
            widen = builder.sext if values.dtype.signed else builder.zext
            slot = builder.sub(widen(vector, words), first)
            inside = builder.icmp_unsigned("<", slot, end)
        small = words([63] * len(width))  # tells the compiler that a short multiplication will do
        shift = builder.mul(builder.and_(slot, small), builder.and_(step, small))
        ones = builder.select(inside, builder.shl(words([1] * len(width)), shift), words(None))
        name = f"llvm.vector.reduce.add.v{len(width)}i64"
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(64), [words]), name
        )
        return builder.call(add, [ones])

    return numba.int64(values, numba.int64, numba.int64, numba.int64, numba.int64, width), generate
