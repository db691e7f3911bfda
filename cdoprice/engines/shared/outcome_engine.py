"""The base of the methods that take a recovery model."""

import numpy as np

from cdoprice.engines.base import Engine, Estimate, LossQuery
from cdoprice.kernels.arrays import Floats
from cdoprice.recoveries.levels import Levels


class OutcomeEngine(Engine):
    """The base of the methods that take a recovery model."""

    pool: Levels

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        return super().estimates(query.on_levels())

    def mean(self, p: Floats) -> Floats:
        """``[panel, 1, lane]``."""
        return np.asarray((self.pool.count * self.pool.in_mean) @ p)[:, None]
