/* Puts on a loss that is a count of nearly equal amounts. twins/counts.py has the method. */

/* m[k] is E[R^k / k!; the count], where R is the loss less the count times a central amount. */
typedef struct {
    Vec m[5];
} CountMoments;

/* Adds a name that defaults with chance p, and then loses `excess` more than the central amount. */
INLINE Window add_to_counts(CountMoments *f, Window w, Vec p, Vec excess, ptrdiff_t size) {
    Vec q = 1.0 - p, e1 = p * excess, e2 = e1 * excess * 0.5;
    Vec e3 = e2 * excess * (1.0 / 3), e4 = e3 * excess * 0.25;
    w.hi = lesser(w.hi + 1, size - 1);
    for (ptrdiff_t n = w.hi; n >= w.lo; n--) {
        Vec *to = f[n].m, *from = f[n - 1].m;
        Vec m0 = from[0], m1 = from[1], m2 = from[2], m3 = from[3], m4 = from[4];
        to[0] = q * to[0] + p * m0;
        to[1] = q * to[1] + p * m1 + e1 * m0;
        to[2] = q * to[2] + p * m2 + e1 * m1 + e2 * m0;
        to[3] = q * to[3] + p * m3 + e1 * m2 + e2 * m1 + e3 * m0;
        to[4] = q * to[4] + p * m4 + e1 * m3 + e2 * m2 + e3 * m1 + e4 * m0;
    }
    while (w.hi > w.lo && !ANY((Mask)(f[w.hi].m[0] > NEGLIGIBLE))) memset(f + w.hi--, 0, sizeof *f);
    while (w.hi > w.lo && !ANY((Mask)(f[w.lo].m[0] > NEGLIGIBLE))) memset(f + w.lo++, 0, sizeof *f);
    return w;
}

/* Adds one count's share of each strike's put, and of its series' last term, to `out`. */
INLINE void add_count_puts(const Vec *m, double count, Vec centre, const double *strikes,
                           ptrdiff_t strike_count, double *out) {
    Vec chance = pick((Mask)(m[0] > NEGLIGIBLE), m[0], splat(0));
    Vec scale = pick((Mask)(m[0] > NEGLIGIBLE), 1.0 / vmax(m[0], splat(NEGLIGIBLE)), splat(0));
    Vec c1 = m[1] * scale, m2 = m[2] * scale, m3 = m[3] * scale, c2 = m2 - 0.5 * c1 * c1;
    Vec c3 = m3 - (c1 * m2 + 2.0 * c2 * c1) * (1.0 / 3);
    Vec c4 = m[4] * scale - (c1 * m3 + 2.0 * c2 * m2 + 3.0 * c3 * c1) * 0.25;
    Vec least_sd = 1e-4 * vabs(c1) + 1e-7 * strikes[0];
    Vec sd = vsqrt(vmax(2.0 * c2, least_sd * least_sd)), per_sd = 1.0 / sd;
    c3 *= per_sd * per_sd * per_sd, c4 *= per_sd * per_sd * per_sd * per_sd;
    for (ptrdiff_t k = 0; k < strike_count; k++) {
        Vec gap = strikes[k] - count * centre - c1, d = gap * per_sd, d2 = d * d, density;
        Vec below = normal(d, &density), height = chance * sd * density;
        Vec last = height * (c4 * (d2 - 1.0) + 0.5 * c3 * c3 * ((d2 - 6.0) * d2 + 3.0));
        double *put = out + k * LANES, *term = put + strike_count * LANES;
        store(put, load(put) + chance * gap * below + height * (1.0 + c3 * d) + last);
        store(term, load(term) + last);
    }
}

static int count_puts(const count_puts_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], strikes = args->strikes.shape[0];
    ptrdiff_t most = 0;
    for (ptrdiff_t i = 0; i < names; i++) most += args->counts.at[i];
    CountMoments *memory = (CountMoments *)vectors(5 * (most + 2));
    if (!memory) return -1;
    CountMoments *f = memory + 1;
    memset(args->out.at, 0, (size_t)(panels * 2 * strikes * LANES) * sizeof(double));
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        ptrdiff_t panel = at / LANES, lane = at % LANES;
        const double *p = args->p.at + panel * names * LANES + lane;
        const double *amount = args->amount.at + panel * names * LANES + lane;
        Vec defaults = splat(1e-300), loss = splat(0), smallest = splat(INFINITY);
        for (ptrdiff_t i = 0; i < names; i++) {
            Vec chance = load(p + i * LANES) * (double)args->counts.at[i], a = load(amount + i * LANES);
            defaults += chance, loss += chance * a, smallest = vmin(smallest, a);
        }
        Vec centre = loss / defaults;
        double least = smallest[0];
        for (int l = 1; l < WIDTH; l++) least = smallest[l] < least ? smallest[l] : least;
        /* Any more defaults than this are sure to pass the top strike. */
        double reach = args->strikes.at[strikes - 1] / (least > 1e-300 ? least : 1e-300);
        ptrdiff_t size = (reach >= 0 && reach < (double)most ? (ptrdiff_t)reach : most) + 1;
        Window w = {0, 0};
        memset(memory, 0, (size_t)(size + 1) * sizeof *f);
        f[0].m[0] = splat(1);
        for (ptrdiff_t i = 0; i < names; i++) {
            if (w.lo == w.hi && !ANY((Mask)(f[w.lo].m[0] > NEGLIGIBLE))) break;
            for (int32_t k = 0; k < args->counts.at[i]; k++)
                w = add_to_counts(f, w, load(p + i * LANES), load(amount + i * LANES) - centre, size);
        }
        for (ptrdiff_t n = w.lo; n <= w.hi; n++)
            add_count_puts(f[n].m, (double)n, centre, args->strikes.at, strikes,
                           args->out.at + panel * 2 * strikes * LANES + lane);
    }
    free(memory);
    return 0;
}
