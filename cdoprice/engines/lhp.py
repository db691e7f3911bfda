"""The method ``lhp``: Vasicek's large-pool limit, where given the factor the loss is its mean."""

import numpy as np

from cdoprice.engines.base import Engine
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.kernels.arrays import Floats


class LargePool(Engine):
    """Takes ``E min(L, K)`` as ``min(sum of l p, K)``."""

    approximate, smooth = True, False

    def __call__(self, p: Floats) -> Floats:
        mean = (self.pool.count * self.pool.loss) @ p
        return np.asarray(np.minimum(mean[:, None], self.strikes[:, None]))


class OutcomeLargePool(OutcomeEngine):
    """The same limit under a recovery model."""

    approximate, smooth = True, False

    def __call__(self, p: Floats) -> Floats:
        return np.minimum(self.mean(p), self.strikes[:, None])
