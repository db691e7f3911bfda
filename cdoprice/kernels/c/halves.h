/* Puts on the sum of two independent halves of a pool. twins/halves.py gives the method. */
typedef struct {
    const int32_t *first, *slots, *parent, *slot, *cuts;
    const double *loss;
    ptrdiff_t groups, states, low, low_count, high, high_count;
    Vec *laws, *chance, *mass, *mean, *scratch;
    int32_t *units;
} Halves;

#define READ_HALVES(args)                                                                       \
    read_halves(&(args)->groups, &(args)->slots, &(args)->levels, (ptrdiff_t)(args)->split,     \
                &(args)->parent, &(args)->slot, &(args)->loss, &(args)->cuts)

/* `laws` is NULL if memory ran out. */
static Halves read_halves(const Ints *groups, const Ints *slots, const Ints *levels, ptrdiff_t split,
                          const Ints *parent, const Ints *slot, const Floats *loss, const Ints *cuts) {
    Halves h = {.first = groups->at, .slots = slots->at, .parent = parent->at, .slot = slot->at,
                .cuts = cuts->at, .loss = loss->at, .groups = groups->shape[0] - 1,
                .states = loss->shape[0], .low = levels->at[split], .low_count = cuts->shape[1]};
    ptrdiff_t names = h.first[h.groups], room = h.slots[h.groups];
    h.high = levels->at[h.groups], h.high_count = h.states - h.high;
    h.units = malloc((size_t)(2 * names + 1) * sizeof(int32_t));
    h.laws = h.units ? vectors(2 * room + h.states + 2 * (h.high_count + 1) + FOLD + PAD + 1) : NULL;
    if (!h.laws) return h;
    h.chance = h.laws + room, h.mass = h.chance + h.states, h.mean = h.mass + h.high_count + 1;
    h.scratch = h.mean + h.high_count + 1 + FOLD + PAD;
    memset(h.scratch - FOLD - PAD, 0, (FOLD + PAD) * sizeof(Vec));
    for (ptrdiff_t i = 0; i <= names; i++) h.units[i] = (int32_t)i;
    for (ptrdiff_t i = 0; i < names; i++) h.units[names + 1 + i] = 1;
    return h;
}

INLINE Vec flushed(Vec x) { return (Vec)((Mask)(x > 1e-100) & (Mask)x); }

/* Each group's law of its count, each state's chance, and the upper half's running sums. */
static void fill_halves(const Halves *h, const double *p, const int32_t *counts) {
    Moves by_one = {h->units, h->units + h->first[h->groups] + 1, NULL, NULL, 0, 1};
    for (ptrdiff_t g = 0; g < h->groups; g++) {
        Vec *law = h->laws + h->slots[g];
        by_one.size = h->slots[g + 1] - h->slots[g];
        memset(h->scratch, 0, (size_t)(by_one.size + 1) * sizeof(Vec));
        h->scratch[0] = splat(1);
        add_names(h->scratch, (Window){0, 0}, p, counts, h->first[g], h->first[g + 1], &by_one);
        for (ptrdiff_t k = 0; k < by_one.size; k++) law[k] = flushed(h->scratch[k]);
    }
    h->chance[0] = splat(1);
    for (ptrdiff_t t = 1; t < h->states; t++)
        h->chance[t] = flushed(h->chance[h->parent[t]] * h->laws[h->slot[t]]);
    Vec mass = {0}, mean = {0};
    h->mass[0] = h->mean[0] = mass;
    for (ptrdiff_t b = 0; b < h->high_count; b++) {
        mass += h->chance[h->high + b], mean += h->loss[h->high + b] * h->chance[h->high + b];
        h->mass[b + 1] = mass, h->mean[b + 1] = mean;
    }
}

static int halves(const halves_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], strikes = args->strikes.shape[0];
    Halves h = READ_HALVES(args);
    int status = h.laws ? 0 : -1;
    for (ptrdiff_t at = 0; at < panels * LANES && !status; at += WIDTH) {
        ptrdiff_t panel = at / LANES, lane = at % LANES;
        fill_halves(&h, args->p.at + panel * names * LANES + lane, args->counts.at);
        for (ptrdiff_t k = 0; k < strikes; k++) {
            const int32_t *cut = h.cuts + k * h.low_count;
            Vec put = {0};
            for (ptrdiff_t a = 0; a < h.low_count && cut[a]; a++) {
                double gap = args->strikes.at[k] - h.loss[h.low + a];
                put += h.chance[h.low + a] * (gap * h.mass[cut[a]] - h.mean[cut[a]]);
            }
            store(args->out.at + (panel * strikes + k) * LANES + lane, put);
        }
    }
    free(h.laws), free(h.units);
    return status;
}

