/* A loan pool's conditional cumulants: tabulated on a grid of factors, and read off at points. */
enum { NODE_BLOCK = ABREAST * WIDTH, TAPS = 6 };

/* Adds a term's mean, variance and third central moment, from its raw moments, at a row's stride. */
INLINE void add_cumulants(Vec *sums, Vec first, Vec second, Vec third) {
    Vec variance = second - first * first;
    sums[0] += first;
    sums[ABREAST] += variance;
    sums[2 * ABREAST] += third - first * (3.0 * variance + first * first);
}

/* Adds one borrower's cumulants at a block of nodes to `sums`, which is [step, 2, 3, ABREAST]. */
INLINE void add_borrower(const loan_cumulants_args *args, ptrdiff_t borrower, const Vec *z,
                         const Vec *scale, Vec *sums) {
    ptrdiff_t steps = args->threshold.shape[1];
    ptrdiff_t begin = args->first.at[borrower], end = args->first.at[borrower + 1];
    double loading = args->loading.at[borrower], per_own = 1 / sqrt(1 - loading * loading + 1e-28);
    Vec p[ABREAST] = {{0}}, moment[3][ABREAST] = {{{0}}};
    for (ptrdiff_t step = 0; step < steps; step++, sums += 6 * ABREAST) {
        const double *threshold = args->threshold.at + step, *amount = args->amount.at + step;
        double loss = 0, balance = args->balance.at[borrower * steps + step];
        for (ptrdiff_t k = begin; k < end; k++) loss += amount[k * steps];
        for (ptrdiff_t k = begin; k < end;) {
            double level = threshold[k * steps];
            if (!step || level != threshold[k * steps - 1]) {
                Vec next[ABREAST];
                for (int j = 0; j < ABREAST; j++) next[j] = (level * scale[j] - loading * z[j]) * per_own;
                quick_normals(next);
                for (int j = 0; j < ABREAST; j++) {
                    Vec mean = (next[j] - p[j]) * loss;
                    moment[0][j] += mean, moment[1][j] += mean * loss, moment[2][j] += mean * (loss * loss);
                    p[j] = next[j];
                }
            }
            for (; k < end && threshold[k * steps] == level; k++) loss -= amount[k * steps];
        }
        for (int j = 0; j < ABREAST; j++) {
            Vec m1 = moment[0][j], m2 = moment[1][j], m3 = moment[2][j], d1 = m1 - balance * p[j];
            add_cumulants(sums + j, m1, m2, m3);
            add_cumulants(sums + 3 * ABREAST + j, d1, m2 - balance * (m1 + d1),
                          m3 - balance * (3.0 * m2 - balance * (2.0 * m1 + d1)));
        }
    }
}

static int loan_cumulants(const loan_cumulants_args *args) {
    ptrdiff_t nodes = args->z.shape[0], steps = args->threshold.shape[1], rows = 6 * steps;
    Vec *sums = vectors(rows * ABREAST);
    if (!sums) return -1;
    for (ptrdiff_t start = 0; start < nodes; start += NODE_BLOCK) {
        ptrdiff_t count = lesser(NODE_BLOCK, nodes - start);
        Vec z[ABREAST] = {{0}}, scale[ABREAST] = {{0}};
        memcpy(z, args->z.at + start, count * sizeof(double));
        memcpy(scale, args->scale.at + start, count * sizeof(double));
        memset(sums, 0, rows * ABREAST * sizeof(Vec));
        for (ptrdiff_t borrower = 0; borrower < args->loading.shape[0]; borrower++)
            add_borrower(args, borrower, z, scale, sums);
        for (ptrdiff_t row = 0; row < rows; row++)
            memcpy(args->out.at + row * nodes + start, sums + row * ABREAST, count * sizeof(double));
    }
    free(sums);
    return 0;
}

/* Writes the weights of Lagrange's polynomial on the six nodes about `place`; returns the first. */
INLINE ptrdiff_t lagrange_weights(double place, ptrdiff_t nodes, double *weight) {
    static const double norm[TAPS] = {-1.0 / 120, 1.0 / 24, -1.0 / 12, 1.0 / 12, -1.0 / 24, 1.0 / 120};
    ptrdiff_t first = (ptrdiff_t)clip(place - 2, 0, nodes - TAPS);
    double x = place - first, below = 1, above = 1;
    for (int tap = 0; tap < TAPS; tap++) weight[tap] = norm[tap] * below, below *= x - tap;
    for (int tap = TAPS - 1; tap >= 0; tap--) weight[tap] *= above, above *= x - tap;
    return first;
}

static int sector_sums(const sector_sums_args *args) {
    const ptrdiff_t *shape = args->table.shape, scales = shape[1], nodes = shape[2], columns = shape[3];
    if (nodes < TAPS || (scales > 1 && scales < TAPS) || columns % LANES) return -1;
    memset(args->out.at, 0, args->out.shape[0] * columns * sizeof(double));
    /* One sector at a time, so that its part of the table stays in the cache. */
    for (ptrdiff_t sector = 0; sector < shape[0]; sector++)
        for (ptrdiff_t point = 0; point < args->out.shape[0]; point++) {
            double across[TAPS] = {1}, along[TAPS], *out = args->out.at + point * columns;
            ptrdiff_t scale = scales > 1 ? lagrange_weights(args->scale_place.at[point], scales, across) : 0;
            ptrdiff_t node = lagrange_weights(args->place.at[point * shape[0] + sector], nodes, along);
            for (int row = 0; row < (scales > 1 ? TAPS : 1); row++) {
                const double *from = args->table.at + ((sector * scales + scale + row) * nodes + node) * columns;
                for (ptrdiff_t column = 0; column < columns; column += WIDTH) {
                    Vec sum = {0};
                    for (int tap = 0; tap < TAPS; tap++) sum += along[tap] * load(from + tap * columns + column);
                    store(out + column, load(out + column) + across[row] * sum);
                }
            }
        }
    return 0;
}
