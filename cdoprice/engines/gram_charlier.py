"""The Gram-Charlier expansion of the conditional loss, to the fourth cumulant."""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.stein import Gauss
from cdoprice.kernels.arrays import Floats


class GramCharlier(Gauss):
    """Its third-cumulant term is Stein's corrector (El Karoui, Jiao and Kurtz, section 2.3)."""

    one_pass = False

    def __call__(self, p: Floats) -> Floats:
        sums = kernels.moments(p, self.coefficients)
        variance = np.maximum(sums[:, 1:2], 1e-100)
        squared = np.minimum((self.strikes[:, None] - sums[:, 0:1]) ** 2 / variance, 1000)
        bend = (squared - 1) * np.exp(-0.5 * squared) / np.sqrt(2 * np.pi * variance**3)
        base = kernels.corrected(sums, self.strikes, 0.0, 0.0)
        return np.asarray(base - self._fourth_cumulant(p)[:, None] * bend / 24)

    def _fourth_cumulant(self, p: Floats) -> Floats:
        pool, q = self.pool, 1 - p
        mean, variance = pool.loss, pool.variance
        total = (pool.count * mean**4) @ (p * q * (1 - 6 * p * q))
        if pool.laws:
            own = pool.nominal**4 * [law.fourth_cumulant if law else 0.0 for law in pool.laws]
            total += (pool.count * own) @ p
            total += (pool.count * (4 * mean * pool.third_moment + 3 * variance**2)) @ (p * q)
            total += (pool.count * 6 * mean**2 * variance) @ (p * q * (q - p))
        return np.asarray(total)
