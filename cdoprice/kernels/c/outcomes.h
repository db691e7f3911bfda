/* The recursion for names whose losses differ from node to node. twins/outcomes.py has the method. */

#define RUN 8 /* states worked out side by side, to hide latency */

/* One name's moves at one vector of nodes: by shift[t], with chance weight[t]. */
typedef struct {
    ptrdiff_t count, longest, *shift;
    Vec *weight;
} Taps;

/* Each name's outcomes at one vector of nodes, and the lattice that they are spread on. */
typedef struct {
    const double *chance, *place;
    ptrdiff_t outcomes, size;
    int cubic;
} Outcomes;

/* The weight of the state `shift` in a move to `place`, and its derivative in the place. */
INLINE Vec spread_weight(Vec place, ptrdiff_t shift, int cubic, Vec *slope) {
    Vec d = place - (double)shift, u = vabs(d), zero = {0};
    Mask curved = (Mask)(place >= (cubic ? 1.0 : INFINITY));
    Mask near = (Mask)(d >= -1.0) & (Mask)(d < 1.0), far = (Mask)(d >= -2.0) & (Mask)(d < 2.0) & curved;
    Vec change = pick(near, pick(curved, (1.5 * u - 2.0) * u - 0.5, splat(-1)),
                      pick(far, (2.0 - 0.5 * u) * u - 11.0 / 6, zero));
    *slope = pick((Mask)(d >= 0.0), change, -change);
    return pick(near, pick(curved, 0.5 * (u * u - 1.0) * (u - 2.0), 1.0 - u),
                pick(far, (1.0 - u) * (u - 2.0) * (u - 3.0) * (1.0 / 6), zero));
}

/* The shifts that any lane's move to `place` can touch, below the top. */
INLINE Window touched(Vec place, ptrdiff_t size) {
    double least = place[0], most = place[0];
    for (int l = 1; l < WIDTH; l++) {
        least = place[l] < least ? place[l] : least;
        most = place[l] > most ? place[l] : most;
    }
    ptrdiff_t lo = (ptrdiff_t)clip(least, 0, (double)size + 2), hi = (ptrdiff_t)clip(most, 0, (double)size);
    return (Window){greater(lo - 1, 0), lesser(hi + 2, size - 1)};
}

static void find_taps(Taps *taps, const Outcomes *o, ptrdiff_t name) {
    taps->count = 1, taps->longest = taps->shift[0] = 0, taps->weight[0] = splat(1);
    for (ptrdiff_t at = name * o->outcomes; at < (name + 1) * o->outcomes; at++) {
        Vec chance = load(o->chance + at * LANES), place = load(o->place + at * LANES), unused;
        Window shifts = touched(place, o->size);
        taps->weight[0] -= chance;
        for (ptrdiff_t shift = shifts.lo; shift <= shifts.hi; shift++) {
            Vec weight = chance * spread_weight(place, shift, o->cubic, &unused);
            if (!ANY((Mask)(weight != 0.0))) continue;
            taps->shift[taps->count] = shift, taps->weight[taps->count++] = weight;
            taps->longest = greater(taps->longest, shift);
        }
    }
}

/* v(x) becomes the sum of weight * v(x + direction * shift), for the RUN states from `first`. */
INLINE void mix_run(Vec *first, const Taps *taps, const ptrdiff_t direction) {
    Vec sum[RUN] = {{0}};
    for (ptrdiff_t t = 0; t < taps->count; t++) {
        const Vec *from = first + direction * taps->shift[t];
        for (int k = 0; k < RUN; k++) sum[k] += taps->weight[t] * from[k];
    }
    for (int k = 0; k < RUN; k++) first[k] = sum[k];
}

/* `f` is zero outside the window, and for size + RUN states below 0. */
static Window add_taps(Vec *f, Window w, const Taps *taps, ptrdiff_t size) {
    w.hi = lesser(w.hi + taps->longest, size - 1);
    for (ptrdiff_t x = w.hi; x >= w.lo; x -= RUN) mix_run(f + x - (RUN - 1), taps, -1);
    return pruned(f, w);
}

/* Room for one name's taps, and after them for `more` zeroed vectors. NULL if memory ran out. */
static Vec *with_taps(Taps *taps, ptrdiff_t outcomes, ptrdiff_t size, ptrdiff_t more) {
    ptrdiff_t most = outcomes * size + 1;
    taps->shift = malloc((size_t)most * sizeof(ptrdiff_t)), taps->weight = vectors(most + more);
    if (!taps->shift || !taps->weight) return NULL;
    return memset(taps->weight + most, 0, (size_t)more * sizeof(Vec));
}

static int outcomes(const outcomes_args *args) {
    ptrdiff_t panels = args->chance.shape[0], names = args->chance.shape[1], size = args->out.shape[1];
    Outcomes o = {.outcomes = args->chance.shape[2], .size = size, .cubic = args->cubic != 0};
    Taps taps;
    Vec *memory = with_taps(&taps, o.outcomes, size, 2 * size + RUN);
    for (ptrdiff_t at = 0; at < panels * LANES && memory; at += WIDTH) {
        ptrdiff_t panel = at / LANES, offset = panel * names * o.outcomes * LANES + at % LANES;
        Vec *f = memory + size + RUN;
        Window w = {0, 0};
        o.chance = args->chance.at + offset, o.place = args->place.at + offset;
        memset(f, 0, (size_t)size * sizeof(Vec));
        f[0] = splat(1);
        for (ptrdiff_t name = 0; name < names && !is_spent(f, w); name++) {
            find_taps(&taps, &o, name);
            for (int32_t k = 0; k < args->counts.at[name]; k++) w = add_taps(f, w, &taps, size);
        }
        for (ptrdiff_t x = 0; x < size; x++) store(args->out.at + (panel * size + x) * LANES + at % LANES, f[x]);
    }
    free(taps.shift), free(taps.weight);
    return memory ? 0 : -1;
}

