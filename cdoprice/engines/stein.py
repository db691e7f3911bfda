"""The methods ``stein``, ``gauss``, ``poisson`` and ``normal``: closed forms in the moments.

They follow El Karoui, Jiao and Kurtz (2008). This module chooses the form and gives each name's
terms in the moments. ``kernels.twins.stein`` evaluates the forms.
"""

from math import inf

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import LossQuery
from cdoprice.engines.own_error import EstimatesOwnError
from cdoprice.engines.shared.grain import loss_grain
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.rule import Integral, OfMoments, Rule
from cdoprice.terms.ranges import DEFAULT_TOLERANCE_BP

FEW_NAMES = 25
_FEWEST_DEFAULTS = 3.0
"""The next terms are trusted only if every strike takes this many typical defaults to reach."""


def moment_coefficients(pool: Exposures) -> Floats:
    """Return each name's coefficients for ``kernels.moments``, as ``[name, 6]``."""
    terms = np.zeros((len(pool.loss), 6))
    terms[:, 0] = total = pool.count * pool.loss
    terms[:, 2] = squares = total * pool.loss
    terms[:, 5] = squares * pool.loss
    if pool.laws:
        terms[:, 1], terms[:, 3] = pool.count * pool.variance, pool.count * pool.third_moment
        terms[:, 4] = 3 * total * pool.variance
    return terms


class MomentEngine(EstimatesOwnError):
    """What the expansions in moments share: their coefficients, warning and error estimate."""

    approximate, doubtful_shares = True, (0.4, inf)
    unit, threshold, skewed = 0.0, 0.0, True
    cumulants = 3
    """How many of the loss's cumulants the Gauss form uses."""

    def prepare(self) -> None:
        """Set each name's coefficients for ``kernels.moments``, and warn of a concentrated pool."""
        pool = self.pool
        self.coefficients = terms = moment_coefficients(pool)
        equal_names = pool.names if pool.unit else terms[:, 0].sum() ** 2 / terms[:, 2].sum()
        if equal_names < FEW_NAMES:
            self.warnings.add(
                f"the pool is as concentrated as {equal_names:.0f} equal names, too few to "
                f"trust {self.settings.method}; compare it with exact"
            )
        if not self.skewed:
            terms[:, 3:] = 0

    def own_error(self, query: LossQuery, integral: Integral, dates: list[int]) -> Floats | None:
        """Return the next terms' integral, or None where a few defaults can decide a tranche."""
        if self.warnings or self.pool.largest * np.abs(query.payoffs).max() > 1:
            return None
        self._grain = loss_grain(self.pool, self.strikes)
        if self.strikes[0] < _FEWEST_DEFAULTS * self._grain.typical_loss:
            return None
        return super().own_error(query, integral, dates)

    def error_sums(self, rule: Rule) -> Floats:
        """Sum the terms of Edgeworth's or Charlier's series that this method leaves out."""
        sums = rule.moments(self.coefficients if self.skewed else moment_coefficients(self.pool))
        threshold = self.threshold if self.unit else -1.0
        terms = kernels.next_terms(sums, self.strikes, threshold, self.cumulants, *self._grain)
        return kernels.panel_sums(terms, rule.weights)


class Gauss(OfMoments, MomentEngine):
    """The normal law with the third-moment corrector: equation (8) and section 3.3.

    With k the strike less the mean loss, s the standard deviation, m3 the third central moment, and
    phi the normal density of variance s^2,

        E(L - K)+ = s^2 phi(k) - k Phi(-k / s) + m3 k phi(k) / (6 s^2)
    """

    one_pass = True

    def from_moments(self, sums: Floats) -> Floats:
        return kernels.corrected(sums, self.strikes, self.unit, self.threshold)

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """Add the other names' value with this name's loss, less that without: equation (10)."""
        c, spread = self.coefficients.T[:, :, None], p * (1 - p)
        third = c[3] * p + spread * (c[4] + c[5] * (1 - 2 * p))
        name_moments = np.stack([c[0] * p, c[1] * p + c[2] * spread, third], axis=2)
        others = name_moments.sum(axis=1, keepdims=True) - name_moments
        others[:, :, :2] = np.maximum(others[:, :, :2], 0)

        def value(sums: Floats, strikes: Floats) -> Floats:
            """Return ``E min(L, K)`` from the moments ``sums[panel, name, 3, lane]``."""
            values = kernels.corrected(
                sums.reshape(-1, 3, LANES), strikes, self.unit, self.threshold
            )
            return values.reshape(*p.shape[:2], -1, LANES)

        if unit := self.pool.unit:
            defaulted = unit + value(others, self.strikes - unit)
        else:
            defaulted = value(others + self.coefficients[:, [0, 1, 3], None], self.strikes)
        effects = (defaulted - value(others, self.strikes)) @ mixes.transpose(1, 2, 3, 0)
        np.add.at(out, dates, effects.transpose(0, 3, 2, 1))


class Normal(Gauss):
    """The normal law with no corrector."""

    skewed, cumulants = False, 2
    doubtful_shares = (0.5, inf)


class Poisson(Gauss):
    """The Poisson law with the variance corrector: equation (9).

    With l the common loss, N Poisson with mean ``sum of p``, ``h(n) = (n - K / l)+``, and D the
    forward difference,

        E(L - K)+ = l (E h(N) - (sum of p^2) E D^2 h(N) / 2)
    """

    # Where many defaults are expected, the later terms of the series are not much smaller.
    doubtful_shares = (0.25, inf)

    def prepare(self) -> None:
        super().prepare()
        if not self.pool.unit:
            raise self.refuse("needs every name to lose the same, fixed amount", "gauss or exact")
        self.unit, self.threshold = self.pool.unit, inf


class Stein(Gauss):
    """The engine that chooses between the corrected Poisson and Gauss approximations.

    Poisson where losses are equal and few defaults are expected, and Gauss elsewhere.
    """

    def prepare(self) -> None:
        super().prepare()
        self.unit, self.threshold = self.pool.unit, self.settings.stein_threshold
        if self.unit and self.threshold < self.pool.names:
            # The switch is a jump of the size of the method's own error. Finding it costs ten
            # prices and gains about 0.1 bp, so it is done only below the default tolerance.
            self.smooth = self.settings.tolerance_bp >= DEFAULT_TOLERANCE_BP
            self.error_multiple = 200.0 if self.smooth else 1.0


class OutcomeGauss(OutcomeEngine):
    """``Gauss`` under a recovery model, with the moments taken over each default's outcomes."""

    approximate, skewed = True, True

    def __call__(self, p: Floats) -> Floats:
        chance, amounts = self.pool.outcomes(p)
        first, second, third = ((chance * amounts**power).sum(axis=2) for power in (1, 2, 3))
        variance = np.maximum(second - first**2, 0)
        skew = (third - 3 * first * variance - first**3) * self.skewed
        sums = np.stack(
            [self.pool.plain.count @ moment for moment in (first, variance, skew)], axis=1
        )
        return kernels.corrected(sums, self.strikes, 0.0, 0.0)


class OutcomeNormal(OutcomeGauss):
    """``Normal`` under a recovery model."""

    skewed = False
