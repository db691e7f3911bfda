/* What makes the expansions in moments quick: pooled names, and the terms that they leave out. */
enum { MOST_STAND_INS = 48 };

/* Returns how many Chebyshev points give p, p^2 and p^3 to about 1e-10 at levels within `reach`
 * of a centre. The n-th term of the cube's series is about (0.87 reach)^n / sqrt(n!). */
static int stand_ins_needed(double reach) {
    int count = 1;
    double ratio = 0.75 * reach * reach;
    for (double squared = ratio; squared > 1e-16 && count <= MOST_STAND_INS;) squared *= ratio / ++count;
    return count + (count & 1);
}

/* Shares the names' coefficients among `count` stand-ins at Chebyshev's points, so that any
 * polynomial in the level of a degree below `count` keeps its sum over the names. `place` is each
 * name's level on [-1, 1], `columns` is [6, name], `cosines[k][j]` is T_k at point j, and `work`
 * holds each name's T_k and T_(k-1). */
static void share_among_stand_ins(const Vec *place, const Vec *columns, ptrdiff_t width, int count,
                                  double cosines[][MOST_STAND_INS], Vec *work, double *shares) {
    Vec *now = work, *before = work + width;
    double terms[MOST_STAND_INS][6];
    for (ptrdiff_t v = 0; v < width; v++) now[v] = splat(1), before[v] = place[v];
    for (int k = 0; k < count; k++) {
        Vec sums[6] = {{0}}, *next = before;
        for (ptrdiff_t v = 0; v < width; v++) {
            Vec t = now[v];
            for (int c = 0; c < 6; c++) sums[c] += columns[c * width + v] * t;
            next[v] = 2.0 * place[v] * t - before[v];
        }
        before = now, now = next;
        for (int c = 0; c < 6; c++) terms[k][c] = total(sums[c]) * ((k ? 2.0 : 1.0) / count);
    }
    for (int j = 0; j < count; j += WIDTH) {
        Vec share[6] = {{0}};
        for (int k = 0; k < count; k++)
            for (int c = 0; c < 6; c++) share[c] += terms[k][c] * load(cosines[k] + j);
        for (int l = 0; l < WIDTH; l++)
            for (int c = 0; c < 6; c++) shares[6 * (j + l) + c] = share[c][l];
    }
}

static void tabulate_cosines(int count, double cosines[][MOST_STAND_INS]) {
    for (int j = 0; j < MOST_STAND_INS; j++)
        cosines[0][j] = 1, cosines[1][j] = j < count ? cos(M_PI * (j + 0.5) / count) : 0;
    for (int k = 2; k < count; k++)
        for (int j = 0; j < MOST_STAND_INS; j++)
            cosines[k][j] = 2 * cosines[1][j] * cosines[k - 1][j] - cosines[k - 2][j];
}

static void panel_moments(const double *level, const double *coefficients, ptrdiff_t names, double scale,
                          double slope, const double *x, double *out) {
    for (int lane = 0; lane < LANES; lane += WIDTH) {
        Vec mean = {0}, variance = {0}, third = {0}, shift = slope * load(x + lane), unused;
        for (ptrdiff_t i = 0; i < names; i++) {
            const double *c = coefficients + 6 * i;
            Vec p = normal(level[i] * scale - shift, &unused), q = 1.0 - p;
            mean += c[0] * p;
            variance += p * (c[1] + c[2] * q);
            third += p * (c[3] + q * (c[4] + c[5] * (q - p)));
        }
        store(out + lane, vmax(mean, splat(0)));
        store(out + LANES + lane, vmax(variance, splat(0)));
        store(out + 2 * LANES + lane, third);
    }
}

