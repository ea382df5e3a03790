"""Prints each of our times beside its peer's, as a ratio from the same run."""

import platform
from importlib import metadata

import pytest

from fastkappa.tables import as_text, from_records
from fastkappa_kernels.threads import default_threads

PACKAGES = [
    "numpy",
    "numba",
    "polars",
    "scikit-learn",
    "statsmodels",
    "krippendorff",
    "irrCAC",
    "scipy",
]
rows = {}


@pytest.fixture
def measure(benchmark):
    """Time a call, and put its best time in one cell of a table.

    The best of several rounds is the one least disturbed by the machine's other work.
    """

    def run(table, row, column, call, *, rounds, fraction=1, **constants):
        benchmark.pedantic(call, rounds=rounds, warmup_rounds=int(column != "peer"))
        cells = rows.setdefault(table, {}).setdefault(row, {})
        cells.update(constants, **{column: benchmark.stats.stats.min / fraction})

    return run


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def shown(name, cells):
    row = {"workload": name}
    row |= {key: duration(cells[key]) for key in ("ours", "peer") if key in cells}
    if {"ours", "peer"} <= cells.keys():
        ratio = cells["peer"] / cells["ours"]
        row |= {
            "against": cells["against"],
            "ratio": f"{ratio:.1f}" if ratio < 100 else f"{ratio:.0f}",
        }
        if "target" in cells:
            row |= {
                "target": f"{cells['target']:g}",
                "met": "yes" if ratio >= cells["target"] else "NO",
            }
    others = ("read", "one thread", "numpy", "numba", "cupy")
    return row | {key: duration(cells[key]) for key in others if key in cells}


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    write(f"\nPython {platform.python_version()}, {default_threads()[0]} threads; {versions}")
    for title, table in rows.items():
        records = [shown(name, cells) for name, cells in table.items()]
        write("\n" + as_text(from_records(records, title), len(records)))
