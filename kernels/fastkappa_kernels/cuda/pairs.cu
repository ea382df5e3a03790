// Sums over pairs of raters.

KERNEL row_disagreements(const int* codes, i64 n_rows, i64 n_raters, const double* matrix,
                         i64 width, double* out) {
    GRID_LOOP(row, n_rows) {
        double total = 0;
        for (i64 a = 1; a < n_raters; a++) {
            int i = codes[a * n_rows + row];
            for (i64 b = 0; b < a && i >= 0; b++) {
                int j = codes[b * n_rows + row];
                if (j >= 0) total += apart(matrix, width, i, j);
            }
        }
        out[row] = 2 * total;
    }
}

// planes[word, rater, code]. Bit k of a word is subject k * n_words + word, so that reads coalesce.
KERNEL set_planes(const int* codes, i64 n_rows, i64 n_raters, i64 n_categories, i64 n_words,
                  u64* planes) {
    GRID_LOOP(index, n_raters * n_words) {
        i64 rater = index / n_words, word = index % n_words;
        for (i64 bit = 0, row = word; row < n_rows; bit++, row += n_words) {
            int code = codes[rater * n_rows + row];
            if (code >= 0) planes[(word * n_raters + rater) * n_categories + code] |= 1ULL << bit;
        }
    }
}

KERNEL count_planes(const u64* planes, i64 n_raters, i64 n_categories, i64 n_words, i64* out) {
    i64 width = n_raters * n_categories;
    GRID_LOOP(index, width * width) {
        i64 one = index / width, other = index % width;
        i64 a = one / n_categories, b = other / n_categories, total = 0;
        if (a >= b) continue;
        for (i64 word = 0; word < n_words; word++)
            total += __popcll(planes[word * width + one] & planes[word * width + other]);
        out[((a * n_raters + b) * n_categories + one % n_categories) * n_categories + other % n_categories] += total;
    }
}

// A function of a rating: a vector over the categories or, for measurements, a quadratic.
__device__ inline double at(const double* function, int code, const double* values, i64 n_values) {
    if (!n_values) return function[code];
    return function[0] + values[code] * (function[1] + values[code] * function[2]);
}

// A block takes one rater at a time, as the other back ends do. Its scratch, which starts at 0,
// holds three numbers for each possible partner and then the partners' summed pull.
KERNEL rater_chance(const i64* start, const int* rater, const int* code, const i64* own_start,
                    const int* own_row, const int* own_code, const double* frequency,
                    const double* share, const double* size, const double* inverse,
                    const int* side, const double* mean, const double* pull, const double* half,
                    const double* matrix, i64 matrix_width, const double* values, i64 n_values,
                    i64 n_raters, i64 width, double* scratch, int* partner_lists,
                    double* out_total, double* out_null, double* out_loss, double* out_slope) {
    __shared__ u64 n_partners;
    __shared__ double total, null;
    double* overlap = scratch + blockIdx.x * (3 * n_raters + width);
    double *overlap_squared = overlap + n_raters, *chance = overlap + 2 * n_raters;
    double* partner_pull = overlap + 3 * n_raters;
    int* partners = partner_lists + blockIdx.x * n_raters;

    for (i64 a = blockIdx.x; a < n_raters; a += gridDim.x) {
        const i64 first = own_start[a], n_own = own_start[a + 1] - first;
        const double *own_mean = mean + a * width, part = 1 / (size[a] > 1 ? size[a] : 1);
        if (threadIdx.x == 0) n_partners = 0, total = 0, null = 0;
        __syncthreads();

        BLOCK_LOOP(k, n_own) {
            int row = own_row[first + k];
            double c = share[row], weight = frequency[row] * c;
            for (i64 entry = start[row]; entry < start[row + 1] && weight > 0; entry++) {
                int b = rater[entry];
                if (side[b] == side[a]) continue;
                if (atomicAdd(overlap + b, weight) == 0) partners[atomicAdd(&n_partners, 1ULL)] = b;
                atomicAdd(overlap_squared + b, weight * c);
            }
        }
        __syncthreads();

        double own_total = 0, own_null = 0;
        BLOCK_LOOP(k, (i64)n_partners) {
            i64 b = partners[k];
            double both = 0, variance = 0;
            for (i64 d = 0; d < width; d++) {
                both += own_mean[d] * pull[b * width + d];
                variance += own_mean[d] * half[b * width + d] + mean[b * width + d] * half[a * width + d];
            }
            chance[b] = both;
            own_total += overlap[b] * both;
            own_null += 2 * overlap_squared[b] * (variance + both * both);
        }
        atomicAdd(&total, own_total);
        BLOCK_LOOP(d, width) {
            double sum = 0;
            for (u64 k = 0; k < n_partners; k++) sum += overlap[partners[k]] * pull[partners[k] * width + d];
            partner_pull[d] = sum;
        }
        __syncthreads();

        BLOCK_LOOP(k, n_own) {
            int row = own_row[first + k], i = own_code[first + k];
            double c = share[row], linear = total - at(partner_pull, i, values, n_values);
            double loss = -2 * inverse[a] * linear, slope = -2 * part * linear;
            const i64 low = start[row], high = frequency[row] * c > 0 ? start[row + 1] : low;
            for (i64 entry = low; entry < high; entry++) {
                int b = rater[entry], j = code[entry];
                if (side[b] == side[a]) continue;
                double both = chance[b], gap = n_values ? values[i] - values[j] : 0;
                double shift_a = both - at(pull + b * width, i, values, n_values);
                double shift_b = both - at(pull + a * width, j, values, n_values);
                double distance = n_values ? gap * gap : apart(matrix, matrix_width, i, j);
                double joint = inverse[a] * inverse[b] * (shift_a + shift_b - both + distance);
                loss += c * (both + inverse[a] * shift_a + inverse[b] * shift_b + joint) - overlap[b] * joint;
                slope += c * both;
            }
            out_loss[first + k] = loss;
            out_slope[first + k] = slope;

            double lean = 0, lean_squared = 0, powers[3] = {0, 0, 0};
            for (i64 d = 0; d < (n_values ? 3 : width); d++) {
                double excess = -part * partner_pull[d];
                for (i64 entry = low; entry < high; entry++)
                    if (side[rater[entry]] != side[a]) excess += c * pull[rater[entry] * width + d];
                lean += own_mean[d] * excess;
                if (n_values) powers[d] = excess;
                else lean_squared += own_mean[d] * excess * excess;
            }
            for (int d = 0; d < 9 && n_values; d++)
                lean_squared += powers[d / 3] * powers[d % 3] * own_mean[d / 3 + d % 3];
            own_null += 4 * frequency[row] * (lean_squared - lean * lean);
        }
        atomicAdd(&null, own_null);
        __syncthreads();

        BLOCK_LOOP(k, (i64)n_partners) overlap[partners[k]] = 0, overlap_squared[partners[k]] = 0;
        if (threadIdx.x == 0) out_total[a] = total, out_null[a] = null;
        __syncthreads();
    }
}
