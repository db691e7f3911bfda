/* Conditional default probabilities, and the sums that place the factor nodes. */
enum { NORMAL_LINK, GUMBEL_LINK, TABLE_LINK };
#define CELL_BITS 6 /* a table has 2^6 cells for each doubling of 1 + |y| */
#define BIN_WIDTH 0.5

INLINE Vec tabulated(const Arg *table, Vec y, Vec *density) {
    ptrdiff_t cells = table->shape[0] / 2;
    uint64_t one = 1023ull << CELL_BITS;
    Vec last = (Vec)(((Bits){0} + (one + (uint64_t)cells)) << (52 - CELL_BITS)) * (1 - 0x1p-52);
    Vec v = vmin(1.0 + vabs(y), last), c0 = {0}, c1 = {0}, c2 = {0}, c3 = {0};
    Bits knot = (Bits)v >> (52 - CELL_BITS);
    Bits cell = knot - one + ((Bits)(y > 0.0) & (uint64_t)cells);
    Vec u = v - (Vec)(knot << (52 - CELL_BITS));
    for (int l = 0; l < WIDTH; l++) {
        const double *c = table->d + 4 * cell[l];
        c0[l] = c[0], c1[l] = c[1], c2[l] = c[2], c3[l] = c[3];
    }
    *density = vabs((3.0 * c3 * u + 2.0 * c2) * u + c1);
    return clamp(((c3 * u + c2) * u + c1) * u + c0, 0, 1);
}

INLINE Vec link_law(int link, const Arg *table, Vec y, Vec *density) {
    if (link == NORMAL_LINK) return normal(y, density);
    if (link == TABLE_LINK) return tabulated(table, y, density);
    Vec rate = exp_in_range(clamp(-y, -45, 4.5));
    Vec p = pick((Mask)(y > -4.5), exp_in_range(-rate), splat(0));
    *density = p * rate;
    return p;
}

INLINE void fill_panels(const Arg *arg, const int link, const int want_density) {
    const double *slope = arg[3].d;
    ptrdiff_t names = arg[3].shape[0], panels = arg[4].shape[0];
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        const double *level = arg[2].d + arg[4].i[panel] * names, scale = arg[5].d[panel];
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            Vec x = load(arg[6].d + panel * LANES + lane), density;
            double *out = arg[8].d + panel * names * LANES + lane;
#pragma GCC unroll 2
            for (ptrdiff_t i = 0; i < names; i++) {
                Vec p = link_law(link, arg + 1, level[i] * scale - slope[i] * x, &density);
                store(out + i * LANES, want_density ? density : p);
            }
        }
    }
}

static int conditional(const Arg *arg) {
    int link = (int)arg[0].number;
    if (arg[7].number != 0) fill_panels(arg, link, 1);
    else if (link == NORMAL_LINK) fill_panels(arg, NORMAL_LINK, 0);
    else if (link == GUMBEL_LINK) fill_panels(arg, GUMBEL_LINK, 0);
    else fill_panels(arg, TABLE_LINK, 0);
    return 0;
}

typedef struct { double level, slope, count, loss, square; } Bin;

/* Pools the names of one date into bins of near levels, if they share a slope. */
static ptrdiff_t fill_bins(const Arg *arg, ptrdiff_t row, int shared_slope, Bin *bins) {
    ptrdiff_t names = arg[3].shape[0], used = 0;
    const double *level = arg[2].d + arg[4].i[row] * names, scale = arg[5].d[row];
    double least = level[0], most = level[0];
    for (ptrdiff_t i = 1; i < names; i++) {
        least = level[i] < least ? level[i] : least;
        most = level[i] > most ? level[i] : most;
    }
    double per_level = scale / BIN_WIDTH, span = (most - least) * per_level;
    int pooled = shared_slope && span < (double)names;
    ptrdiff_t count = pooled ? (ptrdiff_t)span + 1 : names;
    memset(bins, 0, (size_t)count * sizeof(Bin));
    for (ptrdiff_t i = 0; i < names; i++) {
        Bin *bin = bins + (pooled ? (ptrdiff_t)((level[i] - least) * per_level) : i);
        double n = arg[7].d[i];
        bin->level += n * level[i], bin->slope = arg[3].d[i], bin->count += n;
        bin->loss += n * arg[8].d[i], bin->square += n * arg[9].d[i];
    }
    for (ptrdiff_t b = 0; b < count; b++) {
        if (bins[b].count == 0) continue;
        bins[b].level *= scale / bins[b].count;
        bins[used++] = bins[b];
    }
    return used;
}

static int survey(const Arg *arg) {
    ptrdiff_t names = arg[3].shape[0], rows = arg[6].shape[0], points = arg[6].shape[1];
    int link = (int)arg[0].number, shared_slope = 1;
    Bin *bins = malloc((size_t)names * sizeof(Bin));
    if (!bins) return -1;
    for (ptrdiff_t i = 1; i < names; i++) shared_slope &= arg[3].d[i] == arg[3].d[0];
    for (ptrdiff_t row = 0; row < rows; row++) {
        ptrdiff_t used = fill_bins(arg, row, shared_slope, bins);
        for (ptrdiff_t at = row * points; at + WIDTH <= (row + 1) * points; at += WIDTH) {
            Vec x = load(arg[6].d + at), sums[4] = {{0}, {0}, {0}, {0}}, density;
            for (const Bin *bin = bins; bin < bins + used; bin++) {
                Vec p = link_law(link, arg + 1, bin->level - bin->slope * x, &density);
                Vec spread = p * (1.0 - p), change = bin->slope * density;
                sums[0] += bin->loss * p;
                sums[1] += bin->square * spread;
                sums[2] += bin->count * change * change / (spread + 1e-15);
                sums[3] += bin->count * spread;
            }
            for (int k = 0; k < 4; k++) store(arg[10].d + k * rows * points + at, sums[k]);
        }
    }
    free(bins);
    return 0;
}

/* The trapezoid weights of z + step, z + 2 step and so on for ever. */
static double weight_beyond(double z, double step) {
    Vec sum = {0}, ahead = {0};
    for (int l = 0; l < WIDTH; l++) ahead[l] = z + (l + 1) * step;
    for (; ahead[0] * copysign(1, step) < 9; ahead += WIDTH * step)
        sum += vexp(-0.5 * ahead * ahead);
    return total(sum) * fabs(step) * INV_SQRT_2PI;
}

static int trapezoid(const Arg *arg) {
    double *z = arg[3].d, *weight = arg[4].d;
    for (ptrdiff_t row = 0; row < arg[0].shape[0]; row++) {
        ptrdiff_t count = (ptrdiff_t)arg[2].i[row] * LANES;
        double step = arg[1].d[row];
        for (ptrdiff_t j = 0; j < count; j++) z[j] = arg[0].d[row] + (double)j * step;
        for (ptrdiff_t j = 0; j < count; j += WIDTH) {
            Vec at = load(z + j);
            store(weight + j, vexp(-0.5 * at * at) * (step * INV_SQRT_2PI));
        }
        weight[0] += weight_beyond(z[0], -step);
        weight[count - 1] += weight_beyond(z[count - 1], step);
        z += count, weight += count;
    }
    return 0;
}
