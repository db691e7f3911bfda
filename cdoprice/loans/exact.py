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
from cdoprice.numerics.laws import normal_pdf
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
        strikes = self._law.strikes[:, None, None]
        return self._sum_by_batch(
            lambda points: points.weights @ np.minimum(self._draw_sums(points)[0], strikes),
            self._law.batch_size,
        )

    def gaps(self, capped: Floats, draws: float, order: int = 3) -> Floats:
        """Return what each batch must add to ``capped``, the approximation of this order.

        Each batch takes about so many ``draws``.
        """
        call_weights = self._law.call_weights(capped)[:, None]

        def weighted_sums(points: FactorPoints) -> Floats:
            """Return the sums of the gaps and the controls, and those of a regression on these."""
            gap, control = (
                values - call_weights * values[-1]
                for values in self._gaps_and_controls(points, order)
            )
            weights, squared_weights = points.weights, points.weights**2
            regression = squared_weights @ (gap * control), squared_weights @ (control * control)
            return np.array([weights @ gap, weights @ control, *regression])

        gaps, controls, products, squares = self._sum_by_batch(weighted_sums, draws).swapaxes(0, 1)
        # Where the sum is far from normal, the controls fit badly, and this slope turns them down.
        slope = products.sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)
        return np.asarray(gaps - slope.clip(0, 1.2) * controls)

    def _sum_by_batch(self, weighted_sum: Callable[[FactorPoints], Floats], draws: float) -> Floats:
        """Add up the function over a power of two of each batch's points, near ``draws``."""
        law, query = self._law, self._law.query
        count = min(2 ** round(log2(max(draws, _FEWEST_DRAWS))), law.batch_size)
        values = 2 * len(query.times) * len(law.strikes)
        per_draw = 60.0 * (query.pool.borrowers + values)
        check_work_limit(law.batches * count * per_draw * query.settings.passes)
        block = min(self._sampler.block, max(_VALUES_AT_ONCE // values, 1))
        return law.sum_by_batch(weighted_sum, count, block)

    def _gaps_and_controls(self, points: FactorPoints, order: int) -> tuple[Floats, Floats]:
        """Return one draw's gap and its control variate, as ``[strike, point, column]``."""
        law, strikes = self._law, self._law.strikes[:, None, None]
        sums, stepped_sums = self._draw_sums(points)
        assert law.table
        cumulants = law.table.at(points)
        controls = _controls(stepped_sums, law.by_column(cumulants), strikes)
        cumulants[:, :, order:] = 0
        approximation = law.by_column(law.corrected_gauss(cumulants)).swapaxes(0, 1)
        return np.minimum(sums, strikes) - approximation, controls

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


def _controls(sums: Floats, cumulants: Floats, strikes: Floats) -> Floats:
    """Return the control variate of each capped sum, as ``[strike, point, column]``.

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
    quadratic = (gap * gap - variance) / (2 * sd * (1 + skew_squared / 8))
    d = ((strikes - mean) / sd).clip(-9, 9)
    return np.asarray(kernels.normal_cdf(d) * linear - normal_pdf(d) * quadratic)
