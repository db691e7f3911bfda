"""The methods ``stein``, ``gauss``, ``poisson`` and ``normal``: closed forms in the moments.

They follow El Karoui, Jiao and Kurtz (2008). This module chooses the form and gives each name's
terms in the moments. ``kernels.twins.stein`` evaluates the forms.
"""

from math import inf

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Engine
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.terms.ranges import DEFAULT_TOLERANCE_BP

_FEW_NAMES = 25


class Gauss(Engine):
    """The normal law with the third-moment corrector: equation (8) and section 3.3.

    With k the strike less the mean loss, s the standard deviation, m3 the third central moment, and
    phi the normal density of variance s^2,

        E(L - K)+ = s^2 phi(k) - k Phi(-k / s) + m3 k phi(k) / (6 s^2)
    """

    one_pass, approximate = True, True
    unit, threshold, skewed = 0.0, 0.0, True

    def prepare(self) -> None:
        """Set each name's coefficients for ``kernels.moments``, and warn of a concentrated pool."""
        pool = self.pool
        self.coefficients = terms = np.zeros((len(pool.loss), 6))
        terms[:, 0] = total = pool.count * pool.loss
        terms[:, 2] = squares = total * pool.loss
        terms[:, 5] = squares * pool.loss
        if pool.laws:
            terms[:, 1], terms[:, 3] = pool.count * pool.variance, pool.count * pool.third_moment
            terms[:, 4] = 3 * total * pool.variance
        equal_names = pool.names if pool.unit else total.sum() ** 2 / squares.sum()
        if equal_names < _FEW_NAMES:
            self.warnings.add(
                f"the pool is as concentrated as {equal_names:.0f} equal names, too few to "
                f"trust {self.settings.method}; compare it with exact"
            )
        if not self.skewed:
            terms[:, 3:] = 0

    def __call__(self, p: Floats) -> Floats:
        sums = kernels.moments(p, self.coefficients)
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

    skewed = False


class Poisson(Gauss):
    """The Poisson law with the variance corrector: equation (9).

    With l the common loss, N Poisson with mean ``sum of p``, ``h(n) = (n - K / l)+``, and D the
    forward difference,

        E(L - K)+ = l (E h(N) - (sum of p^2) E D^2 h(N) / 2)
    """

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
