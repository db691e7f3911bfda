"""Estimate ``E min(L, K)`` and ``E min(L + P, K)`` on Sobol points of the factors.

With sequential paydown, a base tranche from 0 to K has lost ``min(L, K)``, and has
``min(L + P, K) - min(L, K)`` outstanding. Arrays of these *capped sums* are ``[..., strike,
column]``, with the columns that ``count_columns`` describes.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.kernels.threads import map_in_order
from cdoprice.loans.cumulants import CumulantTable, choose_grid, count_columns, step_ends
from cdoprice.loans.latent import FactorPoints, sample_points
from cdoprice.loans.query import BaseTranches, TapeQuery
from cdoprice.numerics.quadrature.rule import check_work_limit

_NO_CAP = 100.0
"""The last strike, which neither sum can reach. It gives the sum's own mean."""


class ConditionalLaw:
    """A query's factor points, and the ``table`` of cumulants given them, if one fits."""

    def __init__(self, query: TapeQuery) -> None:
        self.query, settings = query, query.settings
        self.strikes = np.append(query.points[query.points < 1], _NO_CAP)
        self.points = sample_points(query.factors, settings.paths, settings.seed, query.sampler)
        self.batches, self.batch_size = self.points.weights.shape
        self.columns, self.table = count_columns(query), None
        if grid := choose_grid(query, self.points.scale):
            loan_steps = len(query.pool.balance) * len(step_ends(query.pool, query.times))
            check_work_limit(60.0 * loan_steps * grid.size * settings.passes)
            self.table = CumulantTable(query, grid)

    def approximate(self, order: int = 3) -> Floats:
        """Return each batch's capped sums by the corrected normal law, from ``order`` cumulants."""
        table = self.table
        assert table

        def weighted_sum(points: FactorPoints) -> Floats:
            cumulants = table.at(points)
            cumulants[:, :, order:] = 0
            capped = kernels.corrected(cumulants.reshape(-1, 3, LANES), self.strikes, 0.0, 0.0)
            by_panel = points.weights @ capped.reshape(len(cumulants), -1)
            return np.hstack(list(by_panel.reshape(-1, len(self.strikes), LANES)))

        return self.sum_by_batch(weighted_sum, self.batch_size, table.block)

    def sum_by_batch(
        self, weighted_sum: Callable[[FactorPoints], Floats], count: int, block: int
    ) -> Floats:
        """Add up a function of blocks of points, over the first ``count`` points of each batch."""

        def sum_batch(batch: int) -> Floats:
            blocks = self.points.blocks(batch, count, block)
            return np.asarray(np.sum([weighted_sum(points) for points in blocks], axis=0))

        threads = self.query.settings.threads
        return np.array(list(map_in_order(sum_batch, range(self.batches), threads)))

    def call_weights(self, capped: Floats) -> Floats:
        """Return the weight to give the second of two estimates, as ``[strike, column]``.

        A sum S has ``E min(S, K) = K - E (K - S)+ = E S - E (S - K)+``, and ``E S`` is known.
        Neither estimate has a bias, and the one with the smaller option has less noise. So each
        gets a weight in proportion to the square of the other's option.
        """
        mean = capped.mean(axis=0)
        put = self.strikes[:, None] - mean.clip(0, self.strikes[:, None])
        call = np.maximum(mean[-1] - mean, 0)
        return np.asarray(put**2 / np.maximum(put**2 + call**2, 1e-300))

    def base_tranches(self, capped: Floats, gaps: Floats | float = 0.0) -> BaseTranches:
        """Return the base tranches from each batch's capped sums, with any ``gaps`` added."""
        capped = capped + gaps - self.call_weights(capped) * (capped[:, -1:] - self._true_means)
        capped = capped[:, : len(self.query.points), : 2 * len(self.query.times)]
        lost, top = np.split(capped.swapaxes(1, 2), 2, axis=1)
        return BaseTranches(lost, top - lost)

    @cached_property
    def _true_means(self) -> Floats:
        """``E L`` and ``E (L + P)``, by column."""
        pool, times = self.query.pool, self.query.times
        loss = pool.expected_loss(times)
        padding = np.zeros(self.columns - 2 * len(times))
        return np.concatenate([loss, loss + pool.expected_balance(times), padding])
