"""The method ``lhp``: Vasicek's large-pool limit, where given the factor the loss is its mean."""

from math import pi, sqrt

import numpy as np

from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.engines.own_error import EstimatesOwnError
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.engines.stein import moment_coefficients
from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.numerics.quadrature.capped import NODE_COUNTS, RELATIVE_ERROR, Capped, capped_rule
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Integral, Rule, check_work_limit

_FEWEST_DEFAULTS, _MOST_BLUR = 3.0, 0.5
"""The granularity adjustment holds if a strike takes this many of the largest losses to reach, and
if the loss's standard deviation there equals a move of at most this much in the factor's score."""


class LargePool(EstimatesOwnError):
    """Takes ``E min(L, K)`` as ``min(sum of l p, K)``."""

    approximate, smooth = True, False
    # The adjustment is blind to a strike that the mean never crosses, so it can only convict.
    doubtful_shares = (0.0, 2.0)
    _solved: tuple[Capped, Floats, Floats] | None = None
    """The integrals and their roots, the rule's nodes, and the variances ``[date, node]``."""

    def __call__(self, p: Floats) -> Floats:
        mean = (self.pool.count * self.pool.loss) @ p
        return np.asarray(np.minimum(mean[:, None], self.strikes[:, None]))

    @classmethod
    def estimate(cls, query: LossQuery) -> Estimate:
        """Solve for each strike's kink where that is possible, and else integrate adaptively."""
        engine = cls(query.pool, query.strikes, query.settings)
        if query.settings.adaptive or (integral := engine._solve(query)) is None:
            return super().estimate(query)
        return Estimate(integral.values, engine=engine, integral=integral)

    def _solve(self, query: LossQuery) -> Integral | None:
        """Return the integral, or None unless the mean loss falls smoothly in a single factor."""
        factor = query.copula.factor(query.default_probability, query.names)
        if type(factor) is not LocationFactor or factor.has_steps or factor.slope.min() <= 0:
            return None
        allowed_error = query.allowed_error / float(np.abs(query.payoffs).max())
        if allowed_error < RELATIVE_ERROR * self.strikes[-1]:
            return None
        coefficients, dates = moment_coefficients(self.pool), len(factor.dates)
        for count in NODE_COUNTS:
            check_work_limit(dates * count * self.cost * self.settings.passes)
            rule = capped_rule(count)
            z, weights = (
                np.array([[rule.nodes], [rule.weights]]).repeat(dates, 1).reshape(2, -1, LANES)
            )
            panels = Rule(factor, factor.dates.repeat(count // LANES), z, weights)
            moments = panels.moments(coefficients)
            means = moments[:, 0].reshape(dates, count)
            if rule.interpolation_error(means) <= allowed_error / 2:
                capped = rule.integrate(means, self.strikes)
                self._solved = capped, rule.nodes, moments[:, 1].reshape(dates, count)
                return Integral(capped.values, (panels,))
        return None

    def own_error(self, query: LossQuery, integral: Integral, dates: list[int]) -> Floats | None:
        """Return the granularity adjustment, or None where it does not hold.

        With f the density of the conditional mean, and v the conditional variance where that mean
        is K, the adjustment is ``-f(K) v / 2``. See Martin and Wilde (2002).
        """
        if self._solved is None or self.strikes[0] < _FEWEST_DEFAULTS * self.pool.largest:
            return None
        capped, nodes, variances = self._solved
        roots, fall = capped.roots.take(dates, axis=0), capped.fall.take(dates, axis=0)
        variance = np.array([np.interp(capped.roots[at], nodes, variances[at]) for at in dates])
        if (variance > (_MOST_BLUR * fall) ** 2).any():
            return None
        return np.asarray(np.exp(-0.5 * roots**2) * variance / fall * (-0.5 / sqrt(2 * pi)))


class OutcomeLargePool(OutcomeEngine):
    """The same limit under a recovery model."""

    approximate, smooth = True, False

    def __call__(self, p: Floats) -> Floats:
        return np.minimum(self.mean(p), self.strikes[:, None])
