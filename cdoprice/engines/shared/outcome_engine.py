"""The base of the methods that take a recovery model."""

import numpy as np

from cdoprice.engines.base import Engine, Estimate, LossQuery
from cdoprice.kernels.arrays import Floats
from cdoprice.recoveries.levels import Levels


class OutcomeEngine(Engine):
    """An engine whose p has a column for each name and level: see ``recoveries.levels``."""

    pool: Levels

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        return super().estimates(query.expand_levels())

    def mean(self, p: Floats) -> Floats:
        """Return the pool's mean loss given the factor, as ``[panel, 1, lane]``."""
        return np.asarray((self.pool.count * self.pool.in_mean) @ p)[:, None]
