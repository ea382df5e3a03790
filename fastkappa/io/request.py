"""What the user said about a file. Whatever is None is inferred."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..data.long import DUPLICATES
from ..errors import InputError, check_choice

LAYOUTS = ("wide", "long", "counts", "table", "lists")


@dataclass(frozen=True)
class Request:
    layout: str | None = None
    subject: str | None = None
    rater: str | None = None
    label: str | None = None
    raters: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    by: str | None = None
    nested_in: str | None = None
    categories: Any = None
    missing: tuple[Any, ...] = ()
    duplicates: str | None = None
    keep_case: bool = False
    separator: str | None = None
    header: bool | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, (None, *LAYOUTS))
        check_choice("duplicates", self.duplicates, (None, *DUPLICATES))
        if self.separator == "":
            raise InputError("the separator between labels cannot be empty")
