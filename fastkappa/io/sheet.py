"""A file's table before its layout is known, and how rows of text become one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ..data.scale import canonical
from ..errors import InputError, counted, listing

Line = tuple[int, list[str]]

NO_ROWS = "the file is empty, or has a header and no ratings"


@dataclass
class Sheet:
    frame: pl.DataFrame
    notes: list[str] = field(default_factory=list)
    export: str | None = None
    """The tool that wrote it, if the frame is already its subject, rater and label columns."""


@dataclass(frozen=True)
class Heading:
    """Where a table starts among some lines, and the names of its columns."""

    n_before: int
    names: list[str]
    notes: list[str]


def unnamed(position: int) -> str:
    return f"column {position + 1}"


def _filled(cells: Sequence[str]) -> int:
    """The number of cells up to the last that holds something."""
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1].strip()), 0)


def heading_of(lines: Sequence[Line], header: bool | None) -> Heading:
    """Look past titles and blank rows for the header, and see whether there is one."""
    rows = [(index, cells) for index, (_, cells) in enumerate(lines) if _filled(cells)]
    if not rows:
        raise InputError(NO_ROWS)
    usual = Counter(_filled(cells) for _, cells in rows[-100:]).most_common(1)[0][0]
    first = 0
    while first < min(len(rows) - 2, 20) and _is_title(rows[first][1], rows[first + 1][1], usual):
        first += 1
    notes = [f"Skipped above the table: {listing(cells[0] for _, cells in rows[:first])}."] * (
        first > 0
    )
    index, top = rows[first]
    top = [cell.strip() for cell in top]
    if header is None:
        header = _is_header(top, [cells for _, cells in rows[first + 1 :]])
    if not header:
        notes.append("The first row was read as ratings, not as a header (--header changes that).")
        return Heading(index, [unnamed(position) for position in range(len(top))], notes)
    names = [name or unnamed(position) for position, name in enumerate(top)]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"line {lines[index][0]}: more than one column is named {listing(repeated)}; "
            "rename them, or if this row holds ratings use --no-header"
        )
    return Heading(index + 1, names, notes)


def _is_title(cells: list[str], below: list[str], usual: int) -> bool:
    if _filled(cells) == 1 < usual:
        return not isinstance(canonical(cells[0]), int | float)
    # A title with commas in it has fewer cells than the header below it, and reads as prose.
    return _filled(cells) < min(usual, _filled(below)) and all(
        cell[:1] == " " for cell in cells[1 : _filled(cells)]
    )


def _is_header(top: list[str], below: list[list[str]]) -> bool:
    named = [canonical(cell) for cell in top[: _filled(top)]]
    if all(isinstance(cell, int | float | None) for cell in named):
        numbers = [cell for cell in named if cell is not None]
        ascending = len(numbers) > 1 and numbers == sorted(set(numbers))
        if ascending and named[0] is None:  # the corner of a table, or of a frame's index
            return True
        if ascending and numbers[0] in (0, 1) and numbers[-1] - numbers[0] == len(named) - 1:
            if len(numbers) > 2:
                return True
            raise InputError(
                f"the first row, {listing(top)}, could be names or ratings; use --header "
                "or --no-header"
            )
        return False
    labels = {canonical(cell) for cells in below for cell in cells[1:]}
    return not all(cell is None or cell in labels for cell in named[1:] or [object()])


def of_lines(lines: Sequence[Line], header: bool | None) -> Sheet:
    heading = heading_of(lines[:1000], header)
    names, rows = heading.names, []
    needed = max((n + 1 for n, name in enumerate(names) if name != unnamed(n)), default=len(names))
    needed -= 2 * (names[-2:] == ["Approve", "Reject"])  # MTurk leaves these out of its rows
    for number, cells in lines[heading.n_before :]:
        if not _filled(cells) and len(cells) < max(needed, 2):
            continue
        if len(cells) < needed or _filled(cells) > len(names):
            cause = "is it truncated?" if len(cells) < needed else "is a delimiter unquoted?"
            raise InputError(
                f"line {number} has {counted(len(cells), 'field')} where the first row has "
                f"{len(names)}; {cause} Give every row all its fields"
            )
        rows.append(cells[: len(names)] + [""] * (len(names) - len(cells)))
    if not rows:
        raise InputError(NO_ROWS)
    frame = pl.DataFrame(dict(zip(names, zip(*rows))), schema=dict.fromkeys(names, pl.String))
    return Sheet(frame, heading.notes)


def without_blank_rows(frame: pl.DataFrame) -> pl.DataFrame:
    if not all(column.has_nulls() for column in frame.iter_columns()):
        return frame
    return frame.filter(pl.any_horizontal(pl.all().is_not_null()))


def trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    """Without spaces around text, and with null for empty text and NaN."""
    return pl.DataFrame([_trimmed(column) for column in frame.iter_columns()])


def _trimmed(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return column.fill_nan(None)
    if column.dtype not in (pl.String, pl.Categorical):
        return column
    text = column.cast(pl.String).str.strip_chars()
    return text.set(text == "", None)


def column_of(name: str, values: Iterable[Any]) -> pl.Series:
    """A column from JSON values of any mix of types, as text or as lists of text."""

    def text(value: Any) -> str | None:
        return None if value is None else str(value)

    items = list(values)
    if not any(isinstance(item, list) for item in items):
        return pl.Series(name, [text(item) for item in items], pl.String)
    lists = [
        None if i is None else [text(x) for x in (i if isinstance(i, list) else [i])] for i in items
    ]
    return pl.Series(name, lists, pl.List(pl.String))
