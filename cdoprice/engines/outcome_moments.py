"""The approximations from the loss's moments, under a recovery model."""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.outcomes import OutcomeEngine
from cdoprice.kernels.arrays import Floats


class OutcomeGauss(OutcomeEngine):
    """The normal law with Stein's third-moment corrector."""

    approximate, skewed = True, True

    def __call__(self, p: Floats) -> Floats:
        chance, amounts = self.pool.outcomes(p)
        first, second, third = ((chance * amounts**power).sum(axis=2) for power in (1, 2, 3))
        variance = np.maximum(second - first**2, 0)
        skew = (third - 3 * first * variance - first**3) * self.skewed
        sums = np.stack([self.pool.plain.count @ own for own in (first, variance, skew)], axis=1)
        return kernels.corrected(sums, self.strikes, 0.0, 0.0)


class OutcomeNormal(OutcomeGauss):
    skewed = False


class OutcomeLargePool(OutcomeEngine):
    approximate, smooth = True, False

    def __call__(self, p: Floats) -> Floats:
        return np.minimum(self.mean(p), self.strikes[:, None])
