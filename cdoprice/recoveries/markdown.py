"""Amraoui and Hitier (2008): the loss given default is ``(1 - floor) g(F~) / g(F)``.

``F~ = F (1 - R) / (1 - floor)`` is the default probability at which a recovery of ``floor`` gives
the name's own expected loss.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.recoveries.base import KEY, RecoveryModel


class Markdown(RecoveryModel):
    """One recovery for each name and factor value, which falls to ``floor`` in the worst states."""

    parameters: ClassVar = {"floor": "number"}
    fixed_outcomes = False
    outcomes = 1

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._floor = float(values.get("floor", 0.0))
        if self._floor == 1:
            raise DealError("must be below 1", f"{KEY}.floor")

    def fault(self, mean: float) -> str:
        if mean > self._floor - 1e-12:
            return ""
        return f"its recovery of {mean:.6g} is below the floor of {self._floor:g}"

    def levels(self, mean: Floats) -> Floats:
        """Return 1 and ``F~ / F`` for each name."""
        if fault := self.fault(float(mean.min(initial=1))):
            raise DealError(f"a company cannot be marked down: {fault}", KEY)
        return np.stack([np.ones(len(mean)), ((1 - mean) / (1 - self._floor)).clip(0, 1)], axis=1)

    def bounds(self, mean: Floats) -> Floats:
        return np.tile([1.0, self._floor], (len(mean), 1))

    def mean_loss(self, mean: Floats) -> Floats:
        """Return the weights that make the conditional mean loss ``(1 - floor) g(F~)``."""
        return np.tile([0.0, 1 - self._floor], (len(mean), 1))

    def recoveries(self, mean: Floats, g: Floats) -> Floats:
        return 1 - (1 - self._floor) * _level_ratio(g)

    def through_recoveries(self, mean: Floats, g: Floats, slopes: Floats) -> Floats:
        """Return ``slopes`` times the default's chance times the recovery's derivative in g."""
        return (1 - self._floor) * np.concatenate([slopes * _level_ratio(g), -slopes], axis=-2)


def _level_ratio(g: Floats) -> Floats:
    """Return ``g(F~) / g(F)``, the share of the largest loss that a default costs."""
    return np.asarray(np.minimum(g[:, :, 1:] / np.maximum(g[:, :, :1], 1e-300), 1))
