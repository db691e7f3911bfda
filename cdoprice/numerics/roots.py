"""A root finder for many rising, concave equations at once."""

from collections.abc import Callable

import numpy as np

from cdoprice.kernels.arrays import Floats


def rising_root(gap: Callable[[Floats], Floats], guess: Floats, ceiling: float) -> Floats:
    """Where each entry of ``gap`` crosses 0 between 0 and ``ceiling``, by the secant method.

    The result is -inf where the gap is already positive at 0, and +inf where it never gets there.
    The first chord starts at 0, and later chords of a concave function close in from the left.
    """
    before = np.zeros_like(guess)
    at_zero = gap_before = gap(before)
    x = np.where(at_zero < 0, 0.5 * guess + 1e-9, 0.0)
    for _ in range(100):
        now = gap(x)
        moving = (np.abs(now) > 1e-13 * np.abs(at_zero)) & (now != gap_before)
        if not moving.any():
            break
        step = now * (x - before) / np.where(moving, now - gap_before, np.inf)
        before, gap_before, x = x, now, np.clip(x - step, 0, ceiling)
    return np.where(at_zero > 1e-12, -np.inf, np.where(np.abs(now) > 1e-10, np.inf, x))
