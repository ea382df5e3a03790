"""Simulated raters with a known kappa, studies of the estimators, and planning."""

from ._batch import Batch
from ._models import CommonCorrelation, ConfusionMatrices, ExplicitTable, LatentNormal, RaterModel
from ._planning import Plan, plan
from ._runner import run

__all__ = [
    "Batch",
    "CommonCorrelation",
    "ConfusionMatrices",
    "ExplicitTable",
    "LatentNormal",
    "Plan",
    "RaterModel",
    "plan",
    "run",
]
