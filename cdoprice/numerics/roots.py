"""A root finder for many rising, concave equations at once."""

from collections.abc import Callable
from math import copysign, inf

import numpy as np

from cdoprice.kernels.arrays import Floats


def rising_root(gap: Callable[[Floats], Floats], guess: Floats, ceiling: float) -> Floats:
    """Return each equation's root between 0 and ``ceiling``, by Newton's method.

    ``gap`` gives the values and the slopes, as ``[2, equation]``. The result is -inf where a value
    is already positive at 0, and +inf where it never gets there.
    """
    x = guess
    for _ in range(100):
        values, slopes = gap(x)
        step = values / np.maximum(slopes, 1e-100)
        previous, x = x, np.minimum(np.maximum(x - step, 0), ceiling)
        # The error after a step is of the order of its square.
        if (np.abs(x - previous) <= 1e-6 * x).all():
            break
    failed = np.abs(values) > np.maximum(2e-6 * x * slopes, 1e-12)
    return np.where(failed, np.copysign(np.inf, -values), x)


def one_rising_root(
    gap: Callable[[float], tuple[float, float]], guess: float, ceiling: float
) -> float:
    """Return ``rising_root`` for a single equation, in plain numbers, which is much quicker."""
    x = guess
    for _ in range(100):
        value, slope = gap(x)
        previous, x = x, min(max(x - value / max(slope, 1e-100), 0.0), ceiling)
        if abs(x - previous) <= 1e-6 * x:
            break
    return copysign(inf, -value) if abs(value) > max(2e-6 * x * slope, 1e-12) else x
