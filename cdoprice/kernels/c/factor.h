/* Conditional default probabilities. */
enum { NORMAL_LINK, GUMBEL_LINK, TABLE_LINK };
#define ABREAST 6   /* values of the normal law worked out side by side, to hide latency */
#define CELL_BITS 6 /* a table has 2^6 cells for each doubling of 1 + |y| */

#if WIDTH == 8
/* AVX-512 looks up 16 values in one instruction, so there the normal tail is quickest as one
 * polynomial for each half unit of |y|, good to 1e-13. From 7.75 on it is 0. */
#define PIECES 16
#define DEGREE 9
static double pieces[DEGREE + 1][PIECES];

/* Interpolates at Chebyshev points, by divided differences, in u = 2 |y| - piece. */
static void prepare(void) {
    for (int piece = 0; piece < PIECES; piece++) {
        double u[DEGREE + 1], c[DEGREE + 1];
        for (int k = 0; k <= DEGREE; k++) {
            u[k] = 0.5 * cos(M_PI * (k + 0.5) / (DEGREE + 1));
            c[k] = 0.5 * erfc(0.5 * (piece + u[k]) * M_SQRT1_2);
        }
        for (int order = 1; order <= DEGREE; order++)
            for (int k = DEGREE; k >= order; k--) c[k] = (c[k] - c[k - 1]) / (u[k] - u[k - order]);
        for (int node = DEGREE - 1; node >= 0; node--)
            for (int k = node; k < DEGREE; k++) c[k] -= u[node] * c[k + 1];
        for (int k = 0; k <= DEGREE; k++) pieces[k][piece] = c[k];
    }
}

INLINE Vec quick_normal(Vec y) {
    Vec a = vabs(y + y), shifted = a + 0x1.8p52, u = a - (shifted - 0x1.8p52), tail = {0};
#pragma GCC unroll 10
    for (int k = DEGREE; k >= 0; k--) {
        Vec c = _mm512_permutex2var_pd(load(pieces[k]), (__m512i)shifted, load(pieces[k] + 8));
        tail = k == DEGREE ? c : tail * u + c;
    }
    tail = _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, splat(PIECES - 0.5), _CMP_LT_OQ), tail);
    return _mm512_mask_sub_pd(tail, _mm512_movepi64_mask((__m512i)-y), splat(1), tail);
}

INLINE void quick_normals(Vec *y) {
    for (int j = 0; j < ABREAST; j++) y[j] = quick_normal(y[j]);
}
#else
static void prepare(void) {}

/* The normal tail is a polynomial in |y| to the power -16, good to 1e-13. From 8.2 on it is 0.
 * The coefficients are a minimax fit, weighted for the error in the tail itself. */
INLINE void quick_normals(Vec *y) {
    static const double c[] = {
        1.0442737824274144, 0.052075620516029736, 0.02207361470969442,
        0.003429115168976699, 3.8901502027728795e-05, 4.2894504802746445e-05,
        1.3830768767118979e-05, -3.0234322650773885e-06, 2.1115109907599211e-07,
        1.9696872549331194e-07, -8.825368627395456e-08, 2.1826149190159162e-08,
        -3.5988896744661038e-09, 4.024196781140302e-10, -2.8300388626359432e-11,
        9.710631587892804e-13, 5.704673276758834e-15, -1.1038078469946611e-15};
    enum { TERMS = sizeof c / sizeof *c };
    Vec a[ABREAST], power[ABREAST];
    for (int j = 0; j < ABREAST; j++) a[j] = vmin(vabs(y[j]), splat(8.2)), power[j] = splat(c[TERMS - 1]);
#pragma GCC unroll 20
    for (int k = TERMS - 2; k >= 0; k--)
        for (int j = 0; j < ABREAST; j++) power[j] = power[j] * a[j] + c[k];
    for (int doubling = 0; doubling < 4; doubling++)
        for (int j = 0; j < ABREAST; j++) power[j] *= power[j];
    for (int j = 0; j < ABREAST; j++) {
        Vec tail = (Vec)((Mask)(a[j] < 8.2) & (Mask)(1.0 / power[j]));
        y[j] = pick((Mask)(y[j] > 0.0), 1.0 - tail, tail);
    }
}
#endif

/* The cell of ascending knots that holds `at`, searched outward from a guess. */
INLINE ptrdiff_t locate(const double *knots, ptrdiff_t count, double at, ptrdiff_t low) {
    ptrdiff_t high = low + 1, stride = 1;
    for (; low > 0 && at < knots[low]; stride *= 4) high = low, low = greater(low - stride, 0);
    for (; high < count - 1 && at >= knots[high]; stride *= 4)
        low = high, high = lesser(high + stride, count - 1);
    while (high - low > 1) {
        ptrdiff_t middle = (low + high) / 2, below = knots[middle] <= at;
        low = below ? middle : low, high = below ? high : middle;
    }
    return low;
}

static int spline(const spline_args *args) {
    ptrdiff_t knots = args->knots.shape[1], count = args->z.shape[0], k = 0;
    const double *z = args->knots.at, *value = z + knots, *slope = value + knots;
    for (ptrdiff_t i = 0; i < count; i++) {
        double at = clip(args->z.at[i], z[0], z[knots - 1]);
        k = locate(z, knots, at, k);
        double per_width = 1 / (z[k + 1] - z[k]), u = at - z[k], t = u * per_width;
        double chord = (value[k + 1] - value[k]) * per_width;
        double bend = slope[k] + slope[k + 1] - 2 * chord, square = chord - slope[k] - bend;
        args->out.at[i] = value[k] + u * (slope[k] + t * (square + t * bend));
        args->out.at[count + i] = slope[k] + t * (2 * square + 3 * t * bend);
    }
    return 0;
}

