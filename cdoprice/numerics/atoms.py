"""Replace a beta law by a discrete one, so that a random recovery can go on a lattice.

An *atom* is one value of the discrete law, with its chance.
"""

from math import sqrt

import numpy as np

from cdoprice.kernels.arrays import Floats

_CELLS = 512


def beta_atoms(a: float, b: float, low: float, high: float) -> Floats:
    """Return values between ``low`` and ``high`` and their chances, as ``[2, atom]``.

    The law is Beta(a, b) on that range. The range is cut into cells, and each cell gets two atoms
    that keep its mass, mean and variance.
    """
    from scipy.special import betainc

    law_mean = a / (a + b)
    span = 12 * sqrt(law_mean * (1 - law_mean) / (a + b + 1))
    inner = np.linspace(max(law_mean - span, 0), min(law_mean + span, 1), _CELLS + 1)
    edges = np.union1d(inner, np.linspace(0, 1, 33))
    mass, first, second = (np.diff(betainc(a + power, b, edges)) for power in range(3))
    kept = mass > 1e-15
    mean = law_mean * first[kept] / mass[kept]
    variance = law_mean * (a + 1) / (a + b + 1) * second[kept] / mass[kept] - mean**2
    mean = mean.clip(edges[:-1][kept], edges[1:][kept])
    sd = np.minimum(np.sqrt(variance.clip(0, np.diff(edges)[kept] ** 2 / 4)), mean)
    return np.array(
        [low + (high - low) * np.append(mean - sd, mean + sd), np.tile(mass[kept] / 2, 2)]
    )
