"""Taking data frames apart, whichever library made them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastkappa_kernels.arrays import Array

from ..errors import InputError, listing


def library_of(data: object) -> str:
    """The package that defines a value's type or one of its bases, without importing any."""
    packages = (
        kind.__module__.partition(".")[0].removesuffix("_expr") for kind in type(data).__mro__
    )
    return next((name for name in packages if name in ("pandas", "polars", "pyarrow", "dask")), "")


def columns_of(data: Any) -> dict[Any, Any] | None:
    """A frame's or mapping's columns by name; None for anything else."""
    if isinstance(data, np.ndarray | list | tuple):
        return None
    if isinstance(data, Mapping):
        return dict(data)
    library = library_of(data)
    if library == "pandas" and data.ndim == 2:
        pairs = list(data.items())
    elif library == "pyarrow" and hasattr(data, "column_names"):
        pairs = list(zip(data.column_names, data.columns))
    else:
        import narwhals

        frame = narwhals.from_native(data, pass_through=True)
        if isinstance(frame, narwhals.LazyFrame):
            frame = frame.collect()
        if not isinstance(frame, narwhals.DataFrame):
            return None
        pairs = list(frame.to_polars().to_dict().items())
    repeated = [name for name, times in Counter(name for name, _ in pairs).items() if times > 1]
    if repeated:
        raise InputError(f"more than one column is named {listing(repeated)}; rename them")
    return dict(pairs)


def index_of(data: Any) -> Array | None:
    """The row labels of a pandas object, unless they only count its rows."""
    if library_of(data) != "pandas" or not hasattr(data, "index"):
        return None
    index = data.index
    if type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1):
        return None
    return index.to_numpy()


def common_length(columns: Mapping[Any, Any]) -> int:
    lengths = {}
    for name, column in columns.items():
        if isinstance(column, str | bytes | Mapping | set) or not hasattr(column, "__len__"):
            raise InputError(
                f"column {name!r} must be a list or an array, not a {type(column).__name__}"
            )
        lengths[name] = len(column)
    if len(set(lengths.values())) > 1:
        shown = ", ".join(f"{name!r} has {n:,}" for name, n in list(lengths.items())[:6])
        raise InputError(f"the columns differ in length: {shown}; mark gaps with None or NaN")
    return next(iter(lengths.values()), 0)
