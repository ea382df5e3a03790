// Sums over sparse rows. Rows are short, so a thread takes one and its neighbours the next.

KERNEL column_sums(const i64* start, const int* column, const double* weight, i64 n_rows,
                   i64 n_columns, const double* factor, const int* study, i64 n_studies,
                   double* out) {
    __shared__ double local[SHARED_CELLS];
    Histogram<double> sums = {local, out, n_studies * n_columns};
    sums.clear();
    GRID_LOOP(row, n_rows)
        for (i64 entry = start[row]; entry < start[row + 1]; entry++)
            sums.add(study[row] * n_columns + column[entry], factor[row] * weight[entry]);
    sums.flush();
}

KERNEL row_dots(const i64* start, const int* column, const double* weight, i64 n_rows,
                i64 n_columns, const double* table, const int* study, double* out) {
    GRID_LOOP(row, n_rows) {
        double total = 0;
        for (i64 entry = start[row]; entry < start[row + 1]; entry++)
            total += weight[entry] * table[study[row] * n_columns + column[entry]];
        out[row] = total;
    }
}

KERNEL row_quadratics(const i64* start, const int* column, const double* left, i64 n_rows,
                      i64 n_columns, const double* right, const double* matrix, i64 width,
                      double* out) {
    GRID_LOOP(row, n_rows) {
        double total = 0;
        for (i64 one = start[row]; one < start[row + 1]; one++)
            for (i64 other = start[row]; other < start[row + 1]; other++)
                total += left[one] * right[other] * apart(matrix, width, column[one], column[other]);
        out[row] = total;
    }
}
