"""The methods ``saddlepoint1`` and ``saddlepoint2``: expansions of the call ``E(L - K)+``.

With C(s) the loss's cumulant generating function, the call is the integral of
``exp(C(s) - s K) / (2 pi i s^2)`` up a vertical line: El Karoui, Jiao and Kurtz (2008), equation
(6). The exponent is expanded to the second or third power about the saddle point, where
``C'(s) = K``. The pole at 0 is integrated exactly.
"""

import numpy as np
from scipy.special import erfcx

from cdoprice import kernels
from cdoprice.engines.base import Engine
from cdoprice.kernels.arrays import Floats


class FirstOrder(Engine):
    """The expansion to the second power. Losses are held in units of the largest."""

    approximate, corrected, smooth_in_time = True, False, True

    def prepare(self) -> None:
        if self.pool.laws:
            raise self.refuse("needs fixed recoveries", "gauss or exact")
        self.cost *= 30 * len(self.strikes)

    def __call__(self, p: Floats) -> Floats:
        pool = self.pool
        loss, strikes = pool.loss / pool.largest, self.strikes / pool.largest
        s, cumulant, second, third = kernels.saddle_points(p, pool.count, loss, strikes)
        mean, total = ((pool.count * loss) @ p)[:, None], pool.count @ loss
        strike = strikes[:, None]
        time_value = np.exp(cumulant - s * strike) * self._expansion(s, second, third)
        value = np.where(s < 0, strike, mean) - time_value
        return np.asarray(
            value.clip(mean * strike / total, np.minimum(mean, strike)) * pool.largest
        )

    def _expansion(self, s: Floats, second: Floats, third: Floats) -> Floats:
        """Return the option's time value over ``exp(C(s) - s K)``, from C's derivatives at s.

        j0, j1 and j2 are the integrals of the exponent's Gaussian part over 1, s and s squared.
        """
        second = np.maximum(second, 1e-100)
        j0 = 1 / np.sqrt(2 * np.pi * second)
        j1 = 0.5 * np.sign(s) * erfcx(np.abs(s) * np.sqrt(second / 2))
        j2 = second * (j0 - s * j1)
        if not self.corrected:
            return np.asarray(j2)
        return np.asarray(j2 + s * third * (3 * s * j1 - 2 * j0 - s * s * j2) / 6)


class SecondOrder(FirstOrder):
    """The expansion to the third power."""

    corrected = True
    smooth_in_time = False
    """The curve's first dates are so early that they would need the adaptive rule."""
