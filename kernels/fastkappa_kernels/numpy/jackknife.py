"""Leave-one-out replicates."""

from __future__ import annotations

import numpy as np

from ..arrays import VANISHED, Array, Sums, slices
from ..threads import Threaded, run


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
        out = np.empty(len(frequency))

        def fill(rows: slice) -> None:
            index = 0 if len(totals.mass) == 1 else study[rows]
            total = Sums(*(part[index] for part in totals))
            loss = Sums(*(part[rows] for part in losses))
            # Working with the changes keeps their digits however large the sample is.
            with np.errstate(all="ignore"):
                observed = total.disagreement / total.mass
                product = total.chance / (total.left * total.right)
                expected = intercept + slope * product
                mass, left = total.mass - loss.mass, total.left - loss.left
                observed_change = (observed * loss.mass - loss.disagreement) / mass
                shrinkage = loss.left * total.right + loss.right * left
                expected_change = slope * (product * shrinkage - loss.chance)
                expected_change /= left * (total.right - loss.right)
                after = expected + expected_change
                change = (observed / expected * expected_change - observed_change) / after
                defined = (after > VANISHED * expected) & (mass > VANISHED * total.mass)
            out[rows] = np.where(frequency[rows] > 0, np.where(defined, change, np.nan), 0)

        run(fill, slices(len(out), 1 << 15), self.threads)
        return out
