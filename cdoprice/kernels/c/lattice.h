/* Loss distributions on a set of states: the recursion. */
#define NEGLIGIBLE 1e-15 /* states at either end with less mass than this are not carried */
#define FOLD 4           /* names added in one pass over the states */
#define PAD 8            /* zeros kept below state 0, beyond those for the longest move */
#define BINOMIAL_FROM 8  /* this many identical first names start as one binomial */

/* Name i moves the loss by shift[t] with chance weight[t], for t from first[i] to first[i + 1].
 * With maps, a shift is a row of that table of next states. State `size` is "past the top". */
typedef struct {
    const int32_t *first, *shift, *maps;
    const double *weight;
    ptrdiff_t size, longest;
} Moves;

typedef struct { ptrdiff_t lo, hi; } Window;

static Moves read_moves(const Ints *first, const Ints *shift, const Floats *weight, const Ints *maps) {
    Moves m = {first->at, shift->at, maps->shape[0] ? maps->at : NULL, weight->at, maps->shape[1], 0};
    for (ptrdiff_t t = 0; t < shift->shape[0] && !m.maps; t++) m.longest = greater(m.longest, m.shift[t]);
    return m;
}

INLINE Window pruned(Vec *f, Window w) {
    while (w.hi > w.lo && !ANY((Mask)(vabs(f[w.hi]) > NEGLIGIBLE))) f[w.hi--] = splat(0);
    while (w.hi > w.lo && !ANY((Mask)(vabs(f[w.lo]) > NEGLIGIBLE))) f[w.lo++] = splat(0);
    return w;
}

/* Whether all the mass has passed the top. */
INLINE int is_spent(const Vec *f, Window w) {
    return w.lo == w.hi && !ANY((Mask)(vabs(f[w.lo]) > NEGLIGIBLE));
}

/* f(x) becomes the sum of c[k] f(x - k s). Callers keep zeros outside the window and below 0. */
INLINE Window add_folded(Vec *f, Window w, const Vec *c, ptrdiff_t s, ptrdiff_t size) {
    Vec c0 = c[0], c1 = c[1], c2 = c[2], c3 = c[3], c4 = c[4];
    w.hi = lesser(w.hi + FOLD * s, size - 1);
    if (s == 1) {
        Vec f0 = f[w.hi], f1 = f[w.hi - 1], f2 = f[w.hi - 2], f3 = f[w.hi - 3];
#pragma GCC unroll 5
        for (ptrdiff_t x = w.hi; x >= w.lo; x--) {
            Vec f4 = f[x - 4];
            f[x] = c0 * f0 + c1 * f1 + c2 * f2 + c3 * f3 + c4 * f4;
            f0 = f1, f1 = f2, f2 = f3, f3 = f4;
        }
    } else {
        for (ptrdiff_t x = w.hi; x >= w.lo; x--)
            f[x] = c0 * f[x] + c1 * f[x - s] + c2 * f[x - 2 * s] + c3 * f[x - 3 * s] + c4 * f[x - 4 * s];
    }
    return pruned(f, w);
}

/* One name, whatever its moves, in place. */
INLINE Window add_name(Vec *f, Window w, Vec p, const Moves *m, ptrdiff_t name) {
    const int32_t *shift = m->shift + m->first[name];
    const double *weight = m->weight + m->first[name];
    ptrdiff_t taps = m->first[name + 1] - m->first[name];
    Vec q = 1.0 - p;
    if (m->maps) {
        const int32_t *next = m->maps + shift[0] * m->size;
        for (ptrdiff_t x = w.hi; x >= 0; x--) {
            Vec mass = pick((Mask)(f[x] > 1e-200), f[x], splat(0));
            f[x] = q * mass, f[next[x]] += p * mass;
        }
        return (Window){0, lesser(next[w.hi], m->size - 1)};
    }
    w.hi = lesser(w.hi + shift[taps - 1], m->size - 1);
    if (taps == 1) {
        for (ptrdiff_t x = w.hi; x >= w.lo; x--) f[x] = q * f[x] + p * f[x - shift[0]];
    } else if (taps == 4 && shift[3] == shift[0] + 3) {
        Vec c0 = p * weight[0], c1 = p * weight[1], c2 = p * weight[2], c3 = p * weight[3];
        const Vec *from = f - shift[0];
        Vec f0 = from[w.hi], f1 = from[w.hi - 1], f2 = from[w.hi - 2];
#pragma GCC unroll 4
        for (ptrdiff_t x = w.hi; x >= w.lo; x--) {
            Vec f3 = from[x - 3];
            f[x] = q * f[x] + c0 * f0 + c1 * f1 + c2 * f2 + c3 * f3;
            f0 = f1, f1 = f2, f2 = f3;
        }
    } else {
        ptrdiff_t x = w.hi;
        for (; x - 7 >= w.lo; x -= 8) { /* eight sums at once hide the latency of each */
            Vec moved[8] = {{0}};
            for (ptrdiff_t t = 0; t < taps && shift[t] <= x; t++)
                for (int k = 0; k < 8; k++) moved[k] += weight[t] * f[x - k - shift[t]];
            for (int k = 0; k < 8; k++) f[x - k] = q * f[x - k] + p * moved[k];
        }
        for (; x >= w.lo; x--) {
            Vec moved = {0};
            for (ptrdiff_t t = 0; t < taps && shift[t] <= x; t++) moved += weight[t] * f[x - shift[t]];
            f[x] = q * f[x] + p * moved;
        }
    }
    return pruned(f, w);
}

