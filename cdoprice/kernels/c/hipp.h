/* Hipp's series, Panjer's recursion, and the test for divergence: see twins/hipp.py. */
#define HIGHEST_ORDER 16
#define BLOCK 8 /* states whose sums over the long jumps run side by side, to hide latency */

INLINE void add_multiple(double *terms, const double *law, Vec weight, ptrdiff_t taps) {
    for (ptrdiff_t t = 0; t < taps; t++) store(terms + t * LANES, load(terms + t * LANES) + law[t] * weight);
}

INLINE int exponent_of_order(const hipp_exponent_args *args, ptrdiff_t order) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], size = args->out.shape[1];
    ptrdiff_t groups = args->lowest.shape[0], width = args->laws.shape[2];
    if (order > HIGHEST_ORDER) return -1;
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        const double *p = args->p.at + at / LANES * names * LANES + at % LANES;
        double *g = args->out.at + at / LANES * size * LANES + at % LANES;
        Vec constant = {0};
        for (ptrdiff_t group = 0; group < groups; group++) {
            Vec sums[HIGHEST_ORDER];
            for (ptrdiff_t j = 0; j < order; j++) sums[j] = splat(0);
            for (ptrdiff_t name = args->groups.at[group]; name < args->groups.at[group + 1]; name++) {
                Vec chance = load(p + name * LANES), power = (double)args->counts.at[name] * chance;
                for (ptrdiff_t j = 0; j < order; j++) sums[j] += power, power *= chance;
            }
            for (ptrdiff_t j = 0; j < order; j++) constant += args->binomials.at[j] * sums[j];
#pragma GCC unroll 4
            for (ptrdiff_t k = 1; k <= order; k++) {
                const double *law = args->laws.at + (group * order + k - 1) * width;
                ptrdiff_t start = k * args->lowest.at[group];
                ptrdiff_t taps = lesser(lesser(k * (args->taps.at[group] - 1) + 1, width), size - start);
                Vec weight = {0};
                for (ptrdiff_t j = k - 1; j < order; j++) weight += args->binomials.at[k * order + j] * sums[j];
                double *terms = g + lesser(start, size - 1) * LANES;
                if (taps == 3 * k + 1) add_multiple(terms, law, weight, 3 * k + 1); /* a cubic spread */
                else add_multiple(terms, law, weight, taps);
            }
        }
        store(g, load(g) + constant);
    }
    return 0;
}

/* With a constant order, the compiler unrolls the loops over it. */
static int hipp_exponent(const hipp_exponent_args *args) {
    switch (args->laws.shape[1]) {
    case 3: return exponent_of_order(args, 3);
    case 4: return exponent_of_order(args, 4);
    default: return exponent_of_order(args, args->laws.shape[1]);
    }
}

/* f(0) underflows in a large pool, so each lane carries its own scale as a logarithm. Once x passes
 * the sum of |y g(y)|, no value can exceed those before it, so a negligible stretch as long as the
 * longest jump ends the work. */
static int panjer(const panjer_args *args) {
    const double log_negligible = -39, log_rescale = 230.25850929940458; /* of 1e-17 and 1e100 */
    ptrdiff_t panels = args->exponent.shape[0], size = args->exponent.shape[1], jumps = args->jumps.shape[0];
    const int32_t *jump = args->jumps.at;
    ptrdiff_t longest = jumps ? jump[jumps - 1] : 0, short_jumps = 0;
    while (short_jumps < jumps && jump[short_jumps] < BLOCK) short_jumps++;
    Vec *weighted = vectors(jumps + BLOCK + size + BLOCK);
    if (!weighted) return -1;
    Vec *f = weighted + jumps + BLOCK;
    memset(f - BLOCK, 0, BLOCK * sizeof(Vec));
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        ptrdiff_t offset = at / LANES * size * LANES + at % LANES, x = 1, last_alive = 0;
        Vec log_scale = load(args->exponent.at + offset), growth = {0};
        Vec negligible = vexp(log_negligible - log_scale);
        for (ptrdiff_t j = 0; j < jumps; j++) {
            weighted[j] = (double)jump[j] * load(args->exponent.at + offset + jump[j] * LANES);
            growth += vabs(weighted[j]);
        }
        f[0] = splat(1);
        while (x < size && x <= last_alive + longest) {
            Vec far[BLOCK] = {{0}};
            for (ptrdiff_t j = short_jumps; j < jumps && jump[j] < x + BLOCK; j++) {
                const Vec weight = weighted[j], *from = f + x - jump[j];
                for (int k = 0; k < BLOCK; k++) far[k] += weight * from[k];
            }
            memcpy(f + x, far, sizeof far);
            for (ptrdiff_t end = x + BLOCK; x < lesser(end, size); x++) {
                Vec sum = f[x];
                for (ptrdiff_t j = short_jumps - 1; j >= 0; j--) sum += weighted[j] * f[x - jump[j]];
                f[x] = pick((Mask)(vabs(sum) < 1e-250), splat(0), sum * (1.0 / (double)x));
                if (ANY((Mask)(vabs(f[x]) > negligible) | (Mask)(growth > (double)x))) last_alive = x;
                Mask large = (Mask)(vabs(f[x]) > 1e100);
                if (!ANY(large)) continue;
                Vec shrink = pick(large, splat(1e-100), splat(1));
                for (ptrdiff_t y = 0; y < end; y++)
                    f[y] = pick((Mask)(vabs(f[y]) * shrink < 1e-250), splat(0), f[y] * shrink);
                log_scale += pick(large, splat(log_rescale), splat(0));
                negligible = vexp(log_negligible - log_scale);
            }
        }
        Vec scale = vexp(log_scale);
        for (ptrdiff_t y = 0; y < size; y++)
            store(args->out.at + offset + y * LANES, y < x ? f[y] * scale : splat(0));
    }
    free(weighted);
    return 0;
}

static int diverged(const diverged_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], strikes = args->strikes.shape[0];
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        const double *p = args->p.at + at / LANES * names * LANES + at % LANES;
        const double *puts = args->puts.at + at / LANES * strikes * LANES + at % LANES;
        Vec mean = {0}, second = splat(1e-300);
        Mask suspect = {0}, possible = ~suspect;
        for (ptrdiff_t name = 0; name < names; name++) {
            Vec chance = load(p + name * LANES);
            mean += args->raw_moments.at[name] * chance;
            second += args->raw_moments.at[names + name] * chance;
            suspect |= (Mask)(chance > 0.5);
        }
        for (ptrdiff_t k = 0; k < strikes; k++) {
            double strike = args->strikes.at[k], margin = args->margins.at[k];
            Vec put = load(puts + k * LANES), gap = strike - mean, shortfall = vmin(gap, splat(0));
            Vec chord = strike * (1.0 - mean / args->worst);
            Vec chernoff = strike * vexp(-shortfall * shortfall / (2.0 * second));
            Vec highest = vmin(vmin(chord, chernoff), 0.5 * (gap + vsqrt(second + gap * gap)));
            possible &= (Mask)(put >= vmax(gap, splat(0)) - margin) & (Mask)(put <= highest + margin);
            suspect |= ~(Mask)(vabs(put) < splat(INFINITY));
        }
        store(args->out.at + at, pick(suspect & ~possible, splat(1), splat(0)));
    }
    return 0;
}
