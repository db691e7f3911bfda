/* The backward pass through the recursion: each name's effect on each payoff. */
INLINE Vec after_move(const Vec *g, ptrdiff_t x, const Moves *m, ptrdiff_t name, const double *weight) {
    if (m->maps) return weight[m->first[name]] * g[m->maps[m->shift[m->first[name]] * m->size + x]];
    Vec sum[4] = {{0}};
    ptrdiff_t t = m->first[name], end = m->first[name + 1];
    for (; t + 4 <= end; t += 4)
        for (int k = 0; k < 4; k++) sum[k] += weight[t + k] * g[x + m->shift[t + k]];
    for (; t < end; t++) sum[0] += weight[t] * g[x + m->shift[t]];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* g(x) is the expected payoff from state x once the later names are in. Returns this name's
 * effect, weighted by the law f of the earlier names, and takes the name into g. Nothing is
 * divided by p or 1 - p, so it is stable at both ends. */
INLINE Vec step_back(Vec *g, ptrdiff_t reach, const Vec *f, Window w, Vec p, const Moves *m,
                     ptrdiff_t name, const double *probe) {
    ptrdiff_t x = greater(w.lo - m->longest, 0), end = lesser(w.hi + m->longest + 1, reach);
    ptrdiff_t lo = lesser(w.lo, end), hi = lesser(w.hi + 1, end);
    Vec effect = {0}, other = {0};
    if (probe || !is_plain(m, name)) {
        for (; x < end; x++) {
            Vec change = after_move(g, x, m, name, m->weight) - g[x];
            if (x >= lo && x < hi) effect += f[x] * (probe ? after_move(g, x, m, name, probe) : change);
            g[x] += p * change;
        }
        return effect;
    }
    const Vec *moved = g + m->shift[m->first[name]];
    for (; x < lo; x++) g[x] += p * (moved[x] - g[x]);
    for (; x + 1 < hi; x += 2) {
        Vec first = moved[x] - g[x], second = moved[x + 1] - g[x + 1];
        effect += f[x] * first, other += f[x + 1] * second;
        g[x] += p * first, g[x + 1] += p * second;
    }
    if (x < hi) effect += f[x] * (moved[x] - g[x]);
    for (; x < end; x++) g[x] += p * (moved[x] - g[x]);
    return effect + other;
}

/* `step_back` for the commonest case: a move of one state, and a law that starts at 0. */
INLINE Vec step_back_by_one(Vec *g, ptrdiff_t reach, const Vec *f, ptrdiff_t top, Vec p, ptrdiff_t longest) {
    Vec effect = {0}, other = {0}, here = g[0];
    ptrdiff_t x = 0, hi = lesser(top + 1, reach), end = lesser(hi + longest, reach);
    for (; x + 1 < hi; x += 2) {
        Vec next = g[x + 1], after = g[x + 2], first = next - here, second = after - next;
        effect += f[x] * first, other += f[x + 1] * second;
        g[x] = here + p * first, g[x + 1] = next + p * second, here = after;
    }
    if (x < hi) effect += f[x] * (g[x + 1] - here);
    for (; x < end; x++) g[x] += p * (g[x + 1] - g[x]);
    return effect + other;
}

INLINE void copy_window(Vec *to, const Vec *from, Window w) {
    for (ptrdiff_t x = w.lo; x <= w.hi; x++) to[x] = from[x];
}

/* Rebuilds on `tape` the law before each name from `start` to `stop`. `f` is scratch space. */
INLINE void record(Vec *tape, Window *windows, const Vec *checkpoint, Vec *f, const double *p,
                   ptrdiff_t start, ptrdiff_t stop, const Moves *m) {
    Window w = windows[start];
    copy_window(tape, checkpoint, w);
    for (ptrdiff_t i = start; i + 1 < stop; i++, tape += m->size) {
        Vec chance = load(p + i * LANES), *next = tape + m->size;
        if (is_plain(m, i) && m->shift[m->first[i]] == 1) {
            Vec below = {0}, q = 1.0 - chance;
            for (ptrdiff_t x = w.lo; x <= w.hi; x++) next[x] = q * tape[x] + chance * below, below = tape[x];
            if (w.hi + 1 < m->size) next[++w.hi] = chance * below;
        } else {
            ptrdiff_t from = m->maps ? 0 : greater(w.lo - m->longest, 0);
            ptrdiff_t to = m->maps ? m->size : lesser(w.hi + m->longest, m->size);
            memset(f + from, 0, (size_t)(to - from + 1) * sizeof(Vec));
            copy_window(f, tape, w);
            copy_window(next, f, w = add_name(f, w, chance, m, i));
        }
        windows[i + 1] = w;
    }
}

/* Copies each payoff into g, with zeros past the top, and notes how far it reaches. */
static void start_payoffs(const Floats *payoffs, Vec *g, ptrdiff_t room, ptrdiff_t *reach) {
    ptrdiff_t size = payoffs->shape[1];
    for (ptrdiff_t k = 0; k < payoffs->shape[0]; k++, g += room) {
        reach[k] = 0;
        for (ptrdiff_t x = 0; x < room; x++) {
            g[x] = splat(x < size ? payoffs->at[k * size + x] : 0);
            if (g[x][0] != 0) reach[k] = x + 1;
        }
    }
}

/* The forward laws are kept for one stretch of names at a time and rebuilt from checkpoints, so
 * memory grows as the square root of the pool, and a stretch stays in the nearest cache. */
static int adjoint(const adjoint_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1];
    ptrdiff_t payoffs = args->payoffs.shape[0], mixes = args->mixes.shape[0];
    Moves m = read_moves(&args->first, &args->shift, &args->weight, &args->maps);
    const double *probe = args->probe.shape[0] ? args->probe.at : NULL;
    ptrdiff_t size = m.size, pad = FOLD * m.longest + PAD, room = size + m.longest + 1;
    ptrdiff_t stretch = LANES * greater((ptrdiff_t)sqrt((double)names) / LANES, 1);
    ptrdiff_t stretches = (names + stretch - 1) / stretch;
    Vec *memory = vectors(pad + size + 1 + (stretch + stretches) * size + payoffs * room + stretch);
    Window *windows = malloc((size_t)names * sizeof(Window));
    ptrdiff_t *reach = malloc((size_t)(payoffs + 1) * sizeof(ptrdiff_t));
    int status = memory && windows && reach ? 0 : -1;
    for (ptrdiff_t at = 0; at < panels * LANES && !status; at += WIDTH) {
        ptrdiff_t panel = at / LANES, offset = panel * names * LANES + at % LANES;
        const double *p = args->p.at + offset;
        double *out = args->out.at + args->date.at[panel] * mixes * payoffs * names;
        Vec *f = memory + pad, *tape = f + size + 1, *saved = tape + stretch * size;
        Vec *g = saved + stretches * size, *effects = g + payoffs * room;
        Window w = {0, 0};
        start_payoffs(&args->payoffs, g, room, reach);
        memset(memory, 0, (size_t)(pad + size + 1) * sizeof(Vec));
        f[0] = splat(1);
        for (ptrdiff_t start = 0; start < names; start += stretch) {
            copy_window(saved + start / stretch * size, f, windows[start] = w);
            if (start + stretch < names) w = add_names(f, w, p, NULL, start, start + stretch, &m);
        }
        for (ptrdiff_t start = (stretches - 1) * stretch; start >= 0; start -= stretch) {
            ptrdiff_t stop = lesser(start + stretch, names);
            record(tape, windows, saved + start / stretch * size, f, p, start, stop, &m);
            for (ptrdiff_t i = start; i < stop && !m.maps; i++) {
                /* With all mass past the top, only a path one move lower can still be inside. */
                if (is_spent(tape + (i - start) * size, windows[i])) windows[i] = (Window){size, size - 1};
            }
            for (ptrdiff_t k = 0; k < payoffs; k++) {
                for (ptrdiff_t i = stop - 1; i >= start; i--) {
                    const Vec *law = tape + (i - start) * size, chance = load(p + i * LANES);
                    int by_one = !probe && !windows[i].lo && is_plain(&m, i) && m.shift[m.first[i]] == 1;
                    Vec *value = g + k * room, *effect = effects + i - start;
                    if (by_one)
                        *effect = step_back_by_one(value, reach[k], law, windows[i].hi, chance, m.longest);
                    else
                        *effect = step_back(value, reach[k], law, windows[i], chance, &m, i, probe);
                }
                for (ptrdiff_t c = 0; c < mixes; c++) {
                    const double *mix = args->mixes.at + (c * panels * names + start) * LANES + offset;
                    add_totals(out + (c * payoffs + k) * names + start, effects, mix, stop - start);
                }
            }
        }
    }
    free(memory), free(windows), free(reach);
    return status;
}
