"""Inferring a table's layout and columns where that is unambiguous, and asking where it is not."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ..data.suspicions import folded
from ..errors import InputError, counted, listing
from .columns import SAMPLE, Column, is_named, strangers
from .labels import is_nested, separator_of
from .request import Request
from .sheet import NO_ROWS, Sheet, unnamed, without_blank_rows

TOTALS = ("total", "totals", "sum", "all")


@dataclass
class Plan:
    """``values`` are the columns of ratings: the raters, the categories, or the one of labels."""

    layout: str
    subject: str | None
    rater: str | None
    values: list[str]
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def rows_of(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A blank row is a subject that nobody rated only where rows are all that name them."""
        return (
            frame if self.subject is None and self.layout != "table" else without_blank_rows(frame)
        )

    def describe(self) -> str:
        subject = "one to a row" if self.subject is None else listing([self.subject])
        parts = ["row labels " + subject if self.layout == "table" else "subjects " + subject]
        parts += [f"raters {listing([self.rater])}"] if self.rater else []
        role = {"wide": "raters", "counts": "categories", "table": "categories"}.get(
            self.layout, "labels"
        )
        return f"{self.layout} layout; " + "; ".join([*parts, f"{role} {listing(self.values, 40)}"])


def plan_of(sheet: Sheet, request: Request) -> Plan:
    sheet = replace(sheet, frame=without_blank_rows(sheet.frame))
    if sheet.frame.is_empty():
        raise InputError(NO_ROWS)
    names = sheet.frame.columns
    own_label = [] if sheet.export else [request.label]
    asked = [request.subject, request.rater, *own_label, request.by, request.nested_in]
    if unknown := [
        n for n in (*asked, *request.raters, *request.ignore) if n is not None and n not in names
    ]:
        raise InputError(f"there is no column {listing(unknown)}; there are {listing(names, 40)}")
    if sheet.export:
        return Plan("long", request.subject or names[0], request.rater or names[1], [names[2]])
    taken = {*asked, *request.ignore}
    n_rows = max(min(SAMPLE, 30_000 // len(names)), 200)
    free = [Column(sheet.frame[name], n_rows) for name in names if name not in taken]
    free = [
        c
        for c in free
        if not (
            c.name == unnamed(names.index(c.name))
            and sheet.frame[c.name].null_count() == len(sheet.frame)
        )
    ]

    if request.subject or any(
        is_named(c.name, "subject") and not _is_index(c, names) for c in free
    ):
        free = [column for column in free if not _is_index(column, names)]

    gaps = {folded(str(label)) for label in request.missing}
    headed = [c for c in free if c.starts_with_text and c.cells[0] not in gaps]
    if len(headed) > 1:
        raise InputError(
            f"the row below the header holds {listing(c.cells[0] for c in headed)} above numbers. "
            "If it is a second header or units, remove it; if it means no rating, use --missing"
        )

    layout = request.layout
    if layout is None and not request.raters:
        has_rater = request.rater or (
            len(free) > 1 and any(_is_rater_column(column) for column in free)
        )
        layout = "long" if has_rater else None
    if layout == "long":
        return _long(free, request)
    if request.rater or (request.label and layout not in (None, "lists")):
        raise InputError("--rater and --label are for the long layout; for wide data see --raters")
    if layout == "table" or (layout is None and _is_table(free, request)):
        return _table(free, request)
    return _by_rows(sheet, free, layout, request)


def _is_index(column: Column, names: list[str]) -> bool:
    """Whether it is the row numbers that pandas and R save beside a table."""
    return is_named(column.name, "index") or (column.name == unnamed(0) and unnamed(1) not in names)


def _is_rater_column(column: Column) -> bool:
    return is_named(column.name, "rater")


def _one(free: list[Column], role: str, given: str | None, *, or_last: bool = False) -> str:
    if given is None:
        found = [column for column in free if is_named(column.name, role)]
        if role == "subject" and len(found) > 1:  # a row's own number is no subject
            found = [column for column in found if not column.unique] or found
            if all(column.groups_like(found[0]) for column in found):
                found = found[:1]
        found = found or (free if or_last and len(free) == 1 else [])
        if len(found) != 1:
            choices = listing((column.name for column in found or free), 30) or "none is left"
            raise InputError(f"which column holds the {role}? Choose with --{role}: {choices}")
        given = found[0].name
    free[:] = [column for column in free if column.name != given]
    return given


def _long(free: list[Column], request: Request) -> Plan:
    anonymous = request.rater is None and not any(map(_is_rater_column, free))
    anonymous &= len(free) <= [request.subject, request.label].count(None)
    rater = None if anonymous else _one(free, "rater", request.rater)
    if request.subject is None and not any(is_named(column.name, "subject") for column in free):
        label = _one(free, "label", request.label)
        subject = _one(free, "subject", None, or_last=True)
    else:
        subject = _one(free, "subject", request.subject)
        label = _one(free, "label", request.label, or_last=True)
    if len({subject, rater, label}) < 3:
        raise InputError("--subject, --rater and --label must be different columns")
    return Plan("long", subject, rater, [label], _unused(free))


def _unused(columns: list[Column]) -> list[str]:
    return [f"Columns not used: {listing((c.name for c in columns), 20)}."] if columns else []


def _is_table(free: list[Column], request: Request) -> bool:
    if request.subject or request.label or request.raters or len(free) < 3:
        return False
    headers = Column(pl.Series([column.name for column in free[1:]]), len(free)).labels - set(
        TOTALS
    )
    rows = free[0].labels - set(TOTALS)
    return (
        (free[0].unique or request.by is not None)
        and len(rows) > 1
        and rows <= headers
        and len(headers) <= len(rows) + 1
        and all(c.whole for c in free[1:])
    )


def _table(free: list[Column], request: Request) -> Plan:
    subject = request.subject
    if (
        subject is None
        and free
        and (len(free) != len(free[0].cells) or not free[0].whole or _is_table(free, request))
    ):
        subject, free = free[0].name, free[1:]
    return _counted_columns("table", subject, free)


def _counted_columns(layout: str, subject: str | None, columns: list[Column]) -> Plan:
    totals = [column for column in columns if column.name.lower() in TOTALS]
    values = [column.name for column in columns if column not in totals]
    return Plan(layout, subject, None, values, _unused(totals))


def _by_rows(sheet: Sheet, free: list[Column], layout: str | None, request: Request) -> Plan:
    """The layouts with a row for each subject."""
    subject = request.subject
    chosen = [column for column in free if column.name in request.raters]
    free = [column for column in free if column not in chosen]
    if subject is None and (found := _subject(free, alone=bool(chosen or request.label))):
        subject, free = found.name, [column for column in free if column is not found]
    if chosen:
        return Plan(layout or "wide", subject, None, list(request.raters), _unused(free))
    if request.label:
        return _one_column(sheet, subject, request.label, free, layout, request)

    # Ids, text and what is named like a grouping are set aside, and the notes say so.
    odd = strangers(free)
    aside = [c for c in free if _is_no_rater(c, c in odd, counted=layout == "counts")]
    columns = [column for column in free if column not in aside]
    if len(columns) == 1 and layout in (None, "lists"):
        subject = subject or next((c.name for c in aside if is_named(c.name, "subject")), None)
        others = [column for column in aside if column.name != subject]
        return _one_column(sheet, subject, columns[0].name, others, layout, request)
    if layout == "lists":
        raise InputError(
            f"which column holds the lists? Choose with --label: {listing(c.name for c in free)}"
        )
    if len(columns) < 2:
        raise InputError(
            f"found {counted(len(columns), 'column')} of ratings among "
            f"{listing(sheet.frame.columns, 20)}; "
            "name them with --raters, or for long data use --subject, --rater and --label"
        )
    if layout == "counts" or (layout is None and _are_counts(columns)):
        plan = _counted_columns("counts", subject, columns)
    else:
        plan = _wide(subject, columns, aside)
    plan.notes += _unused(aside)
    return plan


def _subject(free: list[Column], alone: bool) -> Column | None:
    for column in free:
        if column.unique and is_named(column.name, "subject"):
            return column
    if not free or (len(free) < 2 and not alone):
        return None
    first = free[0]
    if not first.unique or (first.name != unnamed(0) and is_named(first.name, "one of the raters")):
        return None
    beside_names = first.name == unnamed(0) and any(
        c.name != unnamed(n) for n, c in enumerate(free)
    )
    stands_out = first in strangers(free) and (len(free) > 2 or not free[1].unique)
    return first if beside_names or first.counts_rows or stands_out else None


def _is_no_rater(column: Column, odd: bool, *, counted: bool) -> bool:
    if counted:
        return not column.numeric and len(column.labels) > 0.5 * len(column.filled) > 1
    if is_named(column.name, "one of the raters"):
        return False
    mostly_distinct = len(column.labels) > max(0.9 * len(column.filled), 3) and not column.numeric
    named = is_named(column.name, "subject") or is_named(column.name, "group")
    return odd and (named or mostly_distinct)


def _one_column(
    sheet: Sheet,
    subject: str | None,
    label: str,
    free: list[Column],
    layout: str | None,
    request: Request,
) -> Plan:
    column = sheet.frame[label]
    repeats = subject is not None and sheet.frame[subject].head(100 * SAMPLE).is_duplicated().any()
    if layout == "lists" or (
        not repeats and (is_nested(column) or request.separator or separator_of(column))
    ):
        return Plan("lists", subject, None, [label], _unused(free))
    if repeats and not free:
        return Plan("long", subject, None, [label])
    raise InputError(
        f"there is one column of ratings, {label!r}, among "
        f"{listing(sheet.frame.columns, 20)}; for long "
        "data give --subject and --rater, and for several labels in a cell --layout lists"
    )


def _are_counts(columns: list[Column]) -> bool:
    """Counts pull against each other, as their sum is fixed; raters who agree move together."""
    columns = [column for column in columns if column.name.lower() not in TOTALS]
    if not all(c.mostly_whole for c in columns) or all(
        is_named(c.name, "one of the raters") for c in columns
    ):
        return False
    numbers = np.array(
        [[cell if isinstance(cell, int) else 0 for cell in c.cells] for c in columns], np.float64
    )
    if numbers.max() < 2 or len(numbers) < 2 or not numbers.var(1).any():
        return False
    ratio = numbers.sum(0).var() / numbers.var(1).sum()
    written_zero = any(0 in column.labels for column in columns)
    if ratio < 0.25 and written_zero and (numbers.shape[1] >= 4 or ratio == 0):
        return True
    if (ratio < 0.7 and written_zero) or (ratio < 0.02 and numbers.shape[1] >= 4):
        raise InputError(
            f"the columns {listing(c.name for c in columns)} could be raters or counts "
            "by category; "
            "use --layout wide or --layout counts"
        )
    return False


def _wide(subject: str | None, columns: list[Column], aside: list[Column]) -> Plan:
    doubts = []
    cyclic = [c for c in columns if c.periodic and not is_named(c.name, "one of the raters")]
    if cyclic and len(columns) - len(cyclic) >= max(len(cyclic), 2):
        columns = [column for column in columns if column not in cyclic]
        doubts.append(
            f"{listing(c.name for c in cyclic)} repeat in a fixed cycle, as a design does, and "
            "were not taken for raters; --raters names the raters."
        )
    unsure = [
        c
        for c in strangers(columns)
        if not is_named(c.name, "one of the raters") or len(c.labels) > 1
    ]
    unsure += [
        c
        for c in columns
        if c not in unsure and (is_named(c.name, "group") or is_named(c.name, "subject"))
    ]
    if unsure:
        raise InputError(
            f"is {listing(c.name for c in unsure)} a rater? Its name or its labels are unlike the "
            "others'. Name the raters with --raters or the other columns with --ignore; for long "
            "data give --subject, --rater and --label"
        )
    for column in aside:
        if is_named(column.name, "subject") and len(column.labels) < len(column.filled):
            doubts.append(
                f"Values of {column.name!r} repeat, but each row counts as an independent subject; "
                "if rows are nested in it, use --nested-in."
            )
    return Plan("wide", subject, None, [column.name for column in columns], doubts=doubts)
