"""``fastkappa analyze``."""

from __future__ import annotations

import argparse
import math
from dataclasses import replace
from typing import Any

from ..analysis import Analysis, analyse, analyse_group, fitting_names
from ..data.contents import Contents
from ..errors import InputError
from ..tables import from_records
from .arguments import (
    Parser,
    add_command,
    add_estimation,
    add_reading,
    options_of,
    request_of,
    weights_of,
)
from .output import print_json, print_table, say, say_how_read, say_notes

BELOW_THRESHOLD = 1


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "analyze", run, "show the coefficients that fit the ratings")
    reading = add_reading(parser)
    reading.add_argument("--by", metavar="COLUMN", help="analyse each group of rows apart")
    reading.add_argument(
        "--nested-in", metavar="COLUMN", help="the subjects' clusters, such as patients"
    )
    add_estimation(parser)
    add_results(parser)


def add_results(parser: Parser) -> None:
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help="print strict JSON")
    group.add_argument(
        "--fail-under",
        type=float,
        metavar="K",
        help="exit with 1 if the first coefficient's interval reaches below K, or is undefined",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..io.formats import naming
    from ..io.reading import Reading
    from ..io.sources import find

    request, options, paths = request_of(arguments), options_of(arguments), find(arguments.files)
    check_threshold(arguments)
    reading = Reading.of(paths, request, options.engine)
    if request.by is None:
        contents = reading.whole()
        with naming(*paths):
            return show(contents, arguments, reading.nesting(reading.sheet.frame))

    overall, weights = reading.overall(), weights_of(arguments)
    say_how_read(overall)
    names, groups = arguments.coefficient or fitting_names(overall), {}
    for name, frame, group in reading.groups(overall):
        own = replace(options, nested_in=reading.nesting(frame))
        groups[name] = analyse_group(group, weights, arguments.level, own, names)
        groups[name].notes[:0] = group.notes if group else ()
    return show_groups(groups, overall, arguments)


def check_threshold(arguments: argparse.Namespace) -> None:
    threshold = arguments.fail_under
    if threshold is not None and not -1 <= threshold <= 1:
        raise InputError(f"--fail-under is {threshold}; it must be from -1 to 1")
    if threshold is not None and arguments.method == "none":
        raise InputError("--fail-under needs an interval, so it cannot go with --method none")


def show(contents: Contents, arguments: argparse.Namespace, nested_in: Any = None) -> int:
    say_how_read(contents)
    options = replace(options_of(arguments), nested_in=nested_in)
    analysis = analyse(
        contents, weights_of(arguments), arguments.level, options, arguments.coefficient
    )
    if arguments.json:
        print_json(analysis.to_dict() | _about(contents))
    else:
        print_table(analysis.table())
    say_notes(analysis.notes)
    return _verdict({"": analysis}, arguments.fail_under)


def show_groups(
    groups: dict[str, Analysis], overall: Contents, arguments: argparse.Namespace
) -> int:
    if arguments.json:
        print_json(
            {"groups": {name: group.to_dict() for name, group in groups.items()}} | _about(overall)
        )
    else:
        rows = [
            {"group": name, "subjects": group.lead.n_subjects} | row
            for name, group in groups.items()
            for row in group.rows()
        ]
        print_table(from_records(rows))
    say_notes(f"{name}: {note}" for name, group in groups.items() for note in group.notes)
    return _verdict(groups, arguments.fail_under)


def _about(contents: Contents) -> dict[str, Any]:
    return {"read": contents.notes, "warnings": contents.doubts}


def _verdict(groups: dict[str, Analysis], threshold: float | None) -> int:
    failed = {
        n: g.lead
        for n, g in groups.items()
        if threshold is not None and not g.lead.ci[0] >= threshold
    }
    for name, lead in failed.items():
        low = (
            "is undefined"
            if math.isnan(lead.ci[0])
            else f"is {lead.ci[0]:.4f}, under {threshold:g}"
        )
        say(f"failed: {name and name + ': '}the lower end of the interval of {lead.name} {low}")
    return BELOW_THRESHOLD if failed else 0
