"""Uncertainty and tests, written once for every coefficient."""
