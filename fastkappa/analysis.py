"""The coefficients that fit a design, as the command line and the report show them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .coefficients.designs import DESIGNS, Design
from .data.contents import Contents
from .errors import NoPairsError, counted
from .inference.estimate import agreement
from .inference.options import Options
from .results import Agreement, summary_row
from .tables import Table, from_records

_MEASUREMENTS_FROM = 100  # distinct values, when they are not whole numbers
_LEVEL_WEIGHTS = {"interval": "quadratic", "ratio": "ratio", "jaccard": "jaccard", "masi": "masi"}


@dataclass(frozen=True)
class Analysis:
    """The first of the results is the coefficient that fits best."""

    results: dict[str, Agreement]
    notes: list[str] = field(default_factory=list)

    @property
    def lead(self) -> Agreement:
        return next(iter(self.results.values()))

    def to_dict(self) -> dict[str, Any]:
        lead = self.lead
        return {
            "n_subjects": lead.n_subjects,
            "n_left_out": lead.n_left_out,
            "n_raters": lead.n_raters,
            "n_categories": lead.n_categories,
            "recommended": lead.name,
            "coefficients": {name: result.to_dict() for name, result in self.results.items()},
            "notes": self.notes,
        }

    def rows(self) -> list[dict[str, Any]]:
        same = "fleiss_kappa" if "scott_pi" in self.results else None
        shown = (result for name, result in self.results.items() if name != same)
        return [{"coefficient": DESIGNS[r.name].title} | summary_row(r) for r in shown]

    def table(self) -> Table:
        lead = self.lead
        raters = "unnamed raters" if lead.n_raters is None else counted(lead.n_raters, "rater")
        title = f"{counted(lead.n_subjects, 'subject')}, {raters}, "
        title += counted(lead.n_categories, "category", "categories")
        how = (
            f"{lead.method} standard errors, {lead.interval} intervals"
            if lead.method
            else "no standard errors"
        )
        return from_records(self.rows(), title, [f"The first row fits this design best; {how}."])


def are_measurements(contents: Contents) -> bool:
    labels = contents.scale.labels
    return (
        len(labels) > _MEASUREMENTS_FROM and labels.dtype.kind == "f" and bool(np.any(labels % 1))
    )


def fitting_names(contents: Contents) -> list[str]:
    others = ["krippendorff_alpha", "gwet_ac", "brennan_prediger"]
    if are_measurements(contents):
        return ["upsilon", "krippendorff_alpha"]
    if contents.raters is None:
        return ["fleiss_kappa", *others, "cluster_kappa"]
    if len(contents.raters) == 2:
        return ["cohen_kappa", "scott_pi", "fleiss_kappa", *others]
    complete = getattr(contents.store, "complete", False)
    pair = ["conger_kappa", "fleiss_kappa"]
    return [
        *(pair if contents.has_panel else pair[::-1]),
        *others,
        *["cluster_kappa"] * (not complete),
    ]


def design_for(name: str, weights: Any, level: str | None) -> Design:
    if name == "upsilon":
        return DESIGNS[name]()
    if name == "krippendorff_alpha" and level is not None:
        return DESIGNS[name](level=level)  # type: ignore[call-arg]
    return DESIGNS[name](_LEVEL_WEIGHTS.get(level or "") if weights is None else weights)


def analyse(
    contents: Contents, weights: Any, level: str | None, options: Options, names: Sequence[str] = ()
) -> Analysis:
    notes = []
    if are_measurements(contents) and not names and weights is None and level is None:
        level = "interval"
        notes.append("The ratings are real numbers, so they are compared by squared differences.")
    if level == "ordinal" and weights is None and len(names) != 1:
        notes.append("The ordinal level applies to alpha alone; --weights sets the others'.")
    if (
        len(contents.scale)
        and isinstance(contents.scale.labels[0], frozenset)
        and weights is level is None
    ):
        notes.append(
            "Sets of labels agree only if equal; --weights jaccard or masi gives partial credit."
        )
    bare = replace(contents, notes=())
    results = {
        name: agreement(bare, design_for(name, weights, level), options)
        for name in names or fitting_names(contents)
    }
    for result in results.values():
        notes += [f"{DESIGNS[result.name].title} is undefined: {result.reason}."] * bool(
            result.reason
        )
        notes += result.notes
    return Analysis(results, list(dict.fromkeys(notes)))


def analyse_group(
    contents: Contents | None,
    weights: Any,
    level: str | None,
    options: Options,
    names: Sequence[str],
) -> Analysis:
    """As `analyse`, but a group with nothing to compare is undefined, so that the others go on."""
    reason = "no subject was rated twice"
    if contents is not None and (contents.raters is None or len(contents.raters) > 1):
        with suppress(NoPairsError):
            return analyse(contents, weights, level, options, names)
    known = {
        "ci": (np.nan, np.nan),
        "n_subjects": 0,
        "n_left_out": contents.n_subjects if contents else 0,
        "n_raters": len(contents.raters) if contents and contents.raters else None,
        "n_categories": len(contents.scale) if contents else 0,
        "confidence_level": options.confidence_level,
        "backend": options.engine.for_work(0).name,
        "reason": reason,
        "notes": (),
        "details": {},
    }
    blank: dict[str, Any] = {
        f.name: np.nan if f.type == "float" else None for f in fields(Agreement)
    }
    results = {name: Agreement(**blank | known | {"name": name}) for name in names}
    return Analysis(results, [f"Undefined: {reason}."])
