/* The loss's generating function, on a circle and at saddle points: see twins/transforms.py. */
#define LARGEST_TILT 300.0 /* past exp of this, a tilted probability is 0 or 1 */

typedef struct { Vec re, im; } Complex;

INLINE Complex complex_product(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static int multiply_transforms(const multiply_transforms_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], points = args->product.shape[2];
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        double *re = args->product.at + at / LANES * 2 * points * LANES + at % LANES;
        double *im = re + points * LANES;
        for (ptrdiff_t name = 0; name < names; name++) {
            Vec p = load(args->p.at + (at / LANES * names + name) * LANES + at % LANES), q = 1.0 - p;
            const double *transform = args->transforms.at + name * points * 2;
            int32_t count = args->counts.at[name];
            for (ptrdiff_t k = 0; k < points; k++) {
                Complex term = {q + p * transform[2 * k], p * transform[2 * k + 1]};
                Complex product = {load(re + k * LANES), load(im + k * LANES)};
                for (int32_t left = count; left > 1; left /= 2) { /* a power, by squaring */
                    if (left % 2) product = complex_product(product, term);
                    term = complex_product(term, term);
                }
                product = complex_product(product, term);
                store(re + k * LANES, product.re), store(im + k * LANES, product.im);
            }
        }
    }
    return 0;
}

/* The names at one vector of nodes. Those with equal losses are adjacent, and share a tilt. */
typedef struct {
    const Vec *odds;
    const double *loss, *count;
    ptrdiff_t names;
    double total, squares, smallest, largest; /* of the losses */
    Vec least_log_odds, most_log_odds, weighted_log_odds; /* roughly, to start the search */
} Names;

typedef struct { Vec mean, second, third; } Cumulants;

INLINE Cumulants tilted_cumulants(const Names *pool, Vec s) {
    Cumulants c = {{0}, {0}, {0}};
    for (ptrdiff_t name = 0; name < pool->names;) {
        double loss = pool->loss[name];
        Vec tilt = exp_in_range(clamp(s * loss, -LARGEST_TILT, LARGEST_TILT));
        Vec mean = {0}, second = {0}, skew = {0};
        for (; name < pool->names && pool->loss[name] == loss; name++) {
            Vec odds = pool->odds[name] * tilt, q = 1.0 / (1.0 + odds), p = odds * q;
            Vec defaults = pool->count[name] * p, variance = defaults * q;
            mean += defaults, second += variance, skew += variance * p;
        }
        c.mean += loss * mean, c.second += loss * loss * second;
        c.third += loss * loss * loss * (second - 2.0 * skew);
    }
    return c;
}

/* The sum over names of log(1 + odds exp(s l)). Terms are multiplied, to take few logarithms. */
INLINE Vec log_tilted_total(const Names *pool, Vec s) {
    Vec sum = {0}, product = splat(1);
    for (ptrdiff_t name = 0; name < pool->names;) {
        double loss = pool->loss[name];
        Vec tilt = exp_in_range(clamp(s * loss, -LARGEST_TILT, LARGEST_TILT));
        Vec excess = vmax(s * loss - LARGEST_TILT, splat(0));
        for (; name < pool->names && pool->loss[name] == loss; name++) {
            Vec term = 1.0 + pool->odds[name] * tilt;
            sum += pool->count[name] * excess;
            if (pool->count[name] == 1) product *= term;
            else sum += pool->count[name] * vlog(term);
            if (ANY((Mask)(product > 1e150))) sum += vlog(product), product = splat(1);
        }
    }
    return sum + vlog(product);
}

/* Halley's method on the log-odds of the tilted mean, kept inside a bracket. */
INLINE Vec find_saddle(const Names *pool, double strike, Cumulants *c) {
    double total = pool->total, target = log(strike / (total - strike));
    Vec s = (target * total - pool->weighted_log_odds) / pool->squares;
    Vec low = target - pool->most_log_odds - 1e-3, high = target - pool->least_log_odds + 1e-3;
    low = vmin(low / pool->smallest, low / pool->largest), high = vmax(high / pool->smallest, high / pool->largest);
    for (int trial = 0; trial < 200; trial++) {
        *c = tilted_cumulants(pool, s);
        Vec mean = clamp(c->mean, 1e-100, total * (1 - 1e-16)), rest = vmax(total - mean, splat(1e-100));
        Vec gap = vlog(mean / rest) - target;
        Mask moving = (Mask)(vabs(gap) > 1e-10);
        if (!ANY(moving)) break;
        low = pick((Mask)(gap < 0.0), s, low), high = pick((Mask)(gap > 0.0), s, high);
        Vec second = c->second + 1e-100, newton = gap * mean * rest / (second * total);
        Vec bend = c->third / second + second * (mean - rest) / (mean * rest);
        Vec next = s - newton / clamp(1.0 - 0.5 * newton * bend, 0.5, 2);
        s = pick(moving, pick((Mask)(next > low) & (Mask)(next < high), next, 0.5 * (low + high)), s);
    }
    return s;
}

static int saddle_points(const saddle_points_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], strikes = args->strikes.shape[0];
    Vec *odds = vectors(names);
    if (!odds) return -1;
    Names pool = {.odds = odds, .loss = args->loss.at, .count = args->counts.at, .names = names};
    extremes(pool.loss, names, &pool.smallest, &pool.largest);
    for (ptrdiff_t name = 0; name < names; name++) {
        pool.total += pool.count[name] * pool.loss[name];
        pool.squares += pool.count[name] * pool.loss[name] * pool.loss[name];
    }
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        Vec least = splat(INFINITY), most = -least, weighted = {0};
        for (ptrdiff_t name = 0; name < names; name++) {
            Vec p = clamp(load(args->p.at + (at / LANES * names + name) * LANES + at % LANES), 1e-40, 1 - 1e-16);
            odds[name] = p / (1.0 - p);
            Vec log_odds = rough_log(odds[name]);
            least = vmin(least, log_odds), most = vmax(most, log_odds);
            weighted += pool.count[name] * pool.loss[name] * log_odds;
        }
        pool.least_log_odds = least, pool.most_log_odds = most, pool.weighted_log_odds = weighted;
        Vec log_untilted = log_tilted_total(&pool, splat(0));
        for (ptrdiff_t k = 0; k < strikes; k++) {
            Cumulants c;
            Vec s = find_saddle(&pool, args->strikes.at[k], &c);
            Vec results[] = {s, log_tilted_total(&pool, s) - log_untilted, c.second, c.third};
            for (int i = 0; i < 4; i++)
                store(args->out.at + ((i * panels + at / LANES) * strikes + k) * LANES + at % LANES, results[i]);
        }
    }
    free(odds);
    return 0;
}
