"""Compiling and launching kernels, and fitting work to the device's memory."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import cupy
import numpy as np

from ..arrays import Array, on_device

BLOCK = 256
MOST_BLOCKS = 4096

C_TYPES = {
    "int8": "signed char",
    "int16": "short",
    "int32": "int",
    "int64": "long long",
    "uint8": "unsigned char",
    "uint16": "unsigned short",
    "uint32": "unsigned int",
    "uint64": "unsigned long long",
    "float32": "float",
    "float64": "double",
}
# Fused multiply-adds would round unlike the CPU, and leave a residue where it has an exact 0.
OPTIONS = ("--std=c++17", "--fmad=false")


def source_of(file: str, dtype: str = "int32") -> str:
    folder = Path(__file__).parent
    texts = ((folder / name).read_text() for name in ("common.cuh", f"{file}.cu"))
    return "\n".join([f"typedef {C_TYPES[dtype]} VALUE;", *texts])


@functools.cache
def _module(file: str, dtype: str) -> Any:
    return cupy.RawModule(code=source_of(file, dtype), options=OPTIONS)


def launch(kernel: str, n_threads: int, *arguments: Any, dtype: str = "int32") -> None:
    """Run "file.name" on about so many threads. Python numbers go as 64-bit ones."""
    file, name = kernel.split(".")
    typed = tuple(
        np.int64(given)
        if isinstance(given, int)
        else np.float64(given)
        if isinstance(given, float)
        else given
        for given in arguments
    )
    blocks = min(max(-(-n_threads // BLOCK), 1), MOST_BLOCKS)
    _module(file, dtype).get_function(name)((blocks,), (BLOCK,), typed)


def upload(values: Any, dtype: Any = None) -> Any:
    """A contiguous array on the device. One that is there already never visits the host."""
    if on_device(values):
        return cupy.ascontiguousarray(values, dtype)
    return cupy.asarray(np.ascontiguousarray(values, dtype))


def upload_distance(matrix: Array | None) -> tuple[Any, int]:
    """A distance matrix and its width, which is 0 for nominal."""
    return (upload(np.zeros(1)), 0) if matrix is None else (upload(matrix, np.float64), len(matrix))


def fitting(bytes_each: int) -> int:
    """How many items of this size to take at a time: a quarter of the free memory."""
    free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
    return max(free // 4 // bytes_each, 1)
