/* Defaults drawn at given values of the factors, and what they do to a loan pool. */

/* SplitMix64's output for each state, as a uniform number strictly between 0 and 1. */
INLINE Vec mixed_uniform(Bits state) {
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9u;
    state = (state ^ state >> 27) * 0x94D049BB133111EBu;
    return (Vec)((state ^ state >> 31) >> 12 | (Bits)splat(1.0)) - (1.0 - 0x1p-53);
}

static int draw_defaults(const draw_defaults_args *args) {
    const uint64_t golden = 0x9E3779B97F4A7C15u;
    ptrdiff_t points = args->scale.shape[0], sectors = args->z.shape[1], count = 0;
    if (args->point.shape[0] < points * args->loading.shape[0]) return -1;
    Vec *z = vectors(sectors * ABREAST);
    if (!z) return -1;
    for (ptrdiff_t start = 0; start < points; start += NODE_BLOCK) {
        Vec scale[ABREAST];
        Bits stream[ABREAST], flag[ABREAST];
        for (int at = 0; at < NODE_BLOCK; at++) {
            ptrdiff_t point = lesser(start + at, points - 1), j = at / WIDTH, lane = at % WIDTH;
            for (ptrdiff_t s = 0; s < sectors; s++) z[s * ABREAST + j][lane] = args->z.at[point * sectors + s];
            scale[j][lane] = args->scale.at[point];
            memcpy((uint64_t *)stream + at, args->streams.at + 2 * point, sizeof(uint64_t));
            flag[j][lane] = (uint64_t)(start + at < points) << at;
        }
        for (ptrdiff_t borrower = 0; borrower < args->loading.shape[0]; borrower++) {
            double loading = args->loading.at[borrower], per_own = 1 / sqrt(1 - loading * loading + 1e-28);
            const Vec *common = z + args->sector.at[borrower] * ABREAST;
            Vec p[ABREAST], uniform[ABREAST];
            Bits defaulted = {0};
            uint64_t flags = 0;
            for (int j = 0; j < ABREAST; j++)
                p[j] = (args->threshold.at[borrower] * scale[j] - loading * common[j]) * per_own;
            quick_normals(p);
            for (int j = 0; j < ABREAST; j++) {
                uniform[j] = mixed_uniform(stream[j] + golden * (uint64_t)(borrower + 1));
                defaulted |= (Bits)(uniform[j] < p[j]) & flag[j];
            }
            for (int lane = 0; lane < WIDTH; lane++) flags |= defaulted[lane];
            for (; flags; flags &= flags - 1, count++) {
                int at = __builtin_ctzll(flags);
                args->point.at[count] = start + at, args->borrower.at[count] = borrower;
                args->uniform.at[count] = uniform[at / WIDTH][at % WIDTH];
            }
        }
    }
    args->count.at[0] = count;
    free(z);
    return 0;
}

/* The first of the ascending ends that is at or after `time`, or else their count. */
INLINE ptrdiff_t step_of(const double *ends, ptrdiff_t count, double time) {
    const double *low = ends;
    for (; count > 1; count -= count / 2) low += low[count / 2 - 1] < time ? count / 2 : 0;
    return low - ends + (*low < time);
}

