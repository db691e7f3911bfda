/* A CDS's legs, and their slopes, for many names. twins/survival.py gives the formulas. */
enum { LENGTH, DECAY, ACCRUED, ACCRUES, COUPON, STEP_COLUMNS };

INLINE Vec column(const double *values, ptrdiff_t first, ptrdiff_t count, ptrdiff_t stride) {
    Vec out = {0};
    for (int l = 0; l < WIDTH; l++) out[l] = values[lesser(first + l, count - 1) * stride];
    return out;
}

static int survival_legs(const survival_legs_args *args) {
    ptrdiff_t names = args->known.shape[0], pieces = args->known.shape[1];
    for (ptrdiff_t first = 0; first < names; first += WIDTH) {
        Vec x = column(args->x.at, first, names, 1), rate = {0}, pace = {0};
        Vec left = splat(1), exposure = {0}, sums[4] = {{0}};
        for (ptrdiff_t at = 0; at < args->piece.shape[0]; at++) {
            const double *step = args->steps.at + at * STEP_COLUMNS;
            if (!at || args->piece.at[at] != args->piece.at[at - 1]) {
                pace = column(args->unknown.at + args->piece.at[at], first, names, pieces);
                rate = column(args->known.at + args->piece.at[at], first, names, pieces) + x * pace;
            }
            Vec h = rate * step[LENGTH], u = pace * step[LENGTH], r = h + step[DECAY], end, m[3];
            Mask large = (Mask)(vabs(r) > 0.02);
            m[2] = 1.0 / 3 - r * (1.0 / 4 - r * (1.0 / 10 - r * (1.0 / 36 - r * (1.0 / 168 - r * (1.0 / 960)))));
            m[1] = 0.5 - r * (1.0 / 3 - r * (1.0 / 8 - r * (1.0 / 30 - r * (1.0 / 144 - r * (1.0 / 840)))));
            end = vexp(-r), m[0] = r * m[1] + end;
            if (ANY(large)) {
                Vec per_r = 1.0 / pick(large, r, splat(1));
                m[0] = pick(large, (1.0 - end) * per_r, m[0]);
                m[1] = pick(large, (m[0] - end) * per_r, m[1]);
                m[2] = pick(large, (2.0 * m[1] - end) * per_r, m[2]);
            }
            Vec accrued = step[ACCRUED] * m[0] + step[ACCRUES] * m[1], coupon = step[COUPON] * end;
            Vec later = step[ACCRUED] * m[1] + step[ACCRUES] * m[2], gain = u - exposure * h;
            exposure += u;
            sums[0] += left * h * m[0];
            sums[1] += left * (h * accrued + coupon);
            sums[2] += left * (gain * m[0] - h * u * m[1]);
            sums[3] += left * (gain * accrued - h * u * later - exposure * coupon);
            left = pick((Mask)(left * end > 1e-200), left * end, splat(0));
        }
        for (int k = 0; k < 4; k++)
            for (ptrdiff_t l = 0; l < lesser(WIDTH, names - first); l++)
                args->out.at[k * names + first + l] = sums[k][l];
    }
    return 0;
}
