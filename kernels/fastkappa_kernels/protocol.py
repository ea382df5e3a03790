"""What a back end must do. Every result is a NumPy array on the host."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

from .arrays import Array, ByRater, Found, Grid, Margins, Profiles, RaterChance, Rows, Sums
from .urn import Urn

Resampler = Callable[[int, int], list[Array]]
"""Maps (first replicate, how many) to one replicates x studies x columns array per feature."""


class BackendError(RuntimeError):
    """A back end that was asked for by name cannot run here."""


class Backend(Protocol):
    name: str
    threads: int

    # counts

    def scan(self, values: Any) -> Found | None:
        """The distinct values of a matrix, or None unless they are whole and within MAX_SPAN."""

    def encode(self, grid: Grid) -> Array:
        """The int32 code of every rating, subjects x raters."""

    def row_sums(self, grid: Grid, table: Array) -> Array:
        """Each subject's sum of ``table[rater, code]``. A table of one row serves all raters."""

    def tally(self, grid: Grid, table: Array) -> tuple[Array, Array]:
        """The distinct ``row_sums`` of a non-negative int64 table, ascending, and their counts."""

    def rater_counts(self, grid: Grid) -> Array:
        """How often each rater used each category."""

    def count_rows(
        self, start: Array, code: Array, amount: Array, n_categories: int
    ) -> tuple[Array, Array, Array]:
        """Add up positive int64 amounts by row and code, skipping gaps: (start, code, total)."""

    # sums

    def column_sums(self, rows: Rows, factor: Array, study: Array, n_studies: int) -> Array:
        """The sum of ``factor * row`` in each study, studies x columns."""

    def row_dots(self, rows: Rows, table: Array, study: Array) -> Array:
        """Each row times its study's row of the table."""

    def row_quadratics(self, rows: Rows, right: Array, matrix: Array | None) -> Array:
        """x' V y for each row x, where y has the weights ``right``. No matrix means nominal."""

    # pairs

    def row_disagreements(self, grid: Grid, matrix: Array | None) -> Array:
        """Each subject's distance summed over its ordered pairs of ratings."""

    def pair_counts(self, grid: Grid) -> Array:
        """The two-way table of every two raters, [a, b, i, j], filled where a < b."""

    def rater_chance(
        self, profiles: Profiles, by_rater: ByRater, frequency: Array, share: Array, of: Margins
    ) -> RaterChance:
        """Sum ``frequency * share * mean_a' V mean_b`` over the rater pairs of every row.

        Also gives what that sum loses with one subject fewer, its derivative by the subject's
        frequency, and the null variance of the observed sum minus this one.
        """

    # jackknife

    def leave_one_out(
        self,
        totals: Sums,
        losses: Sums,
        frequency: Array,
        study: Array,
        intercept: float,
        slope: float,
    ) -> Array:
        """How the coefficient changes without one subject of each row; NaN where undefined."""

    # bootstrap

    def resampler(self, features: list[Rows], urn: Urn) -> Resampler:
        """Prepare to sum the features over resampled subjects. The result uses one thread."""
