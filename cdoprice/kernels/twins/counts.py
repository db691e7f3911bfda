"""Puts on a loss that is a count of nearly equal amounts, with no lattice.

Write the loss as ``N c + R``, where N counts the defaults and c is the mean amount of one. The
recursion carries ``m_k(n) = E[R^k / k!; N = n]`` for k up to 4. A name that defaults with chance p,
and then loses c + e, changes that to

    m_k'(n) = (1 - p) m_k(n) + p sum over j of e^j / j! m_(k-j)(n - 1)

Given the count, the put is Edgeworth's series in the first four cumulants of R.
"""

from math import factorial, pi, sqrt

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.kernels.twins.factor import normal_cdf

_MOMENTS = 5
_NEGLIGIBLE = 1e-15


def count_puts(p: Floats, amount: Floats, counts: Ints, strikes: Floats) -> Floats:
    """Return each strike's put and then each one's last term, as ``[panel, 2 * strike, lane]``.

    ``p`` and ``amount`` are ``[panel, name, lane]``. Name i stands for ``counts[i]`` names.
    """
    centre = counts @ (p * amount) / (counts @ p + 1e-300)
    # Any more defaults than this are sure to pass the top strike.
    reach = int(min(strikes[-1] / max(amount.min(), 1e-100), counts.sum()))
    moments = _moments_by_count(p, amount - centre[:, None], counts, reach + 1)
    is_possible = moments[0] > _NEGLIGIBLE
    chance, m1, m2, m3, m4 = moments * is_possible
    c1, m2, m3, m4 = np.array([m1, m2, m3, m4]) / np.maximum(chance, _NEGLIGIBLE)
    # c_k is the k-th cumulant over k!.
    c2 = m2 - c1 * c1 / 2
    c3 = m3 - (c1 * m2 + 2 * c2 * c1) / 3
    c4 = m4 - (c1 * m3 + 2 * c2 * m2 + 3 * c3 * c1) / 4
    # The floor keeps rounding errors small where the count fixes the loss.
    sd = np.sqrt(np.maximum(2 * c2, (1e-4 * np.abs(c1) + 1e-7 * strikes[0]) ** 2))
    c3, c4 = c3 / sd**3, c4 / sd**4
    gap = strikes.reshape(-1, 1, 1, 1) - np.arange(reach + 1).reshape(-1, 1, 1) * centre - c1
    d = gap / sd
    d2 = d * d
    height = chance * sd * np.exp(-0.5 * np.minimum(d2, 169)) * (d2 < 169) / sqrt(2 * pi)
    last = height * (c4 * (d2 - 1) + c3 * c3 / 2 * ((d2 - 6) * d2 + 3))
    puts = chance * gap * normal_cdf(d) + height * (1 + c3 * d) + last
    return np.ascontiguousarray(np.concatenate([puts, last]).sum(axis=1).swapaxes(0, 1))


def _moments_by_count(p: Floats, excess: Floats, counts: Ints, size: int) -> Floats:
    """Return ``m_k(n)`` for the first ``size`` counts, as ``[k, n, panel, lane]``."""
    moments = np.zeros((_MOMENTS, size, len(p), LANES))
    moments[0, 0] = 1
    for name in np.repeat(np.arange(len(counts)), counts).tolist():
        before = moments[:, :-1]
        moments = (1 - p[:, name]) * moments
        for j in range(_MOMENTS):
            weight = p[:, name] * excess[:, name] ** j / factorial(j)
            moments[j:, 1:] += weight * before[: _MOMENTS - j]
    return moments
