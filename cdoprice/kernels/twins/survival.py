"""The legs of a CDS whose default intensity and forward rate are constant within each step."""

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints


def _decay_moments(r: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the integrals of ``exp(-r v)`` times 1, v and v squared, for v from 0 to 1.

    The closed forms cancel for a small r, so there Taylor's series is used.
    """
    small, end = np.abs(r) <= 0.02, np.exp(-r)
    near, far = np.where(small, r, 0), np.where(small, 1, r)
    first = np.where(
        small,
        np.polyval([-1 / 840, 1 / 144, -1 / 30, 1 / 8, -1 / 3, 1 / 2], near),
        (-np.expm1(-far) / far - end) / far,
    )
    second = np.where(
        small,
        np.polyval([-1 / 960, 1 / 168, -1 / 36, 1 / 10, -1 / 4, 1 / 3], near),
        (2 * first - end) / far,
    )
    return r * first + end, first, second


def survival_legs(known: Floats, unknown: Floats, x: Floats, piece: Ints, steps: Floats) -> Floats:
    """Return the value of 1 paid on default, the dirty premium leg, and their slopes in x.

    The result is ``[4, name]``. The intensities are ``known + x * unknown``, as ``[name, piece]``.
    Each row of ``steps`` holds a step's length, its integrated rate, the premium accrued at its
    start and during it, and the coupon that surviving it earns, valued at its end.

    Let h be a step's integrated intensity, r be h plus its integrated rate, S the survival
    probability times the discount factor at its start, and m0 and m1 the first two results of
    ``_decay_moments(r)``. Summed over the steps,

        default leg = S h m0
        premium leg = S (h (accrued m0 + accrues m1) + coupon exp(-r))
    """
    length, decay, accrued, accrues, coupon = steps.T
    h, u = (known + x[:, None] * unknown)[:, piece] * length, unknown[:, piece] * length
    r = h + decay
    start_value, exposure = np.exp(r - r.cumsum(axis=1)), u.cumsum(axis=1)
    m0, m1, m2 = _decay_moments(r)
    on_default, coupons = accrued * m0 + accrues * m1, coupon * np.exp(-r)
    gain, on_default_slope = u - (exposure - u) * h, accrued * m1 + accrues * m2
    terms = [
        h * m0,
        h * on_default + coupons,
        gain * m0 - h * u * m1,
        gain * on_default - h * u * on_default_slope - exposure * coupons,
    ]
    return np.asarray((start_value * np.array(terms)).sum(axis=2))
