"""Krekel (2008): the further a latent variable falls past its threshold, the less is recovered.

Recoveries ``r_1 > ... > r_J`` have probabilities ``pi_j``. With
``Q_j = F (1 - pi_1 - ... - pi_j)``, a name defaults with recovery ``r_j`` with conditional
probability ``g(Q_(j-1)) - g(Q_j)``.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.recoveries.base import KEY, RecoveryModel

_DEFAULT_CHANCES, _DEFAULT_LOWEST = (0.35, 0.3, 0.35), 0.1
_ROUNDING = 1e-6


class Krekel(RecoveryModel):
    """A grid of recoveries, which shifts in parallel when a name's mean recovery R is bumped.

    The default grid is ``{2R - 0.1, R, 0.1}``, narrowed where it would pass 1.
    """

    parameters: ClassVar = {"recoveries": "list", "probabilities": "list"}
    fixed_outcomes = True

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._grid, self._chances = None, np.array(_DEFAULT_CHANCES)
        if values:
            grid, chances = (np.ravel(values.get(key, ())) for key in self.parameters)
            if len(grid) != len(chances) or not len(grid):
                cause = (
                    f"has {len(grid)} recoveries and {len(chances)} probabilities; give one of each"
                )
                raise DealError(f"{cause} for every point of the grid", KEY)
            limits.within(len(grid), limits.RECOVERY_POINTS, "recoveries", KEY)
            if abs(chances.sum() - 1) > _ROUNDING:
                raise DealError(f"they add up to {chances.sum():g}, not 1", f"{KEY}.probabilities")
            order = [point for point in np.argsort(-grid) if chances[point] > 0]
            self._grid, self._chances = grid[order], chances[order] / chances.sum()
        self.outcomes = len(self._chances)

    def fault(self, mean: float) -> str:
        if self._grid is None or abs((grid_mean := self._grid @ self._chances) - mean) <= _ROUNDING:
            return ""
        return (
            f"its recovery is {mean:.6g}, but the grid's mean is {grid_mean:.6g}; "
            "leave out both lists for a grid about each name's own recovery"
        )

    def levels(self, mean: Floats) -> Floats:
        """Return ``Q_j / F`` for j from 0 to J - 1, which is the same for every name."""
        return np.tile(np.append(1.0, 1 - self._chances[:-1].cumsum()), (len(mean), 1))

    def bounds(self, mean: Floats) -> Floats:
        """Return each name's grid of recoveries, from the highest down, about its own mean."""
        if self._grid is None:
            half_width = np.minimum(mean - _DEFAULT_LOWEST, 1 - mean).clip(0)
            return np.asarray(mean[:, None] + half_width[:, None] * [1, 0, -1])
        grid = mean[:, None] + self._grid - self._grid @ self._chances
        if np.abs(grid - grid.clip(0, 1)).max() > 2 * _ROUNDING:
            raise DealError("the grid cannot move with the recoveries: it would pass 0 or 1", KEY)
        return np.asarray(grid.clip(0, 1))

    def mean_loss(self, mean: Floats) -> Floats:
        """Return the extra loss given default that comes with passing each level."""
        return np.diff(1 - self.bounds(mean), axis=1, prepend=0)
