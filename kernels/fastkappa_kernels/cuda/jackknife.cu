// Leave-one-out replicates. `totals` is 5 x studies and `losses` 5 x rows, in the order of Sums.

KERNEL leave_one_out(const double* totals, i64 n_studies, const double* losses, i64 n_rows,
                     const double* frequency, const int* study, double intercept, double slope,
                     double vanished, double undefined, double* out) {
    enum { DISAGREEMENT, MASS, CHANCE, LEFT, RIGHT };
    GRID_LOOP(row, n_rows) {
        double total[5], loss[5];
        for (int k = 0; k < 5; k++) total[k] = totals[k * n_studies + study[row]], loss[k] = losses[k * n_rows + row];
        double observed = total[DISAGREEMENT] / total[MASS];
        double product = total[CHANCE] / (total[LEFT] * total[RIGHT]);
        double expected = intercept + slope * product;
        // Working with the changes keeps their digits however large the sample is.
        double mass = total[MASS] - loss[MASS], left = total[LEFT] - loss[LEFT];
        double observed_change = (observed * loss[MASS] - loss[DISAGREEMENT]) / mass;
        double shrinkage = loss[LEFT] * total[RIGHT] + loss[RIGHT] * left;
        double expected_change = slope * (product * shrinkage - loss[CHANCE]) / (left * (total[RIGHT] - loss[RIGHT]));
        double after = expected + expected_change;
        bool defined = after > vanished * expected && mass > vanished * total[MASS];
        double change = (observed / expected * expected_change - observed_change) / after;
        out[row] = frequency[row] == 0 ? 0 : defined ? change : undefined;
    }
}
