"""Exports of annotation tools, each turned into subject, rater and label columns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import polars as pl

from ..errors import InputError, counted, listing
from .labels import as_lists
from .request import Request
from .sheet import Sheet, column_of

Record = dict[str, Any]


def choose(questions: Iterable[str], asked: str | None, what: str, prefix: str = "") -> str:
    known = list(dict.fromkeys(questions))
    for name in (asked, f"{prefix}{asked}", asked and asked.removesuffix(".responses")):
        if name in known:
            return name
    if asked is None and len(known) == 1:
        return known[0]
    if not known:
        raise InputError(f"the export holds no {what}")
    raise InputError(f"which {what}? Choose with --label: {listing(known, 30)}")


def _left_out(number: int, noun: str) -> list[str]:
    return [f"Left out: {counted(number, noun)}."] if number else []


def _sheet(
    export: str,
    names: list[str],
    rows: list[tuple[Any, ...]],
    notes: list[str],
    others: list[Record],
) -> Sheet:
    """``others`` holds each row's further fields, so that they can be grouped by."""
    if not rows:
        raise InputError(f"the {export} export holds no usable answer")
    subjects, raters, labels = zip(*rows)
    if all(len(label) == 1 for label in labels if isinstance(label, list)):
        labels = tuple(label[0] if isinstance(label, list) else label for label in labels)
    columns = [column_of(*named) for named in zip(names, (subjects, raters, labels))]
    for name in dict.fromkeys(name for other in others for name in other if name not in names):
        values = [other.get(name) for other in others]
        if not any(isinstance(value, dict | list) for value in values):
            columns.append(column_of(name, values))
    return Sheet(pl.DataFrame(columns), notes, export)


def label_studio(tasks: list[Record], asked: str | None) -> Sheet:
    every = [(task, done) for task in tasks for done in task.get("annotations") or []]
    kept = [(task, done) for task, done in every if not done.get("was_cancelled")]
    answers = [
        (task, done["completed_by"], result["from_name"], result["value"][kind])
        for task, done in kept
        for result in done.get("result") or []
        for kind in ("choices", "rating", "number")
        if kind in (result.get("value") or {})
    ]
    question = choose(
        (name for _, _, name, _ in answers), asked, "question with choices or a rating"
    )
    answers = [answer for answer in answers if answer[2] == question]
    rows = [
        (task["id"], who["id"] if isinstance(who, dict) else who, label)
        for task, who, _, label in answers
    ]
    notes = _left_out(len(every) - len(kept), "cancelled annotation")
    notes += _left_out(max(len(kept) - len(rows), 0), "unanswered annotation")
    notes += _left_out(sum(len(task.get("predictions") or []) for task in tasks), "prediction")
    others = [answer[0].get("data") or {} for answer in answers]
    return _sheet("Label Studio", ["id", "completed_by", question], rows, notes, others)


def prodigy(examples: list[Record], asked: str | None) -> Sheet:
    has_options = any("accept" in example for example in examples)
    field = choose(["accept", "answer"], asked or ("accept" if has_options else "answer"), "field")
    usable = ("accept",) if field == "accept" else ("accept", "reject")
    kept = [example for example in examples if example["answer"] in usable]
    # One input may be shown with several labels to accept or reject: then each is a subject.
    shown = {(example["_input_hash"], str(example.get("label"))) for example in kept}
    subject = "_input_hash" if len(shown) == len(dict(shown)) else "_task_hash"
    rows = [(e[subject], e.get("_annotator_id") or e["_session_id"], e.get(field)) for e in kept]
    notes = _left_out(
        len(examples) - len(kept),
        "ignored or rejected example" if has_options else "ignored example",
    )
    others = [example.get("meta") or {} for example in kept]
    return _sheet("Prodigy", [subject, "_annotator_id", field], rows, notes, others)


def nested_argilla(records: list[Record]) -> list[Record]:
    """Argilla's nested records, in the flat form that it gives to a dataset."""
    fields = {"": "value", ".users": "user_id", ".status": "status"}
    return [
        {"id": record["id"]}
        | {
            f"{question}.responses{suffix}": [response.get(key) for response in responses]
            for question, responses in record["responses"].items()
            for suffix, key in fields.items()
        }
        for record in records
    ]


def recognise(sheet: Sheet, request: Request) -> Sheet:
    """The exports that come as tables."""
    columns = sheet.frame.columns
    if sheet.export or request.layout not in (None, "long"):
        return sheet
    if {"HITId", "WorkerId"} <= set(columns) and any(c.startswith("Answer.") for c in columns):
        return _mturk(sheet, request.label)
    if "id" in columns and any(column.endswith(".responses.users") for column in columns):
        return _argilla(sheet, request.label)
    return sheet


def _mturk(sheet: Sheet, asked: str | None) -> Sheet:
    frame = sheet.frame
    answers = [name for name in frame.columns if name.startswith("Answer.")]
    names = ["HITId", "WorkerId", choose(answers, asked, "answer column", "Answer.")]
    if "AssignmentStatus" in frame.columns:
        status = frame["AssignmentStatus"].cast(pl.String).str.to_lowercase()
        frame = frame.filter(status.ne_missing("rejected"))
    notes = sheet.notes + _left_out(len(sheet.frame) - len(frame), "rejected assignment")
    order = dict.fromkeys([*names, *frame.columns])
    return Sheet(pl.DataFrame([frame[name] for name in order]), notes, "MTurk")


def _argilla(sheet: Sheet, asked: str | None) -> Sheet:
    frame, suffix = sheet.frame, ".responses.users"
    questions = (name.removesuffix(suffix) for name in frame.columns if name.endswith(suffix))
    name = choose(questions, asked, "question") + ".responses"
    if name not in frame.columns:
        raise InputError(f"the Argilla export has no column {name!r}")
    users, labels, statuses = (
        as_lists(frame[column], None) if column in frame.columns else [None] * len(frame)
        for column in (f"{name}.users", name, f"{name}.status")
    )
    rows, others, n_unsent = [], [], 0
    for record, who, said, status in zip(frame.iter_rows(named=True), users, labels, statuses):
        who, said = who or [], said or []
        if len(who) != len(said) or len(status or who) != len(who):
            raise InputError(f"record {record['id']!r} has unequal numbers of users and responses")
        for user, label, state in zip(who, said, status or [None] * len(who)):
            if state in (None, "submitted"):
                rows.append((record["id"], user, label))
                others.append(record)
            else:
                n_unsent += 1
    notes = sheet.notes + _left_out(n_unsent, "draft or discarded response")
    return _sheet("Argilla", ["id", f"{name}.users", name], rows, notes, others)
