/* Paths of a loan pool's defaults, and the waterfall on each. See twins/loan_paths.py.
 *
 * Paths travel in tiles. A cheap bound rules out most pairs of a borrower and a path, and the
 * others queue for their default times. */
#if WIDTH == 2 && defined(HAVE_X86)
#include <emmintrin.h>
#endif

#define PATH_TILE 64     /* paths in a tile: one bit each in a word */
#define PATH_QUEUE 256   /* possible defaults that are timed together */
#define PATH_CELL_BITS 7 /* arrays.HAZARD_CELLS_PER_OCTAVE is 2 to this power */
#define PATH_TIE 1e-12

enum { PATH_BORROWER_DRAWS, PATH_FACTOR_DRAWS };

typedef struct {
    int count;
    int32_t borrower[PATH_QUEUE + PATH_TILE], path[PATH_QUEUE + PATH_TILE];
    double uniform[PATH_QUEUE + PATH_TILE];
    double centre[PATH_QUEUE + PATH_TILE], spread[PATH_QUEUE + PATH_TILE]; /* of the latent variable */
} PathQueue;

/* What one date adds to each path's loss, and to its defaulted loans' balances and repayment rates. */
typedef struct { double loss[PATH_TILE], balance[PATH_TILE], rate[PATH_TILE]; } PathChanges;

/* The full product of the low halves of x and of a number. */
INLINE Bits path_product(Bits x, uint64_t by) {
    Bits factor = by + (Bits){0};
#if WIDTH == 8
    return (Bits)_mm512_mul_epu32((__m512i)x, (__m512i)factor);
#elif WIDTH == 4
    return (Bits)_mm256_mul_epu32((__m256i)x, (__m256i)factor);
#elif defined(HAVE_X86)
    return (Bits)_mm_mul_epu32((__m128i)x, (__m128i)factor);
#else
    return (x & UINT32_MAX) * factor;
#endif
}

INLINE Bits path_lanes(void) {
    Bits lanes = {0};
    for (int l = 0; l < WIDTH; l++) lanes[l] = (uint64_t)l;
    return lanes;
}

/* Philox's ten pairs of round keys. */
static void path_keys(double seed, Bits *keys) {
    uint64_t low = (uint64_t)seed, high = low >> 32;
    for (int round = 0; round < 10; round++, low += 0x9E3779B9, high += 0xBB67AE85)
        keys[2 * round] = low + (Bits){0}, keys[2 * round + 1] = high + (Bits){0};
}

/* One stream's uniforms for a tile, by Philox4x32-10. Only the low half of each lane counts. Two
 * counters run side by side, because each round waits for the last. */
INLINE void path_uniforms(const Bits *keys, uint64_t first, uint64_t stream, uint64_t kind, double *out) {
    for (int lane = 0; lane < LANES; lane += WIDTH) {
        Bits words[2][4];
        for (int half = 0; half < 2; half++) {
            Bits *w = words[half], counter = path_lanes() + (first / 4 + half * LANES + lane);
            w[0] = counter, w[1] = counter >> 32, w[2] = stream + (Bits){0}, w[3] = kind + (Bits){0};
        }
#pragma GCC unroll 10
        for (int round = 0; round < 10; round++)
            for (int half = 0; half < 2; half++) {
                Bits *w = words[half];
                Bits left = path_product(w[0], 0xD2511F53), right = path_product(w[2], 0xCD9E8D57);
                w[0] = (right >> 32) ^ (w[1] ^ keys[2 * round]), w[1] = right;
                w[2] = (left >> 32) ^ (w[3] ^ keys[2 * round + 1]), w[3] = left;
            }
        for (int word = 0; word < 8; word++) {
            Bits shifted = (words[word / 4][word % 4] & UINT32_MAX) | (Bits)splat(0x1p20);
            store(out + word * LANES + lane, (Vec)shifted - (0x1p20 - 0x1p-33));
        }
    }
}

static int path_normals(const path_normals_args *args) {
    ptrdiff_t paths = args->out.shape[1];
    Bits keys[20];
    path_keys(args->seed, keys);
    for (ptrdiff_t stream = 0; stream < args->out.shape[0]; stream++)
        for (ptrdiff_t start = 0; start < paths; start += PATH_TILE) {
            double draws[PATH_TILE];
            path_uniforms(keys, (uint64_t)args->first + start, stream, PATH_FACTOR_DRAWS, draws);
            for (int p = 0; p < PATH_TILE; p += WIDTH) store(draws + p, inverse_normal(load(draws + p)));
            memcpy(args->out.at + stream * paths + start, draws,
                   lesser(PATH_TILE, paths - start) * sizeof(double));
        }
    return 0;
}

