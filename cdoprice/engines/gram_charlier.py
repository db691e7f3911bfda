"""The method ``gram-charlier``: the normal law, corrected for the third and fourth cumulants.

With phi the normal density of the loss's mean and variance, and c4 its fourth cumulant, the call
``E(L - K)+`` is that of ``gauss`` plus ``c4 phi''(K) / 24``.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.stein import MomentEngine
from cdoprice.kernels.arrays import Floats


class GramCharlier(MomentEngine):
    """The engine that adds a fourth-cumulant term to ``Gauss``.

    Its third-cumulant term is Stein's corrector (El Karoui, Jiao and Kurtz, section 2.3).
    """

    cumulants = 4

    def __call__(self, p: Floats) -> Floats:
        """Return ``E min(L, K)`` at each factor node, for conditional default probabilities p."""
        sums = kernels.moments(p, self.coefficients)
        variance = np.maximum(sums[:, 1:2], 1e-100)
        squared = np.minimum((self.strikes[:, None] - sums[:, 0:1]) ** 2 / variance, 1000)
        density_curvature = (
            (squared - 1) * np.exp(-0.5 * squared) / np.sqrt(2 * np.pi * variance**3)
        )
        gauss = kernels.corrected(sums, self.strikes, 0.0, 0.0)
        return np.asarray(gauss - self._fourth_cumulant(p)[:, None] * density_curvature / 24)

    def _fourth_cumulant(self, p: Floats) -> Floats:
        """Return the loss's fourth cumulant, random recoveries included, at each factor node."""
        pool, q = self.pool, 1 - p
        mean, variance = pool.loss, pool.variance
        total = (pool.count * mean**4) @ (p * q * (1 - 6 * p * q))
        if pool.laws:
            recovery_cumulant = pool.nominal**4 * [
                law.fourth_cumulant if law else 0.0 for law in pool.laws
            ]
            total += (pool.count * recovery_cumulant) @ p
            total += (pool.count * (4 * mean * pool.third_moment + 3 * variance**2)) @ (p * q)
            total += (pool.count * 6 * mean**2 * variance) @ (p * q * (q - p))
        return np.asarray(total)