/* Row cell[l] of a table of four columns goes to lane l of c[0] to c[3]. */
INLINE void gather_rows(const double *table, Bits cell, Vec *c) {
#if WIDTH == 8
    Vec pair[4], mixed[4];
    for (int k = 0; k < 4; k++) {
        int l = k + (k & 2);
        pair[k] = _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(table + 4 * cell[l])),
                                     _mm256_loadu_pd(table + 4 * cell[l + 2]), 1);
    }
    for (int k = 0; k < 4; k += 2) {
        mixed[k] = _mm512_unpacklo_pd(pair[k], pair[k + 1]);
        mixed[k + 1] = _mm512_unpackhi_pd(pair[k], pair[k + 1]);
    }
    for (int k = 0; k < 2; k++) {
        c[k] = _mm512_shuffle_f64x2(mixed[k], mixed[k + 2], 0x88);
        c[k + 2] = _mm512_shuffle_f64x2(mixed[k], mixed[k + 2], 0xDD);
    }
#else
    for (int k = 0; k < 4; k++) {
        Vec column = {0};
        for (int l = 0; l < WIDTH; l++) column[l] = table[4 * cell[l] + k];
        c[k] = column;
    }
#endif
}

INLINE Vec tabulated(const Floats *table, Vec y, Vec *density) {
    ptrdiff_t cells = table->shape[0] / 2;
    uint64_t one = 1023ull << CELL_BITS;
    Vec last = (Vec)(((Bits){0} + (one + (uint64_t)cells)) << (52 - CELL_BITS)) * (1 - 0x1p-52);
    Vec v = vmin(1.0 + vabs(y), last), c[4];
    Bits knot = (Bits)v >> (52 - CELL_BITS);
    Bits cell = knot - one + ((Bits)(y > 0.0) & (uint64_t)cells);
    Vec u = v - (Vec)(knot << (52 - CELL_BITS));
    gather_rows(table->at, cell, c);
    *density = vabs((3.0 * c[3] * u + 2.0 * c[2]) * u + c[1]);
    return clamp(((c[3] * u + c[2]) * u + c[1]) * u + c[0], 0, 1);
}

INLINE Vec link_law(int link, const Floats *table, Vec y, Vec *density) {
    if (link == NORMAL_LINK) return normal(y, density);
    if (link == TABLE_LINK) return tabulated(table, y, density);
    Vec rate = exp_in_range(clamp(-y, -45, 4.5));
    Vec p = pick((Mask)(y > -4.5), exp_in_range(-rate), splat(0));
    *density = p * rate;
    return p;
}

INLINE void fill_panels(const conditional_args *args, const int link, const int want_density) {
    const double *slope = args->slope.at;
    ptrdiff_t names = args->slope.shape[0], panels = args->date.shape[0];
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        const double *level = args->level.at + args->date.at[panel] * names, scale = args->scale.at[panel];
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            Vec x = load(args->x.at + panel * LANES + lane), density;
            double *out = args->out.at + panel * names * LANES + lane;
            ptrdiff_t i = 0;
            for (; link == NORMAL_LINK && !want_density && i + ABREAST <= names; i += ABREAST) {
                Vec y[ABREAST];
                for (int j = 0; j < ABREAST; j++) y[j] = level[i + j] * scale - slope[i + j] * x;
                quick_normals(y);
                for (int j = 0; j < ABREAST; j++) store(out + (i + j) * LANES, y[j]);
            }
#pragma GCC unroll 4
            for (; i < names; i++) {
                Vec p = link_law(link, &args->table, level[i] * scale - slope[i] * x, &density);
                store(out + i * LANES, want_density ? density : p);
            }
        }
    }
}

static int conditional(const conditional_args *args) {
    int link = (int)args->link;
    if (args->density != 0) fill_panels(args, link, 1);
    else if (link == NORMAL_LINK) fill_panels(args, NORMAL_LINK, 0);
    else if (link == GUMBEL_LINK) fill_panels(args, GUMBEL_LINK, 0);
    else fill_panels(args, TABLE_LINK, 0);
    return 0;
}

static int grouped_conditional(const grouped_conditional_args *args) {
    const double *slope = args->slope.at;
    const int32_t *group = args->group.at;
    ptrdiff_t names = args->slope.shape[0], panels = args->date.shape[0], groups = args->x.shape[1];
    int want_density = args->density != 0;
    for (ptrdiff_t panel = 0; panel < panels; panel++) {
        const double *level = args->level.at + args->date.at[panel] * names;
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            const double *x = args->x.at + panel * groups * LANES + lane;
            Vec scale = load(args->scale.at + panel * LANES + lane), density;
            double *out = args->out.at + panel * names * LANES + lane;
            ptrdiff_t i = 0;
            for (; !want_density && i + ABREAST <= names; i += ABREAST) {
                Vec y[ABREAST];
                for (int j = 0; j < ABREAST; j++)
                    y[j] = level[i + j] * scale - slope[i + j] * load(x + group[i + j] * LANES);
                quick_normals(y);
                for (int j = 0; j < ABREAST; j++) store(out + (i + j) * LANES, y[j]);
            }
            for (; i < names; i++) {
                Vec p = normal(level[i] * scale - slope[i] * load(x + group[i] * LANES), &density);
                store(out + i * LANES, want_density ? density : p);
            }
        }
    }
    return 0;
}
