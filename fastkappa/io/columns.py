"""What a column is for, judged by its name and by its contents."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ..data.scale import canonical
from ..data.suspicions import folded
from .labels import MISSING

_PERSON = (
    "rater|worker|annotator|coder|judge|observer|reviewer|user|labell?er|grader|reader|assessor"
    "|evaluator"
)
_THING = (
    "subject|item|slide|case|patient|doc|document|example|sample|task|unit|image|record|row|hit"
    "|sentence|question|object|instance|participant|specimen|file|filename|index|obs|text"
)
_NAMES = {
    "rater": rf"({_PERSON})( ?(id|name))?",
    "label": r"labels?|ratings?|answer|response|score|grade|category|class|code|value|annotations?"
    r"|choice|judge?ment|diagnosis|vote",
    "subject": (
        rf"({_THING})s?( ?(id|no|nr|number|name))?|(\w+ )*(id|uuid)|uid|idx|nr|key|name|index "
        r"level 0|unnamed 0"
    ),
    "index": "index level 0|unnamed 0",
    "group": r"(group|batch|site|split|sex|gender|age|fold|set|condition|cent(er|re)|round|wave|arm"
    r"|cohort|stratum|cluster|year|date|time|timestamp|duration|language|source|domain|comments?|remarks?|feedback|description|reason|notes?"
    r"|gold|truth|weight|freq|frequency|count|n|total|sum|majority|consensus|part|shard)( "
    r"?(id|name|label|standard))?"
    r"|ground truth|true label",
    "one of the raters": (
        rf"({_PERSON}|ann|expert|label|rating|column|r|p|a|j) ?([a-z]|\d+)"
        rf"|({_PERSON}) \w+"
    ),
}
SAMPLE = 4000


def is_named(name: str, role: str) -> bool:
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()
    return re.fullmatch(_NAMES[role], words) is not None


def _read(cell: Any) -> Any:
    if isinstance(cell, str):
        cell = folded(cell)
        return None if cell in MISSING else canonical(re.sub(r"^([+-]?\d+),(\d+)$", r"\1.\2", cell))
    return canonical(cell) if isinstance(cell, int | float | None) else str(cell)


class Column:
    """The first rows of a column."""

    def __init__(self, series: pl.Series, n_rows: int) -> None:
        self.name, self._series = series.name, series.head(n_rows)

    @cached_property
    def cells(self) -> list[Any]:
        raw = [str(c) if isinstance(c, list | dict) else c for c in self._series.to_list()]
        read = {cell: _read(cell) for cell in set(raw)}
        return [read[cell] for cell in raw]

    @cached_property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    @cached_property
    def labels(self) -> set[Any]:
        return set(self.filled)

    @cached_property
    def numeric(self) -> bool:
        return bool(self.labels) and all(isinstance(label, int | float) for label in self.labels)

    @property
    def whole(self) -> bool:
        return all(isinstance(label, int) and label >= 0 for label in self.labels)

    @property
    def mostly_whole(self) -> bool:
        return sum(isinstance(cell, int) and cell >= 0 for cell in self.filled) >= 0.9 * len(
            self.filled
        )

    @property
    def starts_with_text(self) -> bool:
        """Whether the first cell is text, above several numbers and nothing else."""
        below = self.filled[1:]
        return (
            isinstance(self.cells[0], str)
            and len(below) > 3
            and not any(isinstance(c, str) for c in below)
        )

    @property
    def unique(self) -> bool:
        return len(self.labels) == len(self.cells)

    @property
    def counts_rows(self) -> bool:
        steps = np.diff(self.cells) if self.unique and self.whole and len(self.cells) > 4 else [0]
        return bool(np.all(np.equal(steps, 1)))

    def groups_like(self, other: Column) -> bool:
        """Whether the two are names for the same things, as an id and its text are."""
        return (
            len(set(zip(self.cells, other.cells))) == len(set(self.cells)) == len(set(other.cells))
        )

    @cached_property
    def periodic(self) -> bool:
        """Whether it repeats one short cycle, as a factor of a design does and no rater would."""
        cells = self.cells
        cycles = range(2, min(len(cells) // 6, 60) + 1) if len(cells) >= 24 else ()
        return len(self.labels) > 1 and any(
            cells[n : n + 24] == cells[:24] and cells[n:] == cells[:-n] for n in cycles
        )


def strangers(columns: list[Column]) -> list[Column]:
    """The columns whose values are not the scale that the others share."""
    users: dict[Any, int] = {}
    for column in columns:
        for label in column.labels:
            users[label] = users.get(label, 0) + 1
    numeric = [column for column in columns if column.numeric]
    ends = np.array([(min(c.labels), max(c.labels)) for c in numeric], np.float64).reshape(-1, 2)
    lows, highs = np.sort(ends[:, 0]), np.sort(ends[:, 1])
    sizes = sorted(len(column.labels) for column in columns)

    def fits(column: Column) -> bool:
        if len(column.labels) == sizes[-1] > 3 * sizes[-2] + 3 and len(column.filled) <= 3 * max(
            len(c.filled) for c in columns if c is not column
        ):
            return False
        if column.numeric and len(numeric) > 1:
            low = lows[int(min(column.labels) == lows[0])]
            high = highs[-1 - int(max(column.labels) == highs[-1])]
            inside = sum(low - 1 <= cell <= high + 1 for cell in column.filled)
        else:
            inside = sum(users[cell] > 1 for cell in column.filled)
        if is_named(column.name, "one of the raters") and not column.numeric:
            return inside > 0 or len(column.filled) < 10
        return inside >= len(column.filled) / (2 if column.numeric else 4)

    return [column for column in columns if not fits(column)] if len(columns) > 1 else []
