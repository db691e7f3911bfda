"""The methods ``saddlepoint1`` and ``saddlepoint2``: expansions of the call ``E(L - K)+``.

With C(s) the loss's cumulant generating function, the call is the integral of
``exp(C(s) - s K) / (2 pi i s^2)`` up a vertical line: El Karoui, Jiao and Kurtz (2008), equation
(6). The exponent is expanded to the second or third power about the saddle point, where
``C'(s) = K``. The pole at 0 is integrated exactly.
"""

import numpy as np
from scipy.special import erfcx, expit

from cdoprice.engines.base import Engine
from cdoprice.kernels.arrays import Floats


class FirstOrder(Engine):
    """The expansion to the second power. Losses are held in units of the largest."""

    approximate, corrected = True, False

    def prepare(self) -> None:
        if self.pool.laws:
            raise self.refuse("needs fixed recoveries", "gauss or exact")
        self.cost *= 30 * len(self.strikes)
        self._loss = self.pool.loss / self.pool.largest
        self._weight = self.pool.count * self._loss

    def __call__(self, p: Floats) -> Floats:
        p = p.clip(1e-40, 1 - 1e-16)
        log_odds, log_none = np.log(p / (1 - p)), self.pool.count @ np.log1p(-p)
        mean, total = self._weight @ p, self._weight.sum()
        values = []
        for strike in self.strikes / self.pool.largest:
            s = self._saddle(log_odds, strike)
            tilted = log_odds + self._loss[:, None] * s[:, None]
            weight = np.exp(self.pool.count @ np.logaddexp(0, tilted) + log_none - s * strike)
            time_value = weight * self._expansion(s, expit(tilted))
            value = np.where(s < 0, strike, mean) - time_value
            values.append(value.clip(mean * strike / total, np.minimum(mean, strike)))
        return np.asarray(np.stack(values, axis=1) * self.pool.largest)

    def _expansion(self, s: Floats, p: Floats) -> Floats:
        """Return the option's time value over ``exp(C(s) - s K)``, from the tilted probabilities.

        j0, j1 and j2 are the integrals of the exponent's Gaussian part over 1, s and s squared.
        """
        spread = p * (1 - p)
        second = np.maximum((self._weight * self._loss) @ spread, 1e-100)
        j0 = 1 / np.sqrt(2 * np.pi * second)
        j1 = 0.5 * np.sign(s) * erfcx(np.abs(s) * np.sqrt(second / 2))
        j2 = second * (j0 - s * j1)
        if not self.corrected:
            return np.asarray(j2)
        third = (self._weight * self._loss**2) @ (spread * (1 - 2 * p))
        return np.asarray(j2 + s * third * (3 * s * j1 - 2 * j0 - s * s * j2) / 6)

    def _saddle(self, log_odds: Floats, strike: float) -> Floats:
        """Return the saddle point s at each node: the tilt at which the mean loss is the strike.

        Newton's method runs on the log-odds of the tilted mean, and is kept inside a bracket.
        """
        total = self._weight.sum()
        target_log_odds = np.log(strike / (total - strike))
        single_name_roots = (target_log_odds - log_odds) / self._loss[:, None]
        low, high = single_name_roots.min(axis=1), single_name_roots.max(axis=1)
        s = np.asarray(self._weight * self._loss @ single_name_roots / (self._weight @ self._loss))
        for _ in range(200):
            p = expit(log_odds + self._loss[:, None] * s[:, None])
            mean = (self._weight @ p).clip(1e-100, total * (1 - 1e-16))
            gap = np.log(mean / np.maximum(total - mean, 1e-100)) - target_log_odds
            moving = np.abs(gap) > 1e-10
            if not moving.any():
                break
            low, high = np.where(gap < 0, s, low), np.where(gap > 0, s, high)
            slope = (self._weight * self._loss) @ (p * (1 - p)) * total + 1e-100
            newton = s - gap * mean * (total - mean) / slope
            inside = (newton > low) & (newton < high)
            s = np.where(moving, np.where(inside, newton, 0.5 * (low + high)), s)
        return s


class SecondOrder(FirstOrder):
    """The expansion to the third power."""

    corrected = True
