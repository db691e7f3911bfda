/* Where the factor nodes go, and their weights. twins/grid.py gives the reasoning. */
#define BIN_WIDTH 0.5
#define FEWEST_SCANNED 32
#define MOST_SCANNED 1024
#define EVEN_SCANNED 24
#define SCAN_ROOM (MOST_SCANNED + EVEN_SCANNED)

typedef struct { double level, slope, count, loss, square; } Bin;
typedef struct {
    double z[SCAN_ROOM], x[SCAN_ROOM], pace[SCAN_ROOM];
    double mean[SCAN_ROOM], variance[SCAN_ROOM], need[SCAN_ROOM];
    ptrdiff_t points;
} Scan;

/* Row `to` of the factor's law at `at` in row `from`, along straight lines. */
INLINE double along(const Floats *law, int from, int to, double at, ptrdiff_t *cell) {
    ptrdiff_t n = law->shape[1];
    if (!n) return to == 2 ? 1 : at;
    const double *x = law->at + from * n, *y = law->at + to * n;
    ptrdiff_t k = *cell = locate(x, n, at, *cell);
    return y[k] + (y[k + 1] - y[k]) * clip((at - x[k]) / (x[k + 1] - x[k]), 0, 1);
}

/* Pools one row's names into bins of near levels, if they share a slope. */
static ptrdiff_t fill_bins(const plan_args *args, ptrdiff_t row, int shared_slope, Bin *bins) {
    ptrdiff_t names = args->slope.shape[0], used = 0;
    const double *level = args->level.at + args->date.at[row] * names, scale = args->scale.at[row];
    double least, most;
    extremes(level, names, &least, &most);
    double per_level = scale / BIN_WIDTH, span = (most - least) * per_level;
    int pooled = shared_slope && span < (double)names;
    ptrdiff_t count = pooled ? (ptrdiff_t)span + 1 : names;
    memset(bins, 0, (size_t)count * sizeof(Bin));
    for (ptrdiff_t i = 0; i < names; i++) {
        Bin *bin = bins + (pooled ? (ptrdiff_t)((level[i] - least) * per_level) : i);
        double n = args->count.at[i], loss = args->loss.at[i];
        bin->level += n * level[i], bin->slope = args->slope.at[i], bin->count += n;
        bin->loss += n * loss, bin->square += n * loss * loss;
    }
    for (ptrdiff_t b = 0; b < count; b++) {
        if (bins[b].count == 0) continue;
        bins[b].level *= scale / bins[b].count;
        bins[used++] = bins[b];
    }
    return used;
}

/* Returns 0 if the scan would need too many points. */
static int place_scan(const Bin *bins, ptrdiff_t used, double steepest, int thin, const Floats *law,
                      double reach, Scan *s) {
    double low = INFINITY, high = -INFINITY, margin = thin ? reach + 2 : 5;
    for (const Bin *bin = bins; bin < bins + used; bin++) {
        if (fabs(bin->slope) <= 1e-12 * steepest) continue;
        double centre = bin->level / bin->slope, width = margin / fabs(bin->slope);
        low = centre - width < low ? centre - width : low;
        high = centre + width > high ? centre + width : high;
    }
    ptrdiff_t cell = 0;
    double least = along(law, 0, 1, -reach, &cell), most = along(law, 0, 1, reach, &cell);
    low = clip(low, least, most), high = clip(high, least, most);
    double wanted = LANES * ceil((high - low) * steepest / LANES);
    if (!(wanted <= MOST_SCANNED)) return 0;
    ptrdiff_t core = greater((ptrdiff_t)wanted, FEWEST_SCANNED), even = thin ? 0 : EVEN_SCANNED;
    ptrdiff_t taken = 0;
    s->points = 0;
    for (ptrdiff_t j = 0; j <= core; j++) {
        double x = low + (high - low) * (double)j / (double)(core - 1);
        double z = j < core ? along(law, 1, 0, x, &cell) : INFINITY, spacing = 2 * reach / (EVEN_SCANNED - 1);
        while (taken < even && (double)taken * spacing - reach < z)
            s->z[s->points++] = (double)taken++ * spacing - reach;
        if (j < core) s->z[s->points++] = z;
    }
    for (ptrdiff_t j = 0; j < s->points; j++) {
        s->x[j] = along(law, 0, 1, s->z[j], &cell);
        s->pace[j] = along(law, 0, 2, s->z[j], &cell);
    }
    return 1;
}

static void run_scan(const plan_args *args, const Bin *bins, ptrdiff_t used, double budget, Scan *s) {
    const double steep = args->steepness;
    for (ptrdiff_t at = 0; at < s->points; at += WIDTH) {
        Vec x = load(s->x + at), z = load(s->z + at), pace = load(s->pace + at), density;
        Vec mean = {0}, variance = {0}, information = {0}, defaults = {0};
        for (const Bin *bin = bins; bin < bins + used; bin++) {
            Vec p = link_law((int)args->link, &args->table, bin->level - bin->slope * x, &density);
            Vec spread = p * (1.0 - p), change = bin->slope * density;
            mean += bin->loss * p, variance += bin->square * spread, defaults += bin->count * spread;
            information += bin->count * change * change / (spread + 1e-15);
        }
        variance += args->recovery_variance * mean;
        Vec size = 0.06 * clamp(steep * vsqrt(variance) * (1.0 / 3), 1e-30, 1);
        Vec digits = vmax(budget + rough_log(size) - 0.5 * z * z, splat(0));
        store(s->mean + at, mean), store(s->variance + at, variance);
        store(s->need + at, information * pace * pace * digits * (2.0 + 0.25 * digits / (1.0 + defaults)));
    }
}

