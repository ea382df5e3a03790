"""A stand-in for CuPy that runs kernels on the CPU, and is at least as strict as CuPy.

It offers only what the back end uses, and records every call so that a test can hold the calls
against the real library.
"""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HEADER = Path(__file__).with_name("cuda_on_cpu.h")
BUILDS = Path(__file__).parent / "__pycache__"
FLAGS = [
    "-std=c++20",
    "-O1",
    "-shared",
    "-fPIC",
    "-pthread",
    "-ffp-contract=off",
    "-Wall",
    "-Werror",
    "-Wno-unused-function",
]

state = SimpleNamespace(
    calls={}, fetched=0, free=1 << 30, extra_flags=[], edit=lambda code: code, launched=set()
)
_one_at_a_time = threading.Lock()


def recorded(name):
    def decorate(function):
        @functools.wraps(function)
        def call(*args, **kwargs):
            state.calls[name, len(args), *kwargs] = args, kwargs
            return function(*args, **kwargs)

        return call

    return decorate


class ndarray:
    def __init__(self, data):
        self._data = data

    shape = property(lambda self: self._data.shape)
    dtype = property(lambda self: self._data.dtype)
    ndim = property(lambda self: self._data.ndim)
    size = property(lambda self: self._data.size)
    __cuda_array_interface__ = property(lambda self: self._data.__array_interface__)

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __len__(self):
        return len(self._data)

    def __getitem__(self, index):
        return ndarray(self._data[index])

    def __setitem__(self, index, value):
        self._data[index] = _device(value)

    @recorded("ndarray.get")
    def get(self):
        state.fetched += self._data.nbytes
        return self._data.copy()

    @recorded("ndarray.reshape")
    def reshape(self, *shape):
        return ndarray(self._data.reshape(*shape))

    @recorded("ndarray.astype")
    def astype(self, dtype):
        return ndarray(self._data.astype(dtype))


def _device(value):
    if not isinstance(value, ndarray):
        raise TypeError(f"Unsupported type {type(value)}")
    return value._data


@recorded("asarray")
def asarray(a):
    if isinstance(a, ndarray):
        return a
    if np.asarray(a).dtype.kind not in "biuf":
        raise ValueError(f"Unsupported dtype {np.asarray(a).dtype}")
    return ndarray(np.array(a))


@recorded("ascontiguousarray")
def ascontiguousarray(a, dtype=None):
    return ndarray(np.ascontiguousarray(_device(a), dtype))


@recorded("empty")
def empty(shape, dtype):
    return ndarray(np.full(shape, 113, dtype))  # not zeros, which a kernel could come to rely on


@recorded("zeros")
def zeros(shape, dtype):
    return ndarray(np.zeros(shape, dtype))


@recorded("full")
def full(shape, fill_value, dtype):
    return ndarray(np.full(shape, fill_value, dtype))


@recorded("get_default_memory_pool")
def get_default_memory_pool():
    return SimpleNamespace(
        free_bytes=functools.partial(recorded("cuda.MemoryPool.free_bytes")(lambda pool: 0), None)
    )


cuda = SimpleNamespace(
    runtime=SimpleNamespace(
        memGetInfo=recorded("cuda.runtime.memGetInfo")(lambda: (state.free, state.free)),
        getDeviceCount=recorded("cuda.runtime.getDeviceCount")(lambda: 1),
        getDeviceProperties=recorded("cuda.runtime.getDeviceProperties")(
            lambda device: {"name": b"CPU stand-in"}
        ),
    )
)


def kernel_names(code):
    return re.findall(r"^KERNEL (\w+)", code, re.MULTILINE)


def _build(code):
    text = (
        HEADER.read_text()
        + state.edit(code)
        + "".join(f"\nEXPORT({name})" for name in kernel_names(code))
    )
    flags = [*FLAGS, *state.extra_flags]
    path = BUILDS / f"{hashlib.sha256(repr((text, flags)).encode()).hexdigest()[:20]}.so"
    if not path.exists():
        BUILDS.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILDS) as folder:
            command = ["g++", *flags, "-x", "c++", "-", "-o", f"{folder}/built"]
            environment = {
                name: value for name, value in os.environ.items() if name != "LD_PRELOAD"
            }
            subprocess.run(command, input=text, text=True, check=True, env=environment)
            Path(folder, "built").replace(path)
    return ctypes.CDLL(str(path))


class RawModule:
    @recorded("RawModule")
    def __init__(self, *, code, options):
        if not (isinstance(code, str) and isinstance(options, tuple)):
            raise TypeError("code must be a str and options a tuple")
        self._library = _build(code)

    @recorded("RawModule.get_function")
    def get_function(self, name):
        return RawKernel(self._library, name)


class RawKernel:
    def __init__(self, library, name):
        signature = library[f"signature_{name}"]
        signature.restype = ctypes.c_char_p
        self._name, self._types, self._launch = (
            name,
            signature().decode().split(),
            library[f"launch_{name}"],
        )

    @recorded("RawKernel.__call__")
    def __call__(self, grid, block, args):
        if not all(isinstance(part, tuple) for part in (grid, block, args)):
            raise TypeError("grid, block and args must be tuples")
        if not (0 < grid[0] < 2**31 and 0 < block[0] <= 1024):
            raise RuntimeError("CUDA_ERROR_INVALID_VALUE")
        held = [self._checked(*pair) for pair in zip(args, self._types, strict=True)]
        pointers = (ctypes.c_void_p * len(held))(*(value.ctypes.data for value in held))
        state.launched.add(self._name)
        with _one_at_a_time:
            self._launch(int(grid[0]), int(block[0]), pointers)

    def _checked(self, given, wanted):
        """Where CuPy would read the wrong bytes without a word, this refuses."""
        value = _device(given) if wanted.endswith("*") else given
        if not isinstance(value, np.ndarray if wanted.endswith("*") else np.generic):
            raise TypeError(f"{self._name} wants {wanted}, not {type(given)}")
        if value.dtype.str[1:] != wanted.rstrip("*"):
            raise TypeError(f"{self._name} wants {wanted}, not {value.dtype}")
        if not value.flags.c_contiguous:
            raise ValueError(f"{self._name} got an array that is not contiguous")
        return (
            np.array([value.ctypes.data], np.uintp) if wanted.endswith("*") else np.array([value])
        )
