"""Draws of a tape's loss at one horizon, at the weighted Sobol points of its factors."""

from collections.abc import Iterator

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.kernels.threads import map_in_order
from cdoprice.loans.latent import Defaults, DefaultSampler, FactorPoints, sample_points
from cdoprice.loans.pool import LoanPool
from cdoprice.numerics.quadrature.rule import check_work_limit

_LUMPY_BORROWERS = 6_000
"""A pool with more effective borrowers than this is simulated on only a share of the paths."""
_DEFAULTS_AT_ONCE = 500_000
_MOST_VALUES = 2**25
_VALUES_A_PATH = 6
"""All paths are held at once. Each takes so many numbers, and one more for each sector."""


def most_paths(factors: SectorFactors) -> int:
    """Return the number of paths that fit in memory."""
    return _MOST_VALUES // (_VALUES_A_PATH + len(factors.root))


def paths_needed(pool: LoanPool, paths: int) -> int:
    """Return the share of ``paths`` that the pool needs.

    The factors all but settle a granular pool's loss, and Sobol's points cover those evenly.
    """
    return int(paths * min(_LUMPY_BORROWERS / pool.effective_borrowers, 1))


class LossDraws:
    """One draw of the defaults at each point: its ``losses`` and ``weights``, ``[batch, point]``.

    A point's defaults depend on nothing but the point, so they are drawn again and not stored.
    """

    def __init__(
        self, pool: LoanPool, factors: SectorFactors, horizon: float, settings: Settings
    ) -> None:
        self._pool, self._horizon, self._threads = pool, horizon, settings.threads
        check_work_limit(60.0 * len(pool.balance) * settings.paths, "fewer paths")
        self._points = sample_points(factors, settings.paths, settings.seed)
        self._sampler = DefaultSampler(pool.hazards, factors, horizon)
        defaults = pool.hazards.default_probabilities(np.array([horizon])).sum()
        self._block = min(self._sampler.block, int(_DEFAULTS_AT_ONCE / (1 + defaults)))
        self._terms = np.column_stack([pool.balance, pool.repayment_rate, pool.lgd, pool.maturity])
        self._repaid_by = (pool.maturity >= horizon).astype(np.int32)
        self.weights = self._points.weights
        batches = range(len(self.weights))
        self.losses = np.array(list(map_in_order(self._draw_batch, batches, self._threads)))

    def borrower_losses(self, weights: Floats) -> Iterator[Floats]:
        """Yield each batch's weighted sums of each borrower's losses, as ``[row, borrower]``.

        ``weights`` is ``[row, batch, point]``. Only the points that have a weight are drawn.
        """

        def sum_batch(batch: int) -> Floats:
            sums = np.zeros((len(weights), self._pool.borrowers))
            chosen = np.flatnonzero(weights[:, batch].any(axis=0) & (self.losses[batch] > 0))
            for points, defaults in self._draw_blocks(batch, chosen):
                count = len(defaults.time)
                losses = self._sum_losses(defaults, np.arange(count, dtype=np.int32), count)
                for row, by_point in zip(sums, weights[:, batch, points], strict=True):
                    weighted = losses * by_point.take(defaults.point)
                    row += np.bincount(defaults.borrower, weighted, len(row))
            return sums

        yield from map_in_order(sum_batch, range(len(self.weights)), self._threads)

    def _draw_batch(self, batch: int) -> Floats:
        """Return the pool's loss at each point of a batch."""
        losses = np.zeros(self.weights.shape[1])
        for points, defaults in self._draw_blocks(batch, np.arange(len(losses))):
            losses[points] = self._sum_losses(defaults, defaults.point, len(points))
        return losses

    def _draw_blocks(self, batch: int, chosen: Ints) -> Iterator[tuple[Ints, Defaults]]:
        """Yield blocks of the chosen points with their defaults, but for blocks that have none."""
        for start in range(0, len(chosen), self._block):
            points = chosen[start : start + self._block]
            block = FactorPoints(*(field[batch, points] for field in self._points))
            defaults = self._sampler.draw(block)
            if len(defaults.time):
                yield points, defaults

    def _sum_losses(self, defaults: Defaults, group: Ints, groups: int) -> Floats:
        """Return the loss of each group of defaults, where default i is in ``group[i]``."""
        effects = kernels.default_effects(
            group,
            defaults.borrower,
            defaults.time,
            self._pool.first_loan,
            self._terms,
            self._repaid_by,
            self._pool.held_until,
            np.array([self._horizon]),
            groups,
        )
        return effects[:, 0, 0]
