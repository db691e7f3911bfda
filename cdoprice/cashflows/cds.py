"""The single-name CDS, on intensities that are constant between knots."""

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
_STEP = 1e-7


class Cds:
    """One maturity, for many names at once. Intensities are ``[name, piece]``.

    A dated contract follows the ISDA standard model. An undated one has the deal's own legs, so
    that its 0-100% tranche and its index agree.
    """

    def __init__(
        self, conventions: Conventions, maturity: Maturity, discount: Discount, knots: Floats
    ) -> None:
        schedule = conventions.schedule(maturity)
        self.settlement = settlement_discount(schedule, discount)
        self._years, self._rebate = float(schedule.end[-1]), schedule.accrued * self.settlement
        self._shares = time_in_pieces(knots, schedule.end[-1:])[0] / self._years
        self._stepped = None if schedule.today else stepped_legs(conventions, schedule, discount)
        if self._stepped:
            self._time_in_pieces = time_in_pieces(knots, self._stepped.times)
        else:
            self._steps = _isda_steps(schedule, discount, knots)

    def _with_slopes(self, known: Floats, unknown: Floats, x: Floats) -> Floats:
        """As ``kernels.survival_legs``, with a clean premium leg."""
        if not self._stepped:
            found = kernels.survival_legs(known, unknown, x, *self._steps)
            found[1] -= self._rebate
            return found
        lost = -np.expm1(-self._time_in_pieces @ (known + x[:, None] * unknown).T)
        change = (self._time_in_pieces @ unknown.T) * (1 - lost)
        legs, moved = (
            np.array(self._stepped.values(f, f, 1.0)) for f in (lost, lost + _STEP * change)
        )
        return np.concatenate([legs, (moved - legs) / _STEP])

    def legs(self, intensities: Floats) -> Floats:
        """The value of 1 paid on default, and the clean premium leg."""
        return self._with_slopes(intensities, 0 * intensities, np.zeros(len(intensities)))[:2]

    def upfronts(
        self, known: Floats, unknown: Floats, x: Floats, lgd: Floats, coupon: Floats
    ) -> Floats:
        """What the buyer pays at settlement, and its slope in x, at ``known + x * unknown``."""
        found = self._with_slopes(known, unknown, x)
        return np.asarray((lgd * found[::2] - coupon * found[1::2]) / self.settlement)

    def solve(
        self, known: Floats, unknown: Floats, lgd: Floats, coupon: Floats, upfront: Floats
    ) -> Floats:
        """Each name's x at which intensities of ``known + x * unknown`` give its upfront.

        It is -inf where x would be negative, and +inf where no x is enough.
        """

        def gap(x: Floats) -> Floats:
            found = self.upfronts(known, unknown, x, lgd, coupon)
            found[0] -= upfront
            return found

        # The first guess makes the mean intensity the spread over the loss given default.
        mean = (coupon + upfront / self._years) / np.maximum(lgd, 0.01)
        guess = (mean - known @ self._shares) / np.maximum(unknown @ self._shares, 1e-9)
        return rising_root(gap, np.minimum(np.maximum(guess, 0), 1), _HIGHEST_INTENSITY)


def _isda_steps(schedule: Schedule, discount: Discount, knots: Floats) -> tuple[Ints, Floats]:
    """A step ends wherever a coupon period, an intensity or a forward rate does."""
    ends = schedule.end.tolist()
    inner = (time for time in (*discount.pillars.tolist(), *knots.tolist()) if 0 < time < ends[-1])
    edges = np.array([0.0, *sorted({*ends, *inner})])
    starts, stops, factors = edges[:-1], edges[1:], discount(edges)
    period, accrued = schedule.accrued_by(stops)
    steps = np.zeros((len(stops), 5))
    steps[:, 0], steps[:, 1] = stops - starts, np.log(factors[:-1] / factors[1:])
    steps[:, 3] = (schedule.accrual / (schedule.end - schedule.start))[period] * steps[:, 0]
    steps[:, 2] = accrued - steps[:, 3]
    last = stops.searchsorted(schedule.end)
    steps[last, 4] = schedule.accrual * discount(schedule.payment) / factors[last + 1]
    return knots.searchsorted(stops).astype(np.int32), steps
