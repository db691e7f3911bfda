/* The conditional loss's first three moments, and Stein's closed forms in them. */

/* `moments` where every name has the coefficients c, so that three plain sums serve. */
static void moments_of_equal_losses(const double *p, ptrdiff_t names, const double *c, double *out) {
    Vec sum[2] = {{0}}, spread[2] = {{0}}, weighted[2] = {{0}}; /* two chains hide the latency */
    for (ptrdiff_t i = 0; i < names; i += 2)
        for (int k = 0; k < 2; k++) {
            Vec chance = i + k < names ? load(p + (i + k) * LANES) : splat(0), pq = chance - chance * chance;
            sum[k] += chance, spread[k] += pq, weighted[k] += pq * chance;
        }
    Vec p_sum = sum[0] + sum[1], pq_sum = spread[0] + spread[1], ppq_sum = weighted[0] + weighted[1];
    store(out, c[0] * p_sum), store(out + LANES, c[1] * p_sum + c[2] * pq_sum);
    store(out + 2 * LANES, c[3] * p_sum + c[4] * pq_sum + c[5] * (pq_sum - 2.0 * ppq_sum));
}

static int moments(const moments_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1];
    const double *first = args->coefficients.at;
    if (names > 1 && !memcmp(first, first + 6, (size_t)(names - 1) * 6 * sizeof(double))) {
        for (ptrdiff_t panel = 0; panel < panels; panel++)
            for (int lane = 0; lane < LANES; lane += WIDTH)
                moments_of_equal_losses(args->p.at + panel * names * LANES + lane, names, first,
                                        args->out.at + panel * 3 * LANES + lane);
        return 0;
    }
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            Vec mean = {0}, variance = {0}, third = {0};
            for (ptrdiff_t i = 0; i < names; i++) {
                const double *c = args->coefficients.at + 6 * i;
                Vec p = load(args->p.at + (panel * names + i) * LANES + lane), q = 1.0 - p;
                mean += c[0] * p;
                variance += p * (c[1] + c[2] * q);
                third += p * (c[3] + q * (c[4] + c[5] * (q - p)));
            }
            double *out = args->out.at + panel * 3 * LANES + lane;
            store(out, mean), store(out + LANES, variance), store(out + 2 * LANES, third);
        }
    }
    return 0;
}

static void gauss_form(Vec mean, Vec variance, Vec third, const Floats *strikes, double *out) {
    Vec sd = vsqrt(vmax(variance, splat(1e-200))), per_sd = 1.0 / sd, density;
    Vec skew = third * per_sd * per_sd * (1.0 / 6);
    for (ptrdiff_t k = 0; k < strikes->shape[0]; k++) {
        Vec gap = strikes->at[k] - mean, d = gap * per_sd, above = normal(-d, &density);
        store(out + k * LANES, mean + gap * above - density * (sd + skew * d));
    }
}

/* Writes the lanes in `use`. The strikes ascend, so one sweep of the Poisson law serves all. */
static void poisson_form(Vec rate, Vec squares, Mask use, double unit, const Floats *strikes,
                         double *out) {
    int by_logs = ANY((Mask)(rate > 600.0)); /* exp(-rate) underflows soon after */
    Vec log_rate = by_logs ? vlog(rate) : rate, log_mass = -rate;
    Vec mass = vexp(-rate), before = {0}, below = {0};
    double j = 0;
    for (ptrdiff_t k = 0; k < strikes->shape[0]; k++) {
        double m = strikes->at[k] / unit;
        while (j + 1 <= m) {
            below += mass, before = mass, j += 1;
            if (by_logs) mass = vexp(log_mass += log_rate - log(j));
            else mass = pick((Mask)(mass > 1e-280), mass, splat(0)) * (rate * (1 / j));
        }
        Vec put = m * (below + mass) - rate * below;
        Vec corrector = 0.5 * squares * ((m - j) * mass + (j + 1 - m) * before);
        store(out + k * LANES, pick(use, unit * (m - put + corrector), load(out + k * LANES)));
    }
}

