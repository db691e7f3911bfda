/* Hull and White's buckets: see twins/buckets.py.
 *
 * A bucket's mean is within half a step of its centre, so a default sends its mass to one of two
 * neighbours. Going down from the top lets that be done in place. The last bucket lies above every
 * strike, and is not kept. */
static int bucket_puts(const bucket_puts_args *args) {
    ptrdiff_t panels = args->p.shape[0], names = args->p.shape[1], strikes = args->strikes.shape[0];
    ptrdiff_t size = (ptrdiff_t)args->buckets - 1;
    Vec *chance = vectors(2 * (size + 2));
    if (!chance) return -1;
    Vec *amount = chance + size + 2; /* chance times mean */
    for (ptrdiff_t at = 0; at < panels * LANES; at += WIDTH) {
        ptrdiff_t highest = 0;
        memset(chance, 0, (size_t)(2 * (size + 2)) * sizeof(Vec));
        chance[0] = splat(1);
        for (ptrdiff_t name = 0; name < names; name++) {
            Vec p = load(args->p.at + (at / LANES * names + name) * LANES + at % LANES), q = 1.0 - p;
            double loss = args->loss.at[name], step = args->step;
            ptrdiff_t shift = (ptrdiff_t)clip(loss / step, 0, (double)size);
            for (int32_t copy = 0; copy < args->counts.at[name]; copy++) {
                for (ptrdiff_t b = highest; b >= 0; b--) {
                    Mask is_held = (Mask)(chance[b] > 1e-200);
                    Vec held = pick(is_held, chance[b], splat(0));
                    Vec held_amount = pick(is_held, amount[b], splat(0));
                    Vec after = held_amount + loss * held, moved = p * held, moved_amount = p * after;
                    Mask goes_up = (Mask)(after >= ((double)(b + shift) + 0.5) * step * held);
                    ptrdiff_t to = lesser(b + shift, size);
                    chance[b] = q * held, amount[b] = q * held_amount;
                    chance[to] += pick(goes_up, splat(0), moved);
                    amount[to] += pick(goes_up, splat(0), moved_amount);
                    chance[to + 1] += pick(goes_up, moved, splat(0));
                    amount[to + 1] += pick(goes_up, moved_amount, splat(0));
                }
                highest = lesser(highest + shift + 1, size - 1);
                for (; highest > 0 && !ANY((Mask)(chance[highest] > 1e-20)); highest--)
                    chance[highest] = amount[highest] = splat(0);
            }
        }
        for (ptrdiff_t k = 0; k < strikes; k++) {
            Vec put = {0};
            for (ptrdiff_t b = 0; b <= highest; b++)
                put += vmax(args->strikes.at[k] * chance[b] - amount[b], splat(0));
            store(args->out.at + (at / LANES * strikes + k) * LANES + at % LANES, put);
        }
    }
    free(chance);
    return 0;
}
