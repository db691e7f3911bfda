"""What a method is asked for: the pool, the strikes, and the accuracy to reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdoprice.copulas.base import CopulaModel
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.recoveries.base import RecoveryModel
from cdoprice.recoveries.levels import Levels


class Settings(NamedTuple):
    """How to compute.

    ``adaptive`` forces the slower, independent factor rule. ``thorough`` checks every date.
    ``passes`` is how many prices the whole job costs, so that the work limit is met at the start.
    """

    method: str
    tolerance_bp: float
    stein_threshold: float
    paths: int
    seed: int
    threads: int = 1
    adaptive: bool = False
    thorough: bool = False
    progress: Callable[[int, int], None] | None = None
    passes: float = 1.0


class LossQuery(NamedTuple):
    """``default`` is ``[date, name]``, and ``names`` are those names' places in the deal's pool.

    The strikes ascend, and lie between 0 and the largest loss. ``allowed_error`` applies in
    ``payoffs[tranche, strike]`` times the result. With ``recovered``, the sum is of recoveries.
    """

    copula: CopulaModel
    default_probability: Floats
    names: Ints
    pool: Exposures
    strikes: Floats
    payoffs: Floats
    allowed_error: float
    settings: Settings
    recovery: RecoveryModel | None = None
    recovered: bool = False

    def at_strikes(self, start: int, stop: int) -> "LossQuery":
        if stop - start == len(self.strikes):
            return self
        return self._replace(strikes=self.strikes[start:stop], payoffs=self.payoffs[:, start:stop])

    def on_levels(self) -> "LossQuery":
        """With a column for each level of the recovery model."""
        assert self.recovery
        pool = Levels(self.pool, self.recovery, self.recovered)
        default = (self.default_probability[:, :, None] * pool.levels).reshape(
            len(self.default_probability), -1
        )
        return self._replace(
            default_probability=default, names=self.names.repeat(pool.levels.shape[1]), pool=pool
        )

    def one_by_one(self) -> "LossQuery":
        """With each of a group of identical names listed on its own."""
        each = np.repeat(np.arange(len(self.names)), self.pool.count)
        default = self.default_probability.take(each, axis=1)
        return self._replace(
            default_probability=default, names=self.names[each], pool=self.pool.take(each)
        )