static int corrected(const corrected_args *args) {
    ptrdiff_t panels = args->sums.shape[0], count = args->strikes.shape[0];
    double unit = args->unit, threshold = args->threshold;
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            const double *in = args->sums.at + panel * 3 * LANES + lane;
            double *out = args->out.at + panel * count * LANES + lane;
            Vec mean = load(in), variance = load(in + LANES);
            if (unit <= 0 || ANY(~(Mask)(vmax(mean / unit, splat(0)) <= threshold)))
                gauss_form(mean, variance, load(in + 2 * LANES), &args->strikes, out);
            if (unit > 0) {
                Vec rate = vmax(mean / unit, splat(0)), squares = rate - variance / (unit * unit);
                Mask use = (Mask)(rate <= threshold);
                if (ANY(use)) poisson_form(pick(use, rate, splat(0)), squares, use, unit, &args->strikes, out);
            }
            for (ptrdiff_t k = 0; k < count && args->strikes.at[k] <= 0; k++)
                store(out + k * LANES, splat(args->strikes.at[k]));
        }
    }
    return 0;
}

static int power_sums(const power_sums_args *args) {
    enum { ORDERS = 6, VECTORS = LANES / WIDTH };
    ptrdiff_t names = args->p.shape[1];
    for (ptrdiff_t panel = 0; panel < args->p.shape[0]; panel++) {
        Vec sums[ORDERS][VECTORS] = {{{0}}};
        for (ptrdiff_t i = 0; i < names; i++) {
            const double *c = args->coefficients.at + i * ORDERS * ORDERS;
            for (int v = 0; v < VECTORS; v++) {
                Vec p = load(args->p.at + (panel * names + i) * LANES + v * WIDTH);
#pragma GCC unroll 6
                for (int k = 0; k < ORDERS; k++) {
                    Vec term = splat(c[k * ORDERS + k]);
                    for (int j = k - 1; j >= 0; j--) term = term * p + c[k * ORDERS + j];
                    sums[k][v] += term * p;
                }
            }
        }
        memcpy(args->out.at + panel * ORDERS * LANES, sums, sizeof sums);
    }
    return 0;
}

static int power_slopes(const power_slopes_args *args) {
    enum { ORDERS = 6, VECTORS = LANES / WIDTH };
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1];
    ptrdiff_t payoffs = args->by_sum.shape[1], mixes = args->mixes.shape[0];
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        double *out = args->out.at + args->date.at[panel] * mixes * payoffs * names;
        for (ptrdiff_t i = 0; i < names; i++) {
            const double *c = args->coefficients.at + i * ORDERS * ORDERS;
            ptrdiff_t at = (panel * names + i) * LANES;
            Vec slope[ORDERS][VECTORS];
            for (int v = 0; v < VECTORS; v++) {
                Vec p = load(args->p.at + at + v * WIDTH);
#pragma GCC unroll 6
                for (int k = 0; k < ORDERS; k++) {
                    slope[k][v] = splat((k + 1) * c[k * ORDERS + k]);
                    for (int j = k - 1; j >= 0; j--) slope[k][v] = slope[k][v] * p + (j + 1) * c[k * ORDERS + j];
                }
            }
            for (ptrdiff_t payoff = 0; payoff < payoffs; payoff++) {
                const double *by_sum = args->by_sum.at + (panel * payoffs + payoff) * ORDERS * LANES;
                Vec effect[VECTORS] = {{0}};
                for (int k = 0; k < ORDERS; k++)
                    for (int v = 0; v < VECTORS; v++) effect[v] += slope[k][v] * load(by_sum + k * LANES + v * WIDTH);
                for (ptrdiff_t w = 0; w < mixes; w++) {
                    Vec sum = {0};
                    for (int v = 0; v < VECTORS; v++)
                        sum += effect[v] * load(args->mixes.at + w * panels * names * LANES + at + v * WIDTH);
                    out[(w * payoffs + payoff) * names + i] += total(sum);
                }
            }
        }
    }
    return 0;
}
