// Bootstrap replicates. Replicates lie along the last axis, so that threads share a row.

// A draw depends on its replicate's key and its own number alone. Weights are whole numbers, so
// the order of the additions cannot change them.
KERNEL draw(const int* row, const int* study, const i64* start, i64 n_draws, const u64* keys,
            i64 count, double* weights) {
    GRID_LOOP(index, n_draws * count) {
        i64 place = index / count, replicate = index % count, first = start[study[place]];
        double scale = (double)(start[study[place] + 1] - first) / 9007199254740992.0;
        u64 state = scramble(keys[replicate] + (u64)(place - first) * GOLDEN);
        i64 pick = (i64)((double)(i64)(state >> 11) * scale);
        atomicAdd(weights + row[first + pick] * count + replicate, 1.0);
    }
}

// out[s] is the sum of amount[e] * weights[row[e]] over segment s. One thread adds a whole
// segment, so rounding does not follow the launch shape.
KERNEL segment_sums(const i64* start, const int* row, const double* amount, i64 n_segments,
                    const double* weights, i64 count, double* out) {
    GRID_LOOP(index, n_segments * count) {
        i64 segment = index / count, replicate = index % count;
        double total = 0;
        for (i64 entry = start[segment]; entry < start[segment + 1]; entry++)
            total += amount[entry] * weights[row[entry] * count + replicate];
        out[index] = total;
    }
}
