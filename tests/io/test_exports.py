"""Made-up exports that each hold x x / y y / x y, among the traps of their tool."""

import json
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

from tests.support import close

PAIRS = list(enumerate(["xx", "yy", "xy"]))


def check(report, export, *notes):
    assert report["coefficients"]["cohen_kappa"]["value"] == close(0.4)
    assert all(note in " ".join(report["read"]) for note in (export, *notes))


def test_label_studio(analyze, command):
    def annotation(who, label, **more):
        results = [
            {"from_name": "topic", "value": {"choices": [label]}},
            {"from_name": "stars", "value": {"rating": "xy".index(label) + 1}},
            {"from_name": "remark", "value": {"text": ["fine"]}},
        ]
        return {"completed_by": who, "result": results, **more}

    tasks = [
        {
            "id": n,
            "data": {"text": "...", "source": "web"},
            "annotations": [
                annotation(1, a),
                annotation({"id": 2}, b),
                annotation(3, "x", was_cancelled=True),
            ],
            "predictions": [annotation(9, "y")],
        }
        for n, (a, b) in PAIRS
    ]
    Path("f.json").write_text(json.dumps(tasks))
    assert "--label: 'topic', 'stars'" in command("analyze", "f.json")[2]
    for question in ("topic", "stars"):
        check(
            analyze("f.json", "--label", question), "Label Studio", "3 cancelled", "3 predictions"
        )
    assert list(analyze("f.json", "--label", "topic", "--by", "source")["groups"]) == ["web"]


def test_mturk_in_several_batches(analyze):
    rows = [
        (f"h{n}", f"w{w}", "Approved", label) for n, pair in PAIRS for w, label in enumerate(pair)
    ]
    frame = pd.DataFrame(
        [*rows, ("h0", "w7", "Rejected", "y")],
        columns=["HITId", "WorkerId", "AssignmentStatus", "Answer.topic"],
    )
    frame[:3].to_csv("a.csv", index=False)
    frame[3:].to_csv("b.csv", index=False)
    check(analyze("a.csv", "b.csv"), "MTurk", "1 rejected")
    # MTurk itself leaves its last two columns out of every row.
    Path("c.csv").write_text(frame.to_csv(index=False).replace("topic\n", "topic,Approve,Reject\n"))
    check(analyze("c.csv"), "MTurk")


@pytest.mark.parametrize("with_options", [False, True])
def test_prodigy(with_options, analyze):
    def example(n, who, label):
        said = (
            {"answer": "accept", "accept": [label]}
            if with_options
            else {"answer": {"x": "accept", "y": "reject"}[label]}
        )
        return {"_input_hash": -n, "_task_hash": n, "_annotator_id": who, **said}

    lines = [
        example(0, "A", "y"),
        *(example(n, who, label) for n, pair in PAIRS for who, label in zip("AB", pair)),
    ]
    lines.append(example(1, "C", "x") | {"answer": "ignore"})
    Path("f.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    check(analyze("f.jsonl"), "Prodigy", "1 ignored", "more than once")


@pytest.mark.parametrize("form", ["parquet", "jsonl", "csv", "nested"])
def test_argilla(form, analyze):
    users, states = ["u1", "u2", "u3"], ["submitted", "submitted", "draft"]
    records = [
        {
            "id": f"r{n}",
            "topic.responses": [*pair, "y"],
            "topic.responses.users": users,
            "topic.responses.status": states,
            "topic.suggestion": "x",
        }
        for n, pair in PAIRS
    ]
    if form == "nested":
        answers = [
            [
                dict(zip(("value", "user_id", "status"), row))
                for row in zip(r["topic.responses"], users, states)
            ]
            for r in records
        ]
        Path("f").write_text(
            json.dumps([{"id": n, "responses": {"topic": said}} for n, said in enumerate(answers)])
        )
    elif form == "csv":
        pd.DataFrame(records).to_csv("f", index=False)
    else:
        getattr(pl.DataFrame(records), "write_parquet" if form == "parquet" else "write_ndjson")(
            "f"
        )
    check(analyze("f"), "Argilla", "3 draft")
