"""Stein's corrected Gauss and Poisson approximations: El Karoui, Jiao and Kurtz (2008)."""

from math import inf

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Engine
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.terms.ranges import DEFAULT_TOLERANCE_BP

_FEW_NAMES = 25


class Gauss(Engine):
    """The normal law with the third-moment corrector, equation (8) and section 3.3."""

    one_pass, approximate = True, True
    unit, threshold, skewed = 0.0, 0.0, True

    def prepare(self) -> None:
        pool = self.pool
        self.coefficients = terms = np.zeros((len(pool.loss), 6))
        terms[:, 0] = total = pool.count * pool.loss
        terms[:, 2] = squares = total * pool.loss
        terms[:, 5] = squares * pool.loss
        if pool.laws:
            terms[:, 1], terms[:, 3] = pool.count * pool.variance, pool.count * pool.third_moment
            terms[:, 4] = 3 * total * pool.variance
        effective = pool.names if pool.unit else total.sum() ** 2 / squares.sum()
        if effective < _FEW_NAMES:
            self.warnings.add(
                f"the pool is as concentrated as {effective:.0f} equal names, too few to trust "
                f"{self.settings.method}; compare it with exact"
            )
        if not self.skewed:
            terms[:, 3:] = 0

    def __call__(self, p: Floats) -> Floats:
        sums = kernels.moments(p, self.coefficients)
        return kernels.corrected(sums, self.strikes, self.unit, self.threshold)

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """Equation (10): the approximation for the other names, with this loss and without."""
        c, spread = self.coefficients.T[:, :, None], p * (1 - p)
        third = c[3] * p + spread * (c[4] + c[5] * (1 - 2 * p))
        own = np.stack([c[0] * p, c[1] * p + c[2] * spread, third], axis=2)
        others = own.sum(axis=1, keepdims=True) - own
        others[:, :, :2] = np.maximum(others[:, :, :2], 0)

        def value(sums: Floats, strikes: Floats) -> Floats:
            found = kernels.corrected(
                sums.reshape(-1, 3, LANES), strikes, self.unit, self.threshold
            )
            return found.reshape(*p.shape[:2], -1, LANES)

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
    """The Poisson law with the variance corrector, equation (9)."""

    def prepare(self) -> None:
        super().prepare()
        if not self.pool.unit:
            raise self.refuse("needs every name to lose the same, fixed amount", "gauss or exact")
        self.unit, self.threshold = self.pool.unit, inf


class Stein(Gauss):
    """Poisson where losses are equal and few defaults are expected, and Gauss elsewhere."""

    def prepare(self) -> None:
        super().prepare()
        self.unit, self.threshold = self.pool.unit, self.settings.stein_threshold
        if self.unit and self.threshold < self.pool.names:
            # The switch is a jump of the size of the method's own error. Finding it costs ten
            # prices and gains about 0.1 bp, so it is done only below the default tolerance.
            self.smooth = self.settings.tolerance_bp >= DEFAULT_TOLERANCE_BP
            self.error_multiple = 200.0 if self.smooth else 1.0


class OutcomeGauss(OutcomeEngine):
    """The normal law with Stein's third-moment corrector."""

    approximate, skewed = True, True

    def __call__(self, p: Floats) -> Floats:
        chance, amounts = self.pool.outcomes(p)
        first, second, third = ((chance * amounts**power).sum(axis=2) for power in (1, 2, 3))
        variance = np.maximum(second - first**2, 0)
        skew = (third - 3 * first * variance - first**3) * self.skewed
        sums = np.stack([self.pool.plain.count @ own for own in (first, variance, skew)], axis=1)
        return kernels.corrected(sums, self.strikes, 0.0, 0.0)


class OutcomeNormal(OutcomeGauss):
    skewed = False
