"""Leave-one-out replicates."""

from __future__ import annotations

import numpy as np

from ..arrays import VANISHED, Array, Sums
from ..threads import Threaded
from .compiling import strided_kernel


@strided_kernel
def _leave_one_out(
    totals: Array,
    disagreement: Array,
    mass: Array,
    chance: Array,
    left: Array,
    right: Array,
    frequency: Array,
    study: Array,
    intercept: float,
    slope: float,
    out: Array,
) -> None:
    current = -1
    all_mass = all_left = all_right = observed = product = expected = ratio = 0.0
    for row in range(len(out)):
        if study[row] != current:
            current = study[row]
            all_mass, all_left, all_right = (
                totals[1, current],
                totals[3, current],
                totals[4, current],
            )
            observed = totals[0, current] / all_mass
            product = totals[2, current] / (all_left * all_right)
            expected = intercept + slope * product
            ratio = observed / expected
        # Working with the changes keeps their digits however large the sample is.
        mass_after, left_after = all_mass - mass[row], all_left - left[row]
        observed_change = (observed * mass[row] - disagreement[row]) / mass_after
        shrinkage = left[row] * all_right + right[row] * left_after
        expected_change = slope * (product * shrinkage - chance[row])
        expected_change /= left_after * (all_right - right[row])
        after = expected + expected_change
        if frequency[row] == 0:
            out[row] = 0.0
        elif after > VANISHED * expected and mass_after > VANISHED * all_mass:
            out[row] = (ratio * expected_change - observed_change) / after
        else:
            out[row] = np.nan


class Jackknife(Threaded):
    def leave_one_out(
        self,
        totals: Sums,
        losses: Sums,
        frequency: Array,
        study: Array,
        intercept: float,
        slope: float,
    ) -> Array:
        out, stacked = np.empty(len(frequency)), np.array(totals)

        def fill(rows: slice) -> None:
            by_row = (vector[rows] for vector in (*losses, frequency, study))
            _leave_one_out(stacked, *by_row, float(intercept), float(slope), out[rows])

        self.split(fill, len(out), 4 * len(out))
        return out