INLINE int is_plain(const Moves *m, ptrdiff_t name) {
    return !m->maps && m->first[name + 1] - m->first[name] == 1;
}

static Window binomial(Vec *f, Vec p, ptrdiff_t count, ptrdiff_t s, const double *log_choose,
                       ptrdiff_t terms) {
    Vec log_p = vlog(p), log_q = vlog(1.0 - p);
    for (ptrdiff_t k = 0; k < terms; k++)
        f[k * s] = vexp(log_choose[k] + (double)k * log_p + (double)(count - k) * log_q);
    return pruned(f, (Window){0, (terms - 1) * s});
}

/* Adds names from `start` on, where `p` has a stride of LANES. No `counts` means one of each. */
static Window add_names(Vec *f, Window w, const double *p, const int32_t *counts, ptrdiff_t start,
                        ptrdiff_t names, const Moves *m) {
    ptrdiff_t name = start, left = counts && name < names ? counts[name] : 1;
    while (name < names) {
        if (is_plain(m, name)) {
            ptrdiff_t s = m->shift[m->first[name]];
            Vec c[FOLD + 1] = {splat(1), {0}, {0}, {0}, {0}};
#pragma GCC unroll 4
            for (int held = 0; held < FOLD; held++) {
                if (name == names || !is_plain(m, name) || m->shift[m->first[name]] != s) break;
                Vec chance = load(p + name * LANES), q = 1.0 - chance;
                for (int k = held + 1; k > 0; k--) c[k] = c[k] * q + c[k - 1] * chance;
                c[0] *= q;
                if (--left == 0 && ++name < names) left = counts ? counts[name] : 1;
            }
            w = add_folded(f, w, c, s, m->size);
        } else {
            w = add_name(f, w, load(p + name * LANES), m, name);
            if (--left == 0 && ++name < names) left = counts ? counts[name] : 1;
        }
        if (is_spent(f, w)) break;
    }
    return w;
}

static int recursion(const recursion_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], group = args->counts.at[0];
    Moves m = read_moves(&args->first, &args->shift, &args->weight, &args->maps);
    ptrdiff_t pad = FOLD * m.longest + PAD, terms = 0;
    if (group >= BINOMIAL_FROM && is_plain(&m, 0) && m.shift[0] > 0)
        terms = lesser(group, (m.size - 1) / m.shift[0]) + 1;
    Vec *store_of_f = vectors(pad + m.size + 1);
    double *log_choose = malloc((size_t)(terms + 1) * sizeof(double));
    int status = store_of_f && log_choose ? 0 : -1;
    long double running = 0;
    for (ptrdiff_t k = 0; k < terms && !status; k++) {
        log_choose[k] = (double)running;
        if (k < group) running += log((double)(group - k) / (double)(k + 1));
    }
    for (ptrdiff_t at = 0; at < panels * LANES && !status; at += WIDTH) {
        ptrdiff_t panel = at / LANES, lane = at % LANES;
        const double *p = args->p.at + panel * names * LANES + lane;
        Vec *f = store_of_f + pad;
        Window w = {0, 0};
        memset(store_of_f, 0, (size_t)(pad + m.size + 1) * sizeof(Vec));
        if (terms) w = binomial(f, load(p), group, m.shift[0], log_choose, terms);
        else f[0] = splat(1);
        add_names(f, w, p, args->counts.at, terms ? 1 : 0, names, &m);
        for (ptrdiff_t x = 0; x < m.size; x++)
            store(args->out.at + (panel * m.size + x) * LANES + lane, f[x]);
    }
    free(store_of_f), free(log_choose);
    return status;
}
