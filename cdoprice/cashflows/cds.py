"""Value a single-name CDS, and solve for the default intensity that matches its quote.

The intensity h(t) is constant between knots, and survival is Q(t) = exp(-integral of h). With the
notation of ``legs``, the ISDA standard model has

    default leg = integral of B(t) h(t) Q(t) dt
    premium leg = sum of B(P_k) D_k Q(T_k) + integral of B(t) a(t) h(t) Q(t) dt - rebate
    upfront     = (lgd * default leg - coupon * premium leg) / B(settlement)

Both integrals have a closed form on a step in which h and the forward rate are constant.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.cashflows.conventions import Conventions
from cdoprice.cashflows.legs import Discount, settlement_discount, stepped_legs
from cdoprice.cashflows.schedule import Schedule
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.numerics.roots import rising_root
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
        self.settlement = settlement_discount(schedule, discount)
        self._years, self._rebate = float(schedule.end[-1]), schedule.accrued * self.settlement
        self._share_of_life = time_in_pieces(knots, schedule.end[-1:])[0] / self._years
        self._stepped = None if schedule.today else stepped_legs(conventions, schedule, discount)
        if self._stepped:
            self._time_in_pieces = time_in_pieces(knots, self._stepped.times)
        else:
            self._steps = _isda_steps(schedule, discount, knots)

    def _legs_and_slopes(self, known: Floats, unknown: Floats, x: Floats) -> Floats:
        """Return the default leg, the clean premium leg and their slopes in x: ``[4, name]``."""
        if not self._stepped:
            legs_and_slopes = kernels.survival_legs(known, unknown, x, *self._steps)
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


def _isda_steps(schedule: Schedule, discount: Discount, knots: Floats) -> tuple[Ints, Floats]:
    """Return each step's intensity piece, and the table of steps for ``kernels.survival_legs``.

    A step ends wherever a coupon period ends, or an intensity or a forward rate changes.
    """
    period_ends = schedule.end.tolist()
    changes = (*discount.pillars.tolist(), *knots.tolist())
    inner_changes = (time for time in changes if 0 < time < period_ends[-1])
    edges = np.array([0.0, *sorted({*period_ends, *inner_changes})])
    starts, stops, factors = edges[:-1], edges[1:], discount(edges)
    period, accrued_at_stop = schedule.accrued_by(stops)
    steps = np.zeros((len(stops), 5))
    length, integrated_rate, accrued_at_start, accrued_in_step, coupon = steps.T
    length[:] = stops - starts
    integrated_rate[:] = np.log(factors[:-1] / factors[1:])
    accrued_in_step[:] = (schedule.accrual / (schedule.end - schedule.start))[period] * length
    accrued_at_start[:] = accrued_at_stop - accrued_in_step
    # A name that survives a period's last step earns the coupon, valued at that step's end.
    last_steps = stops.searchsorted(schedule.end)
    coupon[last_steps] = schedule.accrual * discount(schedule.payment) / factors[last_steps + 1]
    return knots.searchsorted(stops).astype(np.int32), steps