/* The put's derivative in each group's law, into `by_slot`. `by_state` and `sums` are scratch. */
static void put_slopes(const Halves *h, double strike, const int32_t *cut, Vec *by_state, Vec *sums,
                       Vec *by_slot) {
    ptrdiff_t reached = cut[0];
    Vec *mass = sums, *room = sums + reached + 1, all_mass = {0}, all_room = {0};
    memset(by_state, 0, (size_t)h->states * sizeof(Vec));
    memset(sums, 0, (size_t)(2 * reached + 2) * sizeof(Vec));
    memset(by_slot, 0, (size_t)h->slots[h->groups] * sizeof(Vec));
    for (ptrdiff_t a = 0; a < h->low_count && cut[a]; a++) {
        double gap = strike - h->loss[h->low + a];
        by_state[h->low + a] = gap * h->mass[cut[a]] - h->mean[cut[a]];
        mass[cut[a]] += h->chance[h->low + a], room[cut[a]] += gap * h->chance[h->low + a];
    }
    for (ptrdiff_t b = reached - 1; b >= 0; b--) {
        all_mass += mass[b + 1], all_room += room[b + 1];
        by_state[h->high + b] = all_room - h->loss[h->high + b] * all_mass;
    }
    for (ptrdiff_t t = h->states - 1; t > 0; t--) {
        if (h->loss[t] >= strike) continue;
        Vec slope = flushed(by_state[t]);
        by_state[h->parent[t]] += slope * h->laws[h->slot[t]];
        by_slot[h->slot[t]] += slope * h->chance[h->parent[t]];
    }
}

/* Each name's effect on a payoff g of its group's count. `tape` takes the earlier names' laws. */
static void group_effects(const double *p, ptrdiff_t count, const Vec *payoff, ptrdiff_t size,
                          Vec *tape, Vec *effects) {
    Vec *g = tape + count * size;
    tape[0] = splat(1);
    for (ptrdiff_t i = 0; i + 1 < count; i++) {
        Vec chance = load(p + i * LANES), below = {0}, *law = tape + i * size;
        for (ptrdiff_t x = 0; x < lesser(i + 1, size); x++)
            law[size + x] = flushed(law[x] + chance * (below - law[x])), below = law[x];
        if (i + 1 < size) law[size + i + 1] = flushed(chance * below);
    }
    memcpy(g, payoff, (size_t)size * sizeof(Vec));
    g[size] = splat(0);
    for (ptrdiff_t i = count - 1; i >= 0; i--)
        effects[i] = step_back_by_one(g, size, tape + i * size, i, load(p + i * LANES), 0);
}

static int halves_adjoint(const halves_adjoint_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], taped = 0;
    ptrdiff_t strikes = args->strikes.shape[0], mixes = args->mixes.shape[0];
    Halves h = READ_HALVES(args);
    for (ptrdiff_t g = 0; g < h.groups; g++)
        taped = greater(taped, (h.first[g + 1] - h.first[g] + 2) * (ptrdiff_t)(h.slots[g + 1] - h.slots[g]));
    Vec *by_state = vectors(h.states + 2 * h.high_count + 2 + h.slots[h.groups] + names + taped);
    int status = h.laws && by_state ? 0 : -1;
    for (ptrdiff_t at = 0; at < panels * LANES && !status; at += WIDTH) {
        ptrdiff_t panel = at / LANES, offset = panel * names * LANES + at % LANES;
        Vec *sums = by_state + h.states, *by_slot = sums + 2 * h.high_count + 2;
        Vec *effects = by_slot + h.slots[h.groups], *tape = effects + names;
        double *out = args->out.at + args->date.at[panel] * mixes * strikes * names;
        fill_halves(&h, args->p.at + offset, NULL);
        for (ptrdiff_t k = 0; k < strikes; k++) {
            put_slopes(&h, args->strikes.at[k], h.cuts + k * h.low_count, by_state, sums, by_slot);
            for (ptrdiff_t g = 0; g < h.groups; g++)
                group_effects(args->p.at + offset + h.first[g] * LANES, h.first[g + 1] - h.first[g],
                              by_slot + h.slots[g], h.slots[g + 1] - h.slots[g], tape, effects + h.first[g]);
            for (ptrdiff_t c = 0; c < mixes; c++)
                add_totals(out + (c * strikes + k) * names, effects,
                           args->mixes.at + c * panels * names * LANES + offset, names);
        }
    }
    free(h.laws), free(h.units), free(by_state);
    return status;
}
