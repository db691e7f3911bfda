/* Vectors of WIDTH doubles, and the special functions on them. */
typedef double Vec __attribute__((vector_size(8 * WIDTH)));
typedef int64_t Mask __attribute__((vector_size(8 * WIDTH)));
typedef uint64_t Bits __attribute__((vector_size(8 * WIDTH)));

#define INLINE static inline __attribute__((always_inline))
#define INV_SQRT_2PI 0.3989422804014327
#define NORMAL_RANGE 13.0 /* past this the normal tail is taken as 0, which avoids denormals */

INLINE Vec splat(double x) { return x - (Vec){0}; }
INLINE Vec load(const double *from) { Vec v; memcpy(&v, from, sizeof v); return v; }
INLINE void store(double *to, Vec v) { memcpy(to, &v, sizeof v); }
INLINE Vec pick(Mask m, Vec yes, Vec no) { return (Vec)((m & (Mask)yes) | (~m & (Mask)no)); }
INLINE Vec vabs(Vec x) { return (Vec)((Mask)x & INT64_MAX); }

#ifndef MIN
#define MIN(a, b) pick((Mask)(a < b), a, b)
#define MAX(a, b) pick((Mask)(a > b), a, b)
#endif
INLINE Vec vmin(Vec a, Vec b) { return MIN(a, b); }
INLINE Vec vmax(Vec a, Vec b) { return MAX(a, b); }
INLINE Vec clamp(Vec x, double lo, double hi) { return vmin(vmax(x, splat(lo)), splat(hi)); }
INLINE double clip(double x, double lo, double hi) { return x < lo ? lo : x > hi ? hi : x; }
INLINE ptrdiff_t lesser(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }
INLINE ptrdiff_t greater(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

INLINE Vec vsqrt(Vec x) {
    for (int l = 0; l < WIDTH; l++) x[l] = __builtin_sqrt(x[l]);
    return x;
}

INLINE Vec vlog(Vec x) {
    for (int l = 0; l < WIDTH; l++) x[l] = log(x[l] > 1e-300 ? x[l] : 1e-300);
    return x;
}

INLINE double total(Vec x) {
#if WIDTH == 8
    return _mm512_reduce_add_pd(x);
#else
    return WIDTH == 2 ? x[0] + x[1] : (x[0] + x[1]) + (x[WIDTH - 2] + x[WIDTH - 1]);
#endif
}

/* Adds to out[i] the lanes' total of a[i] times the vector at b + i * LANES. */
INLINE void add_totals(double *out, const Vec *a, const double *b, ptrdiff_t count) {
    ptrdiff_t i = 0;
#if WIDTH == 8
    for (Vec v[8]; i + 8 <= count; i += 8) {
        for (int k = 0; k < 8; k++) v[k] = a[i + k] * load(b + (i + k) * LANES);
        for (int k = 0; k < 4; k++)
            v[k] = _mm512_unpacklo_pd(v[2 * k], v[2 * k + 1]) + _mm512_unpackhi_pd(v[2 * k], v[2 * k + 1]);
        for (int left = 2; left > 0; left--)
            for (int k = 0; k < left; k++)
                v[k] = _mm512_shuffle_f64x2(v[2 * k], v[2 * k + 1], 0x88)
                       + _mm512_shuffle_f64x2(v[2 * k], v[2 * k + 1], 0xDD);
        store(out + i, load(out + i) + v[0]);
    }
#endif
    for (; i < count; i++) out[i] += total(a[i] * load(b + i * LANES));
}

INLINE void extremes(const double *values, ptrdiff_t count, double *least, double *most) {
    Vec low = splat(values[0]), high = low;
    for (ptrdiff_t i = 0; i < count; i += i + WIDTH <= count ? WIDTH : 1) {
        Vec next = i + WIDTH <= count ? load(values + i) : splat(values[i]);
        low = vmin(low, next), high = vmax(high, next);
    }
    *least = low[0], *most = high[0];
    for (int l = 1; l < WIDTH; l++) {
        *least = low[l] < *least ? low[l] : *least;
        *most = high[l] > *most ? high[l] : *most;
    }
}

static Vec *vectors(ptrdiff_t count) {
    return aligned_alloc(64, ((size_t)count * sizeof(Vec) + 127) / 64 * 64);
}

/* exp(x) for |x| <= 700, to 4e-16: a power of two times a fitted polynomial. */
INLINE Vec exp_in_range(Vec x) {
    const double rounder = 6755399441055744.0; /* 1.5 * 2^52 leaves the integer in the low bits */
    Vec shifted = x * 1.4426950408889634 + rounder, n = shifted - rounder;
    Vec r = (x - n * 0.6931471803691238) - n * 1.9082149292705877e-10, r2 = r * r;
    Vec even = (((2.7482174581490636e-07 * r2 + 2.480193647212145e-05) * r2
                 + 0.0013888888479472426) * r2 + 0.041666666668509836) * r2 + 0.49999999999997163;
    Vec odd = (((2.763974334313642e-06 * r2 + 0.0001984117145530262) * r2
                + 0.008333333384598442) * r2 + 0.16666666666557978) * r2 + 1.0000000000000064;
    return (Vec)((Bits)((even * r + odd) * r + 1.0) + ((Bits)shifted << 52));
}

INLINE Vec vexp(Vec x) {
    return pick((Mask)(x < -700.0), splat(0), exp_in_range(clamp(x, -700, 700)));
}

/* The normal law at y, to 7e-14 of the nearer tail. Its ratio to the density is a polynomial in
 * 5 / (5 + |y|), fitted by least squares at Chebyshev points. */
INLINE Vec normal(Vec y, Vec *density) {
    Vec a = vmin(vabs(y), splat(NORMAL_RANGE));
    Vec bell = pick((Mask)(a < NORMAL_RANGE), exp_in_range(-0.5 * a * a), splat(0));
    Vec t = 5.0 / (5.0 + a), t2 = t * t;
    Vec even = (((((0.04957006273155978 * t2 + 0.13623932523183888) * t2 - 0.17852008844291434) * t2
                  - 0.19095647274683525) * t2 + 0.014230322852406994) * t2 + 0.07452654354829523) * t2
               + 0.07977886819841139;
    Vec odd = (((((-0.007034165604693479 * t2 - 0.13063347612274595) * t2 + 0.010838467637157335) * t2
                 + 0.3055689776240093) * t2 + 0.17405396133677917) * t2 + 0.08233921003600518) * t2
              + 0.07999846372068763;
    Vec tail = (odd * t + even) * t * bell;
    *density = bell * INV_SQRT_2PI;
    return pick((Mask)(y > 0.0), 1.0 - tail, tail);
}

/* log(x) to 2e-5, for a normal, positive x. */
INLINE Vec rough_log(Vec x) {
    Vec power = (Vec)(((Bits)x >> 52) | (Bits)splat(0x1p52)) - (0x1p52 + 1023);
    Vec mantissa = (Vec)(((Bits)x << 12 >> 12) | (Bits)splat(1.0));
    Vec s = (mantissa - 1.0) / (mantissa + 1.0);
    return power * 0.6931471805599453 + s * (2.0 + s * s * (2.0 / 3 + 0.435 * s * s));
}

/* The inverse of `normal`: Abramowitz and Stegun 26.2.23, then the inverse's Taylor series. */
INLINE Vec inverse_normal(Vec p) {
    Vec tail = vmax(vmin(p, 1.0 - p), splat(1e-19)), density;
    Vec t = vsqrt(-2.0 * rough_log(tail));
    Vec y = ((0.010328 * t + 0.802853) * t + 2.515517)
            / (((0.001308 * t + 0.189269) * t + 1.432788) * t + 1.0) - t;
    Vec step = (tail - normal(y, &density)) / density, y2 = y * y;
    Vec third = (1.0 + 2.0 * y2) * (1.0 / 6), fourth = y * (7.0 + 6.0 * y2) * (1.0 / 24);
    y += step * (1.0 + step * (0.5 * y + step * (third + step * fourth)));
    return pick((Mask)(p > 0.5), -y, y);
}

#define ELEMENTWISE(name, expression)                                        \
    static int name(const name##_args *args) {                               \
        ptrdiff_t count = args->x.shape[0];                                  \
        for (ptrdiff_t i = 0; i < count; i += WIDTH) {                       \
            Vec x = {0}, unused = {0};                                       \
            size_t bytes = (size_t)(count - i) * sizeof(double);             \
            if (i + WIDTH <= count) x = load(args->x.at + i);                \
            else memcpy(&x, args->x.at + i, bytes);                          \
            x = expression, (void)unused;                                    \
            if (i + WIDTH <= count) store(args->out.at + i, x);              \
            else memcpy(args->out.at + i, &x, bytes);                        \
        }                                                                    \
        return 0;                                                            \
    }

ELEMENTWISE(normal_cdf, normal(x, &unused))
ELEMENTWISE(normal_quantile, inverse_normal(x))
