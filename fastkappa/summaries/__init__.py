"""Ratings reduced to patterns that add up: for streams, job arrays and clusters."""