/* Stores the mean of g after a move to `place` from the law f, and then its slope in the place. */
INLINE void probe_value(const Vec *f, Window w, const Vec *g, Vec place, const Outcomes *o, double *out) {
    Vec value = {0}, slope = {0}, change;
    Window shifts = touched(place, o->size);
    for (ptrdiff_t shift = shifts.lo; shift <= shifts.hi; shift++) {
        Vec weight = spread_weight(place, shift, o->cubic, &change), sum[4] = {{0}};
        if (!ANY((Mask)(weight != 0.0) | (Mask)(change != 0.0))) continue;
        ptrdiff_t x = w.lo;
        for (; x + 3 <= w.hi; x += 4)
            for (int k = 0; k < 4; k++) sum[k] += f[x + k] * g[x + k + shift];
        for (; x <= w.hi; x++) sum[0] += f[x] * g[x + shift];
        Vec mean = (sum[0] + sum[1]) + (sum[2] + sum[3]);
        value += weight * mean, slope += change * mean;
    }
    store(out, value), store(out + LANES, slope);
}

/* As in `adjoint`, the forward laws are rebuilt from checkpoints, one stretch of names at a time. */
static int outcome_values(const outcome_values_args *args) {
    ptrdiff_t panels = args->chance.shape[0], names = args->chance.shape[1];
    ptrdiff_t payoffs = args->payoffs.shape[0], size = args->payoffs.shape[1], probes = args->probes.shape[2];
    ptrdiff_t stretch = (ptrdiff_t)sqrt((double)names) + 1, stretches = (names + stretch - 1) / stretch;
    ptrdiff_t room = 2 * size + RUN;
    Outcomes o = {.outcomes = args->chance.shape[2], .size = size, .cubic = args->cubic != 0};
    Taps taps;
    Vec *memory = with_taps(&taps, o.outcomes, size, (1 + payoffs) * room + (stretch + stretches) * size);
    Window *windows = malloc((size_t)names * sizeof(Window));
    ptrdiff_t *reach = malloc((size_t)(payoffs + 1) * sizeof(ptrdiff_t));
    int status = memory && windows && reach ? 0 : -1;
    for (ptrdiff_t at = 0; at < panels * LANES && !status; at += WIDTH) {
        ptrdiff_t panel = at / LANES, lane = at % LANES, longest = 0;
        Vec *f = memory + size + RUN, *g = f + size, *tape = g + payoffs * room, *saved = tape + stretch * size;
        const double *probe = args->probes.at + panel * names * probes * LANES + lane;
        Window w = {0, 0};
        o.chance = args->chance.at + panel * names * o.outcomes * LANES + lane;
        o.place = args->place.at + (o.chance - args->chance.at);
        start_payoffs(&args->payoffs, g, room, reach);
        memset(f, 0, (size_t)size * sizeof(Vec));
        f[0] = splat(1);
        for (ptrdiff_t i = 0; i < names; i++) {
            if (i % stretch == 0) copy_window(saved + i / stretch * size, f, windows[i] = w);
            find_taps(&taps, &o, i), w = add_taps(f, w, &taps, size);
            for (ptrdiff_t q = i * o.outcomes; q < (i + 1) * o.outcomes; q++)
                longest = greater(longest, touched(load(o.place + q * LANES), size).hi);
            for (ptrdiff_t q = i * probes; q < (i + 1) * probes; q++)
                longest = greater(longest, touched(load(probe + q * LANES), size).hi);
        }
        for (ptrdiff_t start = (stretches - 1) * stretch; start >= 0; start -= stretch) {
            ptrdiff_t stop = lesser(start + stretch, names);
            memset(f, 0, (size_t)size * sizeof(Vec));
            copy_window(f, saved + start / stretch * size, w = windows[start]);
            for (ptrdiff_t i = start; i < stop; i++) {
                copy_window(tape + (i - start) * size, f, windows[i] = w);
                find_taps(&taps, &o, i), w = add_taps(f, w, &taps, size);
            }
            for (ptrdiff_t i = stop - 1; i >= start; i--) {
                find_taps(&taps, &o, i);
                for (ptrdiff_t k = 0; k < payoffs; k++) {
                    double *out = args->out.at + ((panel * payoffs + k) * names + i) * probes * 2 * LANES + lane;
                    Window seen = {windows[i].lo, lesser(windows[i].hi, reach[k] - 1)};
                    for (ptrdiff_t q = 0; q < probes; q++, out += 2 * LANES)
                        probe_value(tape + (i - start) * size, seen, g + k * room,
                                    load(probe + (i * probes + q) * LANES), &o, out);
                    ptrdiff_t end = lesser(windows[i].hi + longest + 1, reach[k]);
                    for (ptrdiff_t x = 0; x < end; x += RUN) mix_run(g + k * room + x, &taps, 1);
                }
            }
        }
    }
    free(taps.shift), free(taps.weight), free(windows), free(reach);
    return status;
}
