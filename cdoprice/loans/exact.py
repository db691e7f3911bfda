"""The method ``exact`` on a tape: Stein's approximation, plus its error by simulation.

At each factor point the defaults are drawn once, at their true times, and the payoff is compared
with the approximation. The mean of those gaps is the approximation's error, so the sum has no bias
on any tape. Most of a gap's noise comes from the first two powers of ``S - E S``, where S is the
sum that is capped. Their conditional means are known, so they are taken out as control variates.
"""

from math import log2

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats
from cdoprice.loans.conditional import ConditionalLaw
from cdoprice.loans.cumulants import step_ends
from cdoprice.loans.latent import DefaultSampler, FactorPoints
from cdoprice.loans.query import BaseTranches, TapeQuery
from cdoprice.numerics.laws import normal_pdf
from cdoprice.numerics.quadrature.rule import check_work_limit

_LUMPY_BORROWERS = 200
"""A pool with more effective borrowers than this is simulated at only a share of the points."""
_FEWEST_DRAWS = 32


def estimate(query: TapeQuery) -> BaseTranches:
    """Return the base tranches, with no error but that of sampling."""
    law = ConditionalLaw(query)
    if not law.table:
        return law.base_tranches(Simulation(law).gaps(law.batch_size))
    # The gaps' variance falls as the number of borrowers rises, so a large pool needs few draws.
    draws = law.batch_size * _LUMPY_BORROWERS / query.pool.effective_borrowers
    return law.base_tranches(law.approximate() + Simulation(law).gaps(draws))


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

    def gaps(self, draws: float, order: int = 3) -> Floats:
        """Return each batch's true capped sums less those from the first ``order`` cumulants.

        Each batch takes about so many ``draws``. With no table, the result is the true sums alone.
        """
        law, query = self._law, self._law.query
        count = min(2 ** round(log2(max(draws, _FEWEST_DRAWS))), law.batch_size)
        values = 2 * len(query.times) * len(law.strikes)
        per_draw = 60.0 * (query.pool.borrowers + values)
        check_work_limit(law.batches * count * per_draw * query.settings.passes)

        def weighted_sum(points: FactorPoints) -> Floats:
            sums, stepped_sums = self._draw_sums(points)
            total = np.array([points.weights @ np.minimum(sums, cap) for cap in law.strikes])
            if law.table:
                cumulants = law.table.at(points)
                total -= _controls(
                    stepped_sums, law.by_column(cumulants), law.strikes, points.weights
                )
                cumulants[:, :, order:] = 0
                total -= law.by_column(
                    np.tensordot(points.weights, law.corrected_gauss(cumulants), 1)
                )
            return total

        return law.sum_by_batch(weighted_sum, count, self._sampler.block)

    def _draw_sums(self, points: FactorPoints) -> tuple[Floats, Floats]:
        """Return one draw of the sums, as ``[point, column]``, in two versions.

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
        loss, stepped_loss, defaulted_balance = effects.take(self._steps, axis=2).swapaxes(0, 1)
        live = self._scheduled_balance - defaulted_balance
        return np.hstack([loss, loss + live]), np.hstack([stepped_loss, stepped_loss + live])


def _controls(sums: Floats, cumulants: Floats, strikes: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of the control variates of each capped sum: ``[strike, column]``.

    For a normal sum S with mean m and deviation s, ``x = (S - m) / s`` and ``d = (K - m) / s``,
    the best fit to ``min(S, K)`` in the first two Hermite polynomials is its mean plus

        s Phi(d) x - s phi(d) (x^2 - 1) / 2

    Both terms have a mean of 0 whatever the law of S. If that law is very skewed they would add
    noise, so they are damped.
    """
    mean, variance, third = cumulants.swapaxes(0, 1)
    variance = np.maximum(variance, 1e-24)
    sd, gap, skew_squared = np.sqrt(variance), sums - mean, third * third / variance**3
    linear = gap / (1 + (skew_squared / 16) ** 2)
    quadratic = (gap * gap - variance) / (2 * sd * (1 + skew_squared / 2))
    scores = ((strike - mean) / sd for strike in strikes)
    return np.array(
        [
            weights @ (kernels.normal_cdf(d) * linear - normal_pdf(d.clip(-9, 9)) * quadratic)
            for d in scores
        ]
    )
