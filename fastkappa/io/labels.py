"""Labels as they are typed in files: gaps in many spellings, letter case, lists in a cell."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import polars as pl

from ..data.factors import objects
from ..data.scale import as_list, canonical
from ..data.suspicions import folded
from ..errors import InputError, listing
from .request import Request

MISSING = frozenset(["na", "n/a", "#n/a", "<na>", "nan", "null", ".", ""])
"""Lower-case spellings of a gap. "None" is not among them: it can be a real grade."""

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+", re.ASCII)
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_SEPARATORS = "|;, "


def is_nested(column: pl.Series) -> bool:
    if column.dtype == pl.String:
        cells = column.drop_nulls().head(100)
        return (
            len(cells) > 0
            and bool(cells.str.contains(r"^\[.*\]$").all())
            and bool(cells.str.contains(r"[,'\x22]").any())
        )
    return isinstance(column.dtype, pl.List | pl.Array)


def separator_of(column: pl.Series) -> str | None:
    cells = column.cast(pl.String).drop_nulls().head(1000)
    return next(
        (s for s in _SEPARATORS if cells.str.contains(s, literal=True).sum() > len(cells) / 2), None
    )


def as_lists(column: pl.Series, separator: str | None) -> list[list[Any] | None]:
    if isinstance(column.dtype, pl.List | pl.Array):
        return column.to_list()
    cells = column.cast(pl.String).to_list()
    split = {cell: _split(cell, separator) for cell in set(cells) - {None}}
    return [split.get(cell) for cell in cells]


def _split(cell: str, separator: str | None) -> list[Any]:
    if cell.startswith("[") and cell.endswith("]"):
        try:
            # NumPy prints a list without commas, and Python would join its strings.
            return list(ast.literal_eval(re.sub(r"'\s+'", "', '", cell).replace("null", "None")))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            cell, separator = cell[1:-1], separator or ("," if "," in cell else " ")
    return [part.strip() for part in cell.split(separator)] if separator else [cell]


class Speller:
    """Gives each label one spelling, the same in every column and every part of a file."""

    def __init__(self, request: Request) -> None:
        self._request = request
        declared = [
            label for label in map(canonical, as_list(request.categories)) if isinstance(label, str)
        ]
        self._declared = set(declared)
        self._absent = {self._key(label) for label in request.missing if isinstance(label, str)}
        self._usual = {self._key(label): label for label in declared}
        self._changed: Counter[tuple[str, str | None]] = Counter()
        self._commas = False

    def _key(self, text: str) -> str:
        return text if self._request.keep_case else folded(text)

    def _spell(self, counts: Counter[str]) -> dict[str, str | None]:
        """New spellings, for the labels that need one. The commonest spelling is kept."""
        words = [
            t
            for t in counts
            if isinstance(canonical(t), str) and not self._is_gap(t) and t not in self._declared
        ]
        if words and all(_INFINITY.fullmatch(word) for word in words):
            raise InputError(
                f"a rating is infinite, {listing(words)}; if it means none, use --missing"
            )
        commas = all(_DECIMAL_COMMA.fullmatch(word) for word in words)
        changes: dict[str, str | None] = {}
        for text, count in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
            if text in self._declared:
                continue
            if self._is_gap(text):
                changes[text] = None
            elif commas and "," in text:
                changes[text], self._commas = text.replace(",", "."), True
                continue
            elif (usual := self._usual.setdefault(self._key(text), text)) != text:
                changes[text] = usual
            if text in changes:
                self._changed[text, changes[text]] += count
        return changes

    def _is_gap(self, text: str) -> bool:
        return text.lower() in MISSING or self._key(text) in self._absent

    def columns(self, columns: list[pl.Series], *, split: bool = True) -> list[Any]:
        """The columns with their labels spelled alike; as sets if a rating has several."""
        separator = self._request.separator
        if split and (separator or any(map(is_nested, columns))):
            return self._sets([as_lists(column, separator) for column in columns])
        for column in columns:
            if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
                raise InputError(f"column {column.name!r} holds {column.dtype}, not labels")
        counts: Counter[str] = Counter()
        for column in columns:
            if column.dtype == pl.String:
                counts.update(dict(column.drop_nulls().alias("label").value_counts().iter_rows()))
        changes = self._spell(counts)
        return [c.replace(changes) if changes and c.dtype == pl.String else c for c in columns]

    def _sets(self, columns: list[list[list[Any] | None]]) -> list[Any]:
        cells = (cell for column in columns for cell in column if cell)
        changes = self._spell(Counter(x for cell in cells for x in cell if isinstance(x, str)))

        def as_set(cell: list[Any] | None) -> frozenset[Any] | None:
            labels = frozenset(
                changes.get(x, x) if isinstance(x, str) else canonical(x) for x in cell or ()
            ) - {None}
            return labels if labels or cell == [] else None

        try:
            return [objects([as_set(cell) for cell in column]) for column in columns]
        except TypeError:
            raise InputError("a list of labels must hold only numbers and text") from None

    def notes(self) -> list[str]:
        def shown(changes: Iterable[tuple[str, str | None]]) -> str:
            texts = [
                (
                    f"{listing([old])}{'' if new is None else ' as ' + listing([new])} "
                    f"({self._changed[old, new]:,})"
                )
                for old, new in changes
            ]
            return ", ".join(texts[:20]) + ", ..." * (len(texts) > 20)

        notes = ["Commas in numbers were read as decimal commas."] * self._commas
        if gaps := shown(change for change in self._changed if change[1] is None):
            notes.append(f"Read as missing, beside empty cells: {gaps}.")
        if merged := shown(change for change in self._changed if change[1] is not None):
            notes.append(
                f"Read {merged}: they differ only in case or Unicode form (--keep-case keeps "
                "them apart)."
            )
        return notes
