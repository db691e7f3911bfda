"""A pool under a recovery model, with a column for each name and level.

The factor integral treats each column as a name, so it needs to know nothing of recovery models.
"""

import numpy as np

from cdoprice.kernels.arrays import LANES, Flags, Floats
from cdoprice.market.exposures import Exposures
from cdoprice.recoveries.base import RecoveryModel


def largest_total(pool: Exposures, names: Flags, model: RecoveryModel, recovered: bool) -> float:
    """Return the most that these names can lose in all or, with ``recovered``, can recover."""
    bounds = model.bounds(_mean_recovery(pool, recovered)[names])
    return float(pool.nominal[names] @ (bounds if recovered else 1 - bounds).max(axis=1))


def _mean_recovery(pool: Exposures, recovered: bool) -> Floats:
    """Return each name's mean recovery. With ``recovered``, the pool holds it in ``lgd``."""
    return pool.lgd if recovered else 1 - pool.lgd


class Levels(Exposures):
    """The pool's exposures by column, with each name's columns side by side.

    ``plain`` is the pool by name: its mean losses or, with ``recovered``, its mean recoveries.
    ``in_mean[column]`` holds the weights on p that give the pool's conditional mean loss.
    ``extremes[name, value]`` includes the least and the most that a default can add to the loss.
    """

    def __init__(self, plain: Exposures, model: RecoveryModel, recovered: bool) -> None:
        self.plain, self.model, self._recovered = plain, model, recovered
        self.mean = _mean_recovery(plain, recovered)
        self.levels, shares = model.levels(self.mean), model.mean_loss(self.mean)
        width = self.levels.shape[1]
        shares = (np.eye(1, width) - shares if recovered else shares).ravel()
        super().__init__(plain.nominal.repeat(width), np.abs(shares), (), plain.count.repeat(width))
        self.in_mean = self.nominal * shares
        self.extremes = self.amounts(model.bounds(self.mean)[:, :, None])[:, :, 0]
        self.names, self.largest = plain.names, float(self.extremes.max())
        self.rises = not recovered

    @property
    def unit(self) -> float:
        """Always 0, because a default's loss is not one fixed amount."""
        return 0.0

    @property
    def recovery_variance(self) -> float:
        """The largest amount, which bounds a default's variance per unit of its mean."""
        return self.largest

    def amounts(self, recoveries: Floats) -> Floats:
        """Return what defaults add to the sum, given ``recoveries[..., name, outcome, lane]``."""
        return self.plain.nominal[:, None, None] * (
            recoveries if self._recovered else 1 - recoveries
        )

    def outcomes(self, p: Floats) -> tuple[Floats, Floats]:
        """Return each outcome's chance and amount, both as ``[panel, name, outcome, lane]``."""
        g = p.reshape(len(p), *self.levels.shape, LANES)
        chance = g[:, :, : self.model.outcomes].copy()
        chance[:, :, :-1] -= g[:, :, 1 : self.model.outcomes]
        return chance, np.broadcast_to(
            self.amounts(self.model.recoveries(self.mean, g)), chance.shape
        )

    def effects(self, p: Floats, gains: Floats, slopes: Floats) -> Floats:
        """Return a payoff's derivative in p, as ``[payoff, panel, column, lane]``.

        ``gains[payoff, panel, name, outcome, lane]`` is what each outcome adds to the payoff, and
        ``slopes`` is the derivative of that in the outcome's amount.
        """
        g = p.reshape(len(p), *self.levels.shape, LANES)
        out = np.zeros((len(gains), *g.shape))
        out[..., : self.model.outcomes, :] = np.diff(gains, axis=-2, prepend=0)
        per_recovery = self.plain.nominal[:, None, None] * (1 if self._recovered else -1)
        out += self.model.through_recoveries(self.mean, g, slopes * per_recovery)
        return out.reshape(len(gains), *p.shape)

    def by_name(self, effects: Floats) -> Floats:
        """Gather ``effects[2, ..., column]`` by name: the derivatives in F, then the jumps.

        A level is a multiple of F, so the derivative in F weighs each column by that multiple.
        """
        slopes, jumps = effects.reshape(*effects.shape[:-1], *self.levels.shape)
        return np.array([(slopes * self.levels).sum(axis=-1), jumps[..., 0]])
