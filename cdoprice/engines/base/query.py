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
    """The numerical settings of a price: the method, its accuracy and its resources.

    ``adaptive`` forces the slower, independent rule for the factor integral. ``thorough`` checks
    that integral at every date instead of two. ``passes`` is how many prices the whole job costs,
    so that a job over the work limit is refused before it starts.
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
    """A request for ``E min(L, K)`` at each date and strike.

    ``default_probability`` is ``[date, name]``, and ``names`` are those names' positions in the
    deal's pool. The strikes ascend, and lie between 0 and the largest loss.
    ``payoffs[tranche, strike]`` turns the result into each tranche's expected loss per unit of
    nominal, and ``allowed_error`` applies to that. With ``recovered``, L is the sum of the
    recoveries instead of the losses.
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
        """Return the same query for ``strikes[start:stop]`` only."""
        if stop - start == len(self.strikes):
            return self
        return self._replace(strikes=self.strikes[start:stop], payoffs=self.payoffs[:, start:stop])

    def expand_levels(self) -> "LossQuery":
        """Return the query with a column for each name and each level of the recovery model."""
        assert self.recovery
        pool = Levels(self.pool, self.recovery, self.recovered)
        default = (self.default_probability[:, :, None] * pool.levels).reshape(
            len(self.default_probability), -1
        )
        return self._replace(
            default_probability=default, names=self.names.repeat(pool.levels.shape[1]), pool=pool
        )

    def expand_groups(self) -> "LossQuery":
        """Return the query with every group of identical names expanded into single names."""
        group_of_name = np.repeat(np.arange(len(self.names)), self.pool.count)
        default = self.default_probability.take(group_of_name, axis=1)
        return self._replace(
            default_probability=default,
            names=self.names[group_of_name],
            pool=self.pool.take(group_of_name),
        )
