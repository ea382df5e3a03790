// The only kernels that see the user's own type, VALUE.

#define MAX_WHOLE 9007199254740992.0
#define TILE 32

// A value's place in a look-up table; `last` for NaN and anything outside.
__device__ inline i64 slot_of(VALUE value, i64 offset, i64 last) {
    double shifted = (double)value - (double)offset;
    return shifted >= 0 && shifted < (double)last ? (i64)shifted : last;
}

// out: the lowest and highest whole value, whether one is NaN, whether one is not whole.
KERNEL survey(const VALUE* values, i64 n, i64* out) {
    __shared__ i64 found[4];
    i64 own[4] = {(i64)MAX_WHOLE, -(i64)MAX_WHOLE, 0, 0};
    if (threadIdx.x == 0) for (int k = 0; k < 4; k++) found[k] = own[k];
    __syncthreads();
    GRID_LOOP(index, n) {
        double value = (double)values[index];
        if (value != value) {
            own[2] = 1;
        } else if (value <= -MAX_WHOLE || value >= MAX_WHOLE || (double)(i64)value != value) {
            own[3] = 1;
        } else {
            if ((i64)value < own[0]) own[0] = (i64)value;
            if ((i64)value > own[1]) own[1] = (i64)value;
        }
    }
    atomicMin(found, own[0]);
    for (int k = 1; k < 4; k++) atomicMax(found + k, own[k]);
    __syncthreads();
    if (threadIdx.x == 0) {
        atomicMin(out, found[0]);
        for (int k = 1; k < 4; k++) atomicMax(out + k, found[k]);
    }
}

KERNEL count_slots(const VALUE* values, i64 n, i64 offset, i64 last, u64* out) {
    __shared__ u64 local[SHARED_CELLS];
    Histogram<u64> counts = {local, out, last + 1};
    counts.clear();
    GRID_LOOP(index, n) counts.add(slot_of(values[index], offset, last), 1);
    counts.flush();
}

// Subjects x raters in, raters x subjects out, through a tile so that both sides coalesce.
KERNEL encode(const VALUE* values, i64 n_rows, i64 width, i64 offset, const int* lookup, i64 last,
              i64 first_rater, int* codes) {
    __shared__ int tile[TILE * TILE + TILE];
    // A narrow matrix gets a taller tile, so that no thread idles.
    i64 across = width < TILE ? width : TILE, down = TILE * TILE / across;
    i64 n_across = (width + across - 1) / across, n_tiles = (n_rows + down - 1) / down * n_across;
    for (i64 number = blockIdx.x; number < n_tiles; number += gridDim.x) {
        i64 top = number / n_across * down, left = number % n_across * across;
        BLOCK_LOOP(cell, across * down) {
            i64 row = cell / across, rater = cell % across;
            if (top + row < n_rows && left + rater < width) {
                VALUE value = values[(top + row) * width + left + rater];
                tile[rater * (down + 1) + row] = lookup[slot_of(value, offset, last)];
            }
        }
        __syncthreads();
        BLOCK_LOOP(cell, across * down) {
            i64 rater = cell / down, row = cell % down;
            if (top + row < n_rows && left + rater < width)
                codes[(first_rater + left + rater) * n_rows + top + row] = tile[rater * (down + 1) + row];
        }
        __syncthreads();
    }
}