/* Is false only where the uniform is above the normal law at y. For y <= 0 that law is below
 * 2^(-0.99 + 1.08 y - 0.56 y^2). Writing the power into a double's exponent and mantissa joins the
 * whole powers of 2 by chords, which lie higher still. */
INLINE Mask path_may_default(Vec uniform, Vec y) {
    Vec held = vmax(y, splat(-8));
    Vec power = (1.08 - 0.56 * held) * held + (0x1p32 + 1023 - 0.99);
    return (Mask)(uniform < (Vec)((Bits)power << 32)) | (Mask)(y > 0.0);
}

/* Queues the paths of a tile on which a borrower may default. */
INLINE void path_screen(const loan_paths_args *args, ptrdiff_t borrower, const double *uniforms,
                        const double *z, const double *scale, const double *inverse_scale,
                        PathQueue *queue) {
    const double *terms = args->latent.at + 3 * borrower;
    double a = terms[0], b = terms[1], steepness = 1 / (b + 1e-30);
    double level = terms[2] * steepness, slope = a * steepness;
    Bits found = {0}, bit = (1 + (Bits){0}) << path_lanes();
    for (int p = 0; p < PATH_TILE; p += WIDTH, bit <<= WIDTH)
        found |= bit & (Bits)path_may_default(load(uniforms + p), level * load(scale + p) - slope * load(z + p));
    uint64_t left = 0;
    for (int l = 0; l < WIDTH; l++) left |= found[l];
    int at = queue->count;
    for (; left; left &= left - 1, at++) {
        int p = __builtin_ctzll(left);
        queue->borrower[at] = (int32_t)borrower, queue->path[at] = p, queue->uniform[at] = uniforms[p];
        queue->centre[at] = a * z[p] * inverse_scale[p], queue->spread[at] = b * inverse_scale[p];
    }
    queue->count = at;
}

/* The integrated intensity at which a borrower with this latent variable defaults. */
INLINE double path_hazard(const Floats *table, double latent) {
    const int shift = 52 - PATH_CELL_BITS;
    ptrdiff_t cells = table->shape[0] / 2;
    double size = 1 + fabs(latent);
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    ptrdiff_t cell = lesser((ptrdiff_t)(bits >> shift) - (1023 << PATH_CELL_BITS), cells - 1);
    double u = (double)(int64_t)(bits & ((1ULL << shift) - 1)) / (double)(1ULL << shift);
    const double *c = table->at + 4 * (cell + (latent > 0) * cells);
    double hazard = ((c[3] * u + c[2]) * u + c[1]) * u + c[0];
    return hazard > 1e-300 ? hazard : 1e-300;
}

/* The time at which a borrower's integrated intensity reaches `hazard`, which may be infinite. */
INLINE double path_default_time(const loan_paths_args *args, ptrdiff_t borrower, double hazard) {
    ptrdiff_t pieces = args->starts.shape[0], piece = 0;
    const double *starts = args->starts.at, *rates = args->rates.at + borrower * pieces;
    for (; piece + 1 < pieces; piece++) {
        double whole = rates[piece] * (starts[piece + 1] - starts[piece]);
        if (hazard <= whole) break;
        hazard -= whole;
    }
    return starts[piece] + hazard / rates[piece];
}

/* Empties the queue into the changes, which have a spare date for what comes after the last. */
static void path_record(const loan_paths_args *args, PathQueue *queue, PathChanges *changes) {
    ptrdiff_t dates = args->times.shape[0];
    const double *times = args->times.at, held_until = args->held_until;
    double latent[PATH_QUEUE + PATH_TILE], time[PATH_QUEUE + PATH_TILE];
    ptrdiff_t date[PATH_QUEUE + PATH_TILE];
    int count = queue->count;
    for (int q = 0; q < count; q += WIDTH)
        store(latent + q, load(queue->centre + q)
                              + load(queue->spread + q) * inverse_normal(load(queue->uniform + q)));
    for (int q = 0; q < count; q++) {
        time[q] = path_default_time(args, queue->borrower[q], path_hazard(&args->table, latent[q]));
        date[q] = 0;
    }
    for (ptrdiff_t span = dates + 1; span > 1; span -= span / 2)
        for (int q = 0; q < count; q++) date[q] += -(ptrdiff_t)(times[date[q] + span / 2 - 1] < time[q]) & (span / 2);
    for (int q = 0; q < count; q++) {
        const int32_t *loans = args->first_loan.at + queue->borrower[q];
        int p = queue->path[q];
        double repaying = clip(time[q] - held_until, 0, 1e30);
        PathChanges *from = changes + date[q];
        for (ptrdiff_t loan = loans[0]; loan < loans[1]; loan++) {
            const double *terms = args->loans.at + 4 * loan;
            double is_live = time[q] <= terms[3], balance = is_live * terms[0], rate = is_live * terms[1];
            PathChanges *until = changes + args->live_dates.at[loan];
            from->loss[p] += terms[2] * (balance - rate * repaying);
            from->balance[p] += balance, from->rate[p] += rate;
            until->balance[p] -= balance, until->rate[p] -= rate;
        }
    }
    queue->count = 0;
}

