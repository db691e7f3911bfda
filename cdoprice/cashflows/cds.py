"""Value a single-name CDS, and solve for the default intensity that matches its quote.

The intensity h(t) is constant between knots, and survival is Q(t) = exp(-integral of h). With the
notation of ``legs``, the ISDA standard model has

    default leg = integral of B(t) h(t) Q(t) dt
    premium leg = sum of B(P_k) D_k Q(T_k) + integral of B(t) a(t) h(t) Q(t) dt - rebate
    upfront     = (lgd * default leg - coupon * premium leg) / B(settlement)

Both integrals have a closed form on a step in which h and the forward rate are constant.
"""

from datetime import date
from math import inf, isinf

import numpy as np

from cdoprice import kernels
from cdoprice.cashflows.conventions import Conventions
from cdoprice.cashflows.legs import Discount, settlement_discount, stepped_legs
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.numerics.roots import one_rising_root, rising_root
from cdoprice.terms.dates import Maturity

_HIGHEST_INTENSITY = 1000.0
_BUMP = 1e-7


class Cds:
    """A CDS of one maturity, valued for many names at once.

    Intensities are ``[name, piece]``, where a piece is the time between two knots. A bootstrap
    writes them as ``known + x * unknown``, and solves for one number x for each name.

    A dated contract follows the ISDA standard model. An undated one has the deal's own legs, so
    that its 0-100% tranche and its index agree.
    """

    def __init__(
        self, conventions: Conventions, maturity: Maturity, discount: Discount, knots: Floats
    ) -> None:
        schedule = conventions.schedule(maturity)
        self._years = float(schedule.end[-1])
        self._stepped = None if schedule.today else stepped_legs(conventions, schedule, discount)
        if self._stepped:
            self.settlement = settlement_discount(schedule, discount)
            self._time_in_pieces = time_in_pieces(knots, self._stepped.times)
            self._share_of_life = time_in_pieces(knots, schedule.end[-1:])[0] / self._years
        else:
            assert isinstance(maturity, date)
            steps = conventions.dates.cds_steps(maturity, discount.pillars, knots)
            self._pieces, self._share_of_life = steps.pieces, steps.share_of_life
            self._steps, self.settlement = steps.discounted(discount)
        self._rebate = schedule.accrued * self.settlement

    def _legs_and_slopes(self, known: Floats, unknown: Floats, x: Floats) -> Floats:
        """Return the default leg, the clean premium leg and their slopes in x: ``[4, name]``."""
        if not self._stepped:
            legs_and_slopes = kernels.survival_legs(known, unknown, x, self._pieces, self._steps)
            legs_and_slopes[1] -= self._rebate
            return legs_and_slopes
        defaulted = -np.expm1(-self._time_in_pieces @ (known + x[:, None] * unknown).T)
        defaulted_slope = (self._time_in_pieces @ unknown.T) * (1 - defaulted)
        bumped = defaulted + _BUMP * defaulted_slope
        legs = np.array(self._stepped.values(defaulted, defaulted, 1.0))
        bumped_legs = np.array(self._stepped.values(bumped, bumped, 1.0))
        return np.concatenate([legs, (bumped_legs - legs) / _BUMP])

    def legs(self, intensities: Floats) -> Floats:
        """Return the value of 1 paid on default, and the clean premium leg: ``[2, name]``."""
        return self._legs_and_slopes(intensities, 0 * intensities, np.zeros(len(intensities)))[:2]

    def upfronts(
        self, known: Floats, unknown: Floats, x: Floats, lgd: Floats, coupon: Floats
    ) -> Floats:
        """Return the upfront that the buyer pays, and its slope in x: ``[2, name]``."""
        legs_and_slopes = self._legs_and_slopes(known, unknown, x)
        default_leg, premium_leg = legs_and_slopes[::2], legs_and_slopes[1::2]
        return np.asarray((lgd * default_leg - coupon * premium_leg) / self.settlement)

    def pool_upfront(
        self, known: Floats, unknown: Floats, x: float, losses: Floats, coupons: Floats
    ) -> tuple[float, float]:
        """Return the sum of the names' upfronts at one x for all of them, and its slope in x.

        ``losses`` and ``coupons`` are each name's, times its weight in the sum.
        """
        legs_and_slopes = self._legs_and_slopes(known, unknown, np.full(len(losses), x))
        upfront, slope = (legs_and_slopes[::2] @ losses - legs_and_slopes[1::2] @ coupons).tolist()
        return upfront / self.settlement, slope / self.settlement

    def par_upfront(self, lgd: float, spread: float, coupon: float) -> float:
        """Return the upfront at the one flat intensity that makes this spread fair, or else inf.

        The CDS must have no knots. This is ``solve`` for a single name, in plain numbers.
        """
        known, unknown = np.zeros((1, 1)), np.ones((1, 1))

        def legs_and_slopes(intensity: float) -> list[float]:
            return list(self._legs_and_slopes(known, unknown, np.array([intensity]))[:, 0].tolist())

        def miss_and_slope(intensity: float) -> tuple[float, float]:
            default, premium, default_slope, premium_slope = legs_and_slopes(intensity)
            return lgd * default - spread * premium, lgd * default_slope - spread * premium_slope

        guess = min(spread / max(lgd, 0.01), 1)
        if isinf(intensity := one_rising_root(miss_and_slope, guess, _HIGHEST_INTENSITY)):
            return inf
        default, premium, _, _ = legs_and_slopes(intensity)
        return (lgd * default - coupon * premium) / self.settlement

    def solve(
        self, known: Floats, unknown: Floats, lgd: Floats, coupon: Floats, upfront: Floats
    ) -> Floats:
        """Return each name's x at which intensities of ``known + x * unknown`` give its upfront.

        It is -inf where x would be negative, and +inf where no x is high enough.
        """

        def miss_and_slope(x: Floats) -> Floats:
            upfront_and_slope = self.upfronts(known, unknown, x, lgd, coupon)
            upfront_and_slope[0] -= upfront
            return upfront_and_slope

        # The first guess is the credit triangle: mean intensity = spread / loss given default.
        mean_intensity = (coupon + upfront / self._years) / np.maximum(lgd, 0.01)
        shortfall = mean_intensity - known @ self._share_of_life
        guess = shortfall / np.maximum(unknown @ self._share_of_life, 1e-9)
        return rising_root(miss_and_slope, np.minimum(np.maximum(guess, 0), 1), _HIGHEST_INTENSITY)