static int pooled_moments(const pooled_moments_args *args) {
    ptrdiff_t panels = args->x.shape[0], names = args->level.shape[1], width = (names + WIDTH - 1) / WIDTH;
    Vec *place = vectors(9 * width);
    if (!place) return -1;
    Vec *columns = place + width, *work = columns + 6 * width;
    memset(place, 0, 7 * (size_t)width * sizeof(Vec));
    int tabulated = 0;
    for (ptrdiff_t i = 0; i < names; i++)
        for (int c = 0; c < 6; c++) columns[c * width + i / WIDTH][i % WIDTH] = args->coefficients.at[6 * i + c];
    double cosines[MOST_STAND_INS][MOST_STAND_INS], levels[MOST_STAND_INS], shares[6 * MOST_STAND_INS];
    for (ptrdiff_t first = 0, end; first < panels; first = end) { /* a run of panels of one date */
        double largest_scale = 0, low, high;
        for (end = first; end < panels && args->date.at[end] == args->date.at[first]; end++)
            largest_scale = fmax(largest_scale, args->scale.at[end]);
        const double *level = args->level.at + args->date.at[first] * names, *terms = args->coefficients.at;
        extremes(level, names, &low, &high);
        double centre = 0.5 * (low + high), reach = 0.5 * (high - low) + 1e-100;
        int count = stand_ins_needed(reach * largest_scale);
        int pooled = count <= MOST_STAND_INS && 3 * count <= 2 * names;
        if (pooled) {
            if (count != tabulated) tabulate_cosines(count, cosines);
            tabulated = count;
            memcpy(place, level, (size_t)names * sizeof(double));
            for (ptrdiff_t v = 0; v < width; v++) place[v] = clamp((place[v] - centre) * (1 / reach), -1, 1);
            share_among_stand_ins(place, columns, width, count, cosines, work, shares);
            for (int j = 0; j < count; j++) levels[j] = centre + reach * cosines[1][j];
            level = levels, terms = shares;
        }
        for (ptrdiff_t panel = first; panel < end; panel++)
            panel_moments(level, terms, pooled ? count : names, args->scale.at[panel], args->slope,
                          args->x.at + panel * LANES, args->out.at + panel * 3 * LANES);
    }
    free(place);
    return 0;
}

/* Writes the lanes in `use` with Charlier's terms. The moments are in units of one loss. */
static void poisson_terms(Vec rate, Vec variance, Vec third, Mask use, const next_terms_args *args, double *out) {
    Vec squares = rate - variance, cubes = 0.5 * (third - rate + 3.0 * squares), log_rate = vlog(rate);
    for (ptrdiff_t k = 0; k < args->strikes.shape[0]; k++) {
        double m = args->strikes.at[k] / args->loss, j = fmax(floor(m), 3);
        int sign;
        Vec mass = vexp((j - 3) * log_rate - rate - lgamma_r(j - 2, &sign)), bend[3];
        for (int i = 0; i < 3; i++) {
            Vec next = mass * rate / (j - 2 + i);
            bend[i] = (m - j) * next + (j + 1 - m) * mass, mass = next;
        }
        Vec terms = cubes * (1.0 / 3) * (bend[1] - bend[2])
                    + squares * squares * 0.125 * (bend[0] - 2.0 * bend[1] + bend[2]);
        store(out + k * LANES, pick(use, -args->loss * terms, load(out + k * LANES)));
    }
}

static int next_terms(const next_terms_args *args) {
    ptrdiff_t count = args->strikes.shape[0];
    double loss = args->loss;
    for (ptrdiff_t panel = 0; panel < args->sums.shape[0]; panel++) {
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            const double *in = args->sums.at + panel * 3 * LANES + lane;
            double *out = args->out.at + panel * count * LANES + lane;
            Vec mean = load(in), third = load(in + 2 * LANES), density;
            Vec variance = vmax(load(in + LANES), splat(1e-6 * loss * loss));
            Vec per_sd = 1.0 / vsqrt(variance), skew = third * per_sd * per_sd * per_sd;
            Vec w3 = (args->cumulants < 3) / 6.0 * third * per_sd, w6 = skew * skew * variance / 72.0;
            Vec w4 = (args->cumulants < 4) / 24.0 * (1.5 * args->unevenness * skew * skew * variance - 0.5 * loss * loss);
            for (ptrdiff_t k = 0; k < count; k++) {
                Vec d = (args->strikes.at[k] - mean) * per_sd, d2 = d * d;
                normal(d, &density);
                Vec terms = args->ripple.at[k] + w3 * d + w4 * (d2 - 1.0) + w6 * (d2 * (d2 - 6.0) + 3.0);
                store(out + k * LANES, -density * per_sd * terms);
            }
            Mask use = (Mask)(mean / loss <= args->threshold);
            if (ANY(use))
                poisson_terms(mean / loss, load(in + LANES) / (loss * loss), third / (loss * loss * loss), use, args, out);
        }
    }
    return 0;
}
