"""The method ``exact`` on a tape: Stein's approximation, plus its error by simulation.

At each factor point the defaults are drawn once, at their true times, and the payoff is compared
with the approximation. The mean of those gaps is the approximation's error, so the sum has no bias
on any tape. Most of a gap's noise comes from the first two powers of ``S - E S``, where S is the
sum that is capped. Their conditional means are known, so they are taken out as control variates.
"""

from collections.abc import Callable
from math import log2

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats
from cdoprice.loans.conditional import ConditionalLaw
from cdoprice.loans.cumulants import step_ends
from cdoprice.loans.latent import DefaultSampler, FactorPoints
from cdoprice.loans.query import BaseTranches, TapeQuery
from cdoprice.numerics.quadrature.rule import check_work_limit

_LUMPY_BORROWERS = 200
"""A pool with more effective borrowers than this is simulated at only a share of the points."""
_FEWEST_DRAWS = 32
_VALUES_AT_ONCE = 100_000


def estimate(query: TapeQuery) -> BaseTranches:
    """Return the base tranches, with no error but that of sampling."""
    law = ConditionalLaw(query)
    if not law.table:
        return law.base_tranches(Simulation(law).capped_sums())
    # The gaps' variance falls as the number of borrowers rises, so a large pool needs few draws.
    draws = law.batch_size * _LUMPY_BORROWERS / query.pool.effective_borrowers
    capped = law.approximate()
    return law.base_tranches(capped, Simulation(law).gaps(capped, draws))


class Simulation:
    """Draws of a tape's two sums, L and L + P, at the points of a conditional law."""

    def __init__(self, law: ConditionalLaw) -> None:
        self._law, pool, times = law, law.query.pool, law.query.times
        self._sampler = DefaultSampler(pool.hazards, law.query.factors, float(times[-1]))
        self._ends = step_ends(pool, times)
        self._steps = self._ends.searchsorted(times)
        self._terms = np.column_stack([pool.balance, pool.repayment_rate, pool.lgd, pool.maturity])
        self._repaid_by = self._ends.searchsorted(pool.maturity, "right").astype(np.int32)
        self._scheduled_balance = pool.scheduled_balance(times)

    def capped_sums(self) -> Floats:
        """Return each batch's capped sums, from a draw at every point."""
        law = self._law

        def weighted_sum(points: FactorPoints) -> Floats:
            sums = self._draw_sums(points)[:, 0]
            return np.array([points.weights @ np.minimum(sums, strike) for strike in law.strikes])

        return self._sum_by_batch(weighted_sum, law.batch_size)

    def gaps(self, capped: Floats, draws: float, order: int = 3) -> Floats:
        """Return what each batch must add to ``capped``, the approximation of this order.

        Each batch takes about so many ``draws``.
        """
        law, table, call_weights = self._law, self._law.table, self._law.call_weights(capped)
        assert table

        def weighted_sums(points: FactorPoints) -> Floats:
            sums, cumulants = self._draw_sums(points), table.at(points)
            return kernels.controlled_gaps(
                sums, cumulants, law.strikes, call_weights, points.weights, order
            )

        gaps, controls, products, squares = self._sum_by_batch(weighted_sums, draws).swapaxes(0, 1)
        # Where the sum is far from normal, the controls fit badly, and this slope turns them down.
        slope = products.sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)
        return np.asarray(gaps - slope.clip(0, 1.2) * controls)

    def _sum_by_batch(self, weighted_sum: Callable[[FactorPoints], Floats], draws: float) -> Floats:
        """Add up the function over a power of two of each batch's points, near ``draws``."""
        law, query = self._law, self._law.query
        count = min(2 ** round(log2(max(draws, _FEWEST_DRAWS))), law.batch_size)
        values = law.columns * len(law.strikes)
        per_draw = 60.0 * (query.pool.borrowers + values)
        check_work_limit(law.batches * count * per_draw * query.settings.passes)
        block = min(self._sampler.block, max(_VALUES_AT_ONCE // values, 48))
        return law.sum_by_batch(weighted_sum, count, block)

    def _draw_sums(self, points: FactorPoints) -> Floats:
        """Return one draw of the sums in two versions, as ``[point, 2, column]``.

        The first is the true one. The second takes linear loans in the steps of the table, so that
        it has exactly the table's cumulants.
        """
        pool = self._law.query.pool
        effects = kernels.default_effects(
            *self._sampler.draw(points),
            pool.first_loan,
            self._terms,
            self._repaid_by,
            pool.held_until,
            self._ends,
            len(points.z),
        )
        effects = effects.take(self._steps, axis=2)
        losses, live = effects[:, :2], self._scheduled_balance - effects[:, 2:]
        padding = np.zeros((len(losses), 2, self._law.columns - 2 * len(self._steps)))
        return np.concatenate([losses, losses + live, padding], axis=2)
