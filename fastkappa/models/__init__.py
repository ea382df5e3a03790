"""Several kappas at once: tests, pooling, and Landis and Koch's weighted least squares."""

from ._bias import rater_bias, stuart_maxwell
from ._kappas import Kappas, Pooled, equal, joint, stratified_kappa
from ._least_squares import ChiSquare, Estimates, Fit

__all__ = [
    "ChiSquare",
    "Estimates",
    "Fit",
    "Kappas",
    "Pooled",
    "equal",
    "joint",
    "rater_bias",
    "stratified_kappa",
    "stuart_maxwell",
]