static int plan(const plan_args *args) {
    ptrdiff_t names = args->slope.shape[0], rows = args->date.shape[0];
    const double top = args->top_strike, steep = args->steepness, largest = args->largest_loss;
    int shared_slope = 1, monotone = 1, thin = (int)args->link == NORMAL_LINK;
    double steepest = 0, *start = args->start.at, *step = args->step.at;
    Bin *bins = malloc((size_t)names * sizeof(Bin));
    Scan *s = malloc(sizeof(Scan));
    int status = bins && s ? 0 : -1;
    for (const double *slope = args->slope.at; slope < args->slope.at + names; slope++) {
        shared_slope &= *slope == args->slope.at[0], monotone &= *slope >= 0;
        steepest = fabs(*slope) > steepest ? fabs(*slope) : steepest;
    }
    for (ptrdiff_t row = 0; row < rows && !status; row++) {
        double error = clip(args->error.at[row], 1e-16, 1e-3), budget = -log(error), need = 0;
        ptrdiff_t used = fill_bins(args, row, shared_slope, bins), first = 0;
        start[row] = step[row] = args->panels.at[row] = 0;
        if (!place_scan(bins, used, steepest, thin, &args->law, sqrt(2 * budget), s)) continue;
        run_scan(args, bins, used, budget, s);
        ptrdiff_t last = s->points - 1;
        for (; monotone && first + 1 < last; first++) {
            double z = clip(s->z[first + 1], -99, 0), excess = clip(s->mean[first + 1] - top, 0, 1e99);
            double spread = 2 * s->variance[first + 1] + 2.0 / 3 * largest * excess + 1e-300;
            if (excess * excess / spread + 0.5 * z * z < budget) break;
        }
        for (; monotone && last > first; last--) {
            double z = clip(s->z[last - 1], 0, 99);
            if (8 * steep * s->mean[last - 1] > error * (1 + 2.5 * z) * exp(0.5 * z * z)) break;
        }
        for (ptrdiff_t j = first; j <= last; j++) need = s->need[j] > need ? s->need[j] : need;
        double widest = 2 * M_PI / sqrt(need + 2 * budget), width = s->z[last] - s->z[first];
        if (!(widest > 1e-5 && width < 5000 * widest)) continue;
        args->panels.at[row] = (int32_t)ceil((width / widest + 1) / LANES);
        start[row] = s->z[first];
        step[row] = clip(width / (args->panels.at[row] * LANES - 1), 0.5 * widest, widest);
    }
    free(bins), free(s);
    return status;
}

/* The trapezoid weights of z + step, z + 2 step and so on for ever. */
static double weight_beyond(double z, double step) {
    Vec sum = {0}, ahead = {0};
    for (int l = 0; l < WIDTH; l++) ahead[l] = z + (l + 1) * step;
    for (; ahead[0] * copysign(1, step) < 9; ahead += WIDTH * step) sum += vexp(-0.5 * ahead * ahead);
    return total(sum) * fabs(step) * INV_SQRT_2PI;
}

static int trapezoid(const trapezoid_args *args) {
    ptrdiff_t rows = args->start.shape[0], probes = args->probes.shape[0], done = 0;
    for (ptrdiff_t grid = 0; grid < rows + probes; grid++) {
        ptrdiff_t copy = grid >= rows, row = copy ? args->probes.at[grid - rows] : grid;
        ptrdiff_t panels = args->panels.at[row] + copy, count = panels * LANES;
        double step = args->step.at[row], start = args->start.at[row] - (double)copy * (LANES - 1) / 2 * step;
        double *z = args->z.at + done * LANES, *weight = args->weights.at + done * LANES, share = 1;
        for (ptrdiff_t j = 0; j < probes; j++) share = args->probes.at[j] == row ? 0.5 : share;
        args->firsts.at[grid] = (int32_t)done;
        for (ptrdiff_t j = 0; j < panels; j++) args->rows.at[done++] = (int32_t)row;
        for (ptrdiff_t j = 0; j < count; j++) z[j] = start + (double)j * step;
        for (ptrdiff_t j = 0; j < count; j += WIDTH) {
            Vec at = load(z + j);
            store(weight + j, vexp(-0.5 * at * at) * (share * step * INV_SQRT_2PI));
        }
        weight[0] += share * weight_beyond(z[0], -step);
        weight[count - 1] += share * weight_beyond(z[count - 1], step);
    }
    return 0;
}

static int panel_sums(const panel_sums_args *args) {
    ptrdiff_t panels = args->values.shape[0], count = args->values.shape[1];
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        for (ptrdiff_t at = panel * count; at < (panel + 1) * count; at++) {
            Vec sum = {0};
            for (int lane = 0; lane < LANES; lane += WIDTH)
                sum += load(args->values.at + at * LANES + lane) * load(args->weights.at + panel * LANES + lane);
            args->out.at[at] = total(sum);
        }
    }
    return 0;
}
