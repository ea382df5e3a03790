"""The options that several commands share."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from fastkappa_kernels.selection import NAMES as BACKENDS

from ..coefficients.designs import DESIGNS, LEVELS
from ..coefficients.weighting import NAMES as WEIGHTS
from ..data.long import DUPLICATES
from ..errors import InputError, listing
from ..inference.options import INTERVALS, METHODS, Options
from ..io.request import LAYOUTS, Request

Parser = argparse.ArgumentParser


def add_command(commands: Any, name: str, run: Callable[[Any], int | None], summary: str) -> Parser:
    # Without abbreviations, a new option cannot change what an old command line means.
    parser = commands.add_parser(
        name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False
    )
    parser.set_defaults(run=run)
    return parser


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in next(csv.reader([text], skipinitialspace=True), []))


def add_reading(parser: Parser) -> Any:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a file, folder or glob; - is standard input"
    )
    group = parser.add_argument_group("reading (inferred where that is unambiguous)")
    add = group.add_argument
    names: dict[str, Any] = {"type": _names, "default": (), "metavar": "A,B"}
    add("--layout", choices=LAYOUTS)
    add("--subject", metavar="COLUMN", help="the subjects' ids")
    add("--rater", metavar="COLUMN", help="the raters' ids, in long data")
    add("--label", metavar="COLUMN", help="the labels, in long data; the question, in an export")
    add("--raters", **names, help="the raters' columns, in wide data")
    add("--ignore", **names, help="columns to leave out")
    add("--categories", type=_names, metavar="A,B,C", help="all the labels, in order")
    add("--missing", **names, help="more labels that mean no rating")
    add("--duplicates", choices=DUPLICATES, help="what to keep when a rater rated a subject twice")
    add("--keep-case", action="store_true", help="keep labels apart that differ only in case")
    add("--separator", metavar="TEXT", help="what parts several labels in one cell")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1250")
    return group


def add_engine(parser: Any) -> None:
    parser.add_argument("--backend", choices=("auto", *BACKENDS), default="auto")
    parser.add_argument("--threads", type=int, metavar="N")


def add_weights(parser: Any) -> None:
    parser.add_argument(
        "--weights", metavar="W", help=f"{', '.join(WEIGHTS)}, or a CSV file with a matrix"
    )


def add_estimation(parser: Parser) -> Any:
    group = parser.add_argument_group("estimation")
    add = group.add_argument
    add_weights(group)
    add("--level", choices=LEVELS, help="the level of measurement for alpha")
    add(
        "--coefficient",
        action="append",
        default=[],
        choices=DESIGNS,
        metavar="NAME",
        help="a function's name, such as fleiss_kappa; may be repeated",
    )
    add("--method", choices=[method or "none" for method in METHODS], default="jackknife")
    add("--interval", choices=INTERVALS, default="score")
    add("--confidence-level", type=float, default=0.95, metavar="P")
    add("--n-resamples", type=int, default=2000, metavar="N", help="bootstrap replicates")
    add("--n-groups", type=int, default=20, metavar="N", help="groups of the grouped jackknife")
    add("--seed", type=int, metavar="S")
    add_engine(group)
    return group


def request_of(arguments: argparse.Namespace) -> Request:
    given = vars(arguments)
    return Request(
        **{field.name: given[field.name] for field in fields(Request) if field.name in given}
    )


def options_of(arguments: argparse.Namespace) -> Options:
    given = vars(arguments) | {"rng": getattr(arguments, "seed", None), "nested_in": None}
    if given.get("method") == "none":
        given["method"] = None
    return Options(
        **{field.name: given[field.name] for field in fields(Options) if field.name in given}
    )


def weights_of(arguments: argparse.Namespace) -> Any:
    given = arguments.weights
    if given is None or given in (*WEIGHTS, "unweighted"):
        return given
    if not Path(given).is_file():
        raise InputError(f"--weights {given!r} is neither a file nor one of {listing(WEIGHTS, 20)}")
    try:
        lines = Path(given).read_text("utf-8-sig").split("\n")
        return [[float(cell) for cell in line.split(",")] for line in lines if line.strip()]
    except ValueError:
        raise InputError(
            f"{given}: weights must be numbers between commas, with no header"
        ) from None