INLINE void path_add(double *to, Vec values) { store(to, load(to) + values); }

/* Runs the waterfall on one vector of a tile's paths, and adds the results to their batches.
 * `settled` has room for each point's amount and loss at the last coupon date. */
static void path_waterfall(const loan_paths_args *args, const PathChanges *changes, int p,
                           Vec *settled, double *out) {
    ptrdiff_t dates = args->times.shape[0], points = args->points.shape[0];
    ptrdiff_t batches = args->out.shape[3], row = (points + 1) * batches;
    Vec zero = {0}, loss = zero, balance = zero, rate = zero, period_loss = zero, top = splat(1);
    for (ptrdiff_t k = 0; k < points; k++) settled[2 * k] = splat(args->points.at[k]), settled[2 * k + 1] = zero;
    for (ptrdiff_t d = 0; d < dates; d++, out += row) {
        double scheduled = args->schedule.at[d], *outstanding = out + dates * row;
        int is_coupon_date = args->schedule.at[dates + d] != 0;
        loss += load(changes[d].loss + p), period_loss += load(changes[d].loss + p);
        balance += load(changes[d].balance + p), rate += load(changes[d].rate + p);
        Vec defaulted = balance - rate * fmax(args->times.at[d] - args->held_until, 0);
        Vec live = clamp(scheduled - defaulted, 0, scheduled);
        Vec cap = pick((Mask)(live < args->clean_up - PATH_TIE), zero, vmin(live, top));
        Vec shrink = pick((Mask)(loss <= args->trigger + PATH_TIE),
                          live / vmax(vmax(top - period_loss, live), splat(1e-300)), splat(1));
        for (ptrdiff_t k = 0; k < points; k++) {
            Vec taken = vmin(settled[2 * k], period_loss), lost = settled[2 * k + 1] + taken;
            Vec amount = vmin((settled[2 * k] - taken) * shrink, cap);
            path_add(out + k * batches, lost), path_add(outstanding + k * batches, amount);
            if (is_coupon_date) settled[2 * k] = amount, settled[2 * k + 1] = lost;
        }
        path_add(out + points * batches, loss), path_add(outstanding + points * batches, live);
        if (is_coupon_date) top = cap, period_loss = zero;
    }
}

static int loan_paths(const loan_paths_args *args) {
    ptrdiff_t sectors = args->factors.shape[0], paths = args->scale.shape[0];
    ptrdiff_t borrowers = args->sector.shape[0];
    size_t change_bytes = (size_t)(args->times.shape[0] + 1) * sizeof(PathChanges);
    PathChanges *changes = aligned_alloc(64, change_bytes);
    PathQueue *queue = calloc(1, sizeof *queue);
    double *z = calloc((size_t)sectors * PATH_TILE, sizeof *z);
    Vec *settled = vectors(2 * args->points.shape[0]);
    int failed = !changes || !queue || !z || !settled;
    Bits keys[20];
    path_keys(args->seed, keys);
    for (ptrdiff_t start = 0; start < paths && !failed; start += PATH_TILE) {
        uint64_t first = (uint64_t)args->first + start;
        ptrdiff_t count = lesser(PATH_TILE, paths - start);
        double uniforms[PATH_TILE], scale[PATH_TILE], inverse_scale[PATH_TILE];
        for (int p = 0; p < PATH_TILE; p++)
            scale[p] = p < count ? args->scale.at[start + p] : 1, inverse_scale[p] = 1 / scale[p];
        for (ptrdiff_t s = 0; s < sectors; s++)
            memcpy(z + s * PATH_TILE, args->factors.at + s * paths + start, count * sizeof *z);
        memset(changes, 0, change_bytes);
        for (ptrdiff_t i = 0; i < borrowers; i++) {
            path_uniforms(keys, first, i, PATH_BORROWER_DRAWS, uniforms);
            path_screen(args, i, uniforms, z + args->sector.at[i] * PATH_TILE, scale, inverse_scale, queue);
            if (queue->count >= PATH_QUEUE || i + 1 == borrowers) path_record(args, queue, changes);
        }
        for (int p = 0; p + WIDTH <= count; p += WIDTH)
            path_waterfall(args, changes, p, settled, args->out.at + (first + p) % args->out.shape[3]);
    }
    free(changes), free(queue), free(z), free(settled);
    return -failed;
}