static int default_effects(const default_effects_args *args) {
    enum { LOSS, STEPPED_LOSS, BALANCE, RATE, SUMS };
    ptrdiff_t points = args->out.shape[0], steps = args->ends.shape[0];
    const double *ends = args->ends.at, held = args->held_until;
    /* Each sum's change at each step. The last step takes what happens after them all. */
    double (*changes)[steps + 1][SUMS] = calloc(points, sizeof *changes);
    if (!changes) return -1;
    for (ptrdiff_t at = 0; at < args->time.shape[0]; at++) {
        double time = args->time.at[at], (*change)[SUMS] = changes[args->point.at[at]];
        ptrdiff_t step = step_of(ends, steps, time), borrower = args->borrower.at[at];
        if (step == steps) continue;
        for (ptrdiff_t k = args->first.at[borrower]; k < args->first.at[borrower + 1]; k++) {
            const double *terms = args->terms.at + 4 * k;
            double balance = terms[0], rate = terms[1], lgd = terms[2], maturity = terms[3];
            if (time > maturity) continue;
            double middle = 0.5 * ((step ? ends[step - 1] : 0) + clip(ends[step], 0, maturity));
            double *repaid = change[args->repaid_by.at[k]];
            change[step][LOSS] += lgd * (balance - rate * clip(time - held, 0, INFINITY));
            change[step][STEPPED_LOSS] += lgd * (balance - rate * clip(middle - held, 0, INFINITY));
            change[step][BALANCE] += balance, repaid[BALANCE] -= balance;
            change[step][RATE] += rate, repaid[RATE] -= rate;
        }
    }
    for (ptrdiff_t point = 0; point < points; point++) {
        double sum[SUMS] = {0}, *out = args->out.at + point * 3 * steps;
        for (ptrdiff_t step = 0; step < steps; step++) {
            for (int kind = 0; kind < SUMS; kind++) sum[kind] += changes[point][step][kind];
            out[step] = sum[LOSS], out[steps + step] = sum[STEPPED_LOSS];
            out[2 * steps + step] = sum[BALANCE] - sum[RATE] * clip(ends[step] - held, 0, INFINITY);
        }
    }
    free(changes);
    return 0;
}

static int controlled_gaps(const controlled_gaps_args *args) {
    ptrdiff_t strikes = args->strikes.shape[0], columns = args->out.shape[2], size = strikes * columns;
    if (columns != args->cumulants.shape[1] * LANES) return -1;
    memset(args->out.at, 0, 4 * size * sizeof(double));
    for (ptrdiff_t point = 0; point < args->weights.shape[0]; point++)
        for (ptrdiff_t column = 0; column < columns; column += WIDTH) {
            const double *sums = args->sums.at + 2 * point * columns + column, weight = args->weights.at[point];
            const double *in = args->cumulants.at + 3 * (point * columns + column) - 2 * (column % LANES);
            Vec sum = load(sums), mean = load(in), third = load(in + 2 * LANES);
            Vec variance = vmax(load(in + LANES), splat(1e-24)), sd = vsqrt(variance), per_sd = 1.0 / sd;
            Vec shift = third * per_sd * per_sd, skew_squared = shift * shift * per_sd * per_sd;
            Vec deviation = load(sums + columns) - mean;
            Vec linear = deviation / (1.0 + skew_squared * skew_squared * (1.0 / 256));
            Vec quadratic = (deviation * deviation - variance) * per_sd / (2.0 + skew_squared * 0.25);
            Vec last_gap = {0}, last_control = {0};
            for (ptrdiff_t k = strikes - 1; k >= 0; k--) {
                Vec strike = splat(args->strikes.at[k]), d = (strike - mean) * per_sd, density;
                Vec below = normal(d, &density), approximation = vmin(mean, strike);
                if (args->order > 1)
                    approximation = mean + (strike - mean) * (1.0 - below)
                                    - density * (sd + (args->order > 2 ? 1.0 / 6 : 0.0) * shift * d);
                Vec gap = vmin(sum, strike) - approximation, control = below * linear - density * quadratic;
                if (k == strikes - 1) last_gap = gap, last_control = control;
                Vec call_weight = load(args->call_weights.at + k * columns + column);
                gap = weight * (gap - call_weight * last_gap);
                control = weight * (control - call_weight * last_control);
                Vec terms[4] = {gap, control, gap * control, control * control};
                double *out = args->out.at + k * columns + column;
                for (int term = 0; term < 4; term++) store(out + term * size, load(out + term * size) + terms[term]);
            }
        }
    return 0;
}
