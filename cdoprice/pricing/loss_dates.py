"""Choose the dates at which expected losses are worked out, and build the legs on them.

A *panel* here is a stretch of time on which an expected loss is taken to be a polynomial.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.cashflows.legs import Legs, LinearLegs, continuous_time_legs, stepped_legs
from cdoprice.cashflows.schedule import Schedule
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.numerics.time_panels import Panel, TimePanels


class LossDates(NamedTuple):
    """A coupon schedule, and the legs that turn expected losses at ``legs.times`` into values.

    With ``panels`` the curves are polynomials between those dates, and so have an error.
    """

    schedule: Schedule
    legs: Legs
    panels: TimePanels | None

    def integral(self, curves: Floats) -> Floats:
        """Return the integrals up to maturity of ``curves[date, contract]``, which start from 0.

        Without panels the curves are taken to be straight between the dates.
        """
        if self.panels:
            return self.panels.integral_weights() @ curves
        times = self.legs.times
        edges = np.concatenate([[0.0], times, times[-1:]])
        return np.asarray((edges[2:] - edges[:-2]) @ curves / 2)


def first_panels(market: Market, end: float) -> TimePanels:
    """Return the panels in time before any refinement: one a stretch of constant intensities.

    A panel's origin is when the pool's integrated intensity would have been 0 at its rate.
    """
    knots = [knot for knot in market.hazards.knots.tolist() if knot < end - 1e-9]
    intensities = (market.pool.nominal @ market.hazards.rates).tolist()
    pool_nominal = float(market.pool.nominal.sum())
    spans = list(zip(pairwise([0.0, *knots, end]), intensities, strict=False))
    total, so_far, panels = sum(intensity * (b - a) for (a, b), intensity in spans), 0.0, []
    for (start, stop), intensity in spans:
        growth = intensity * (stop - start)
        age = min(so_far / intensity, 100 * stop) if intensity else 100 * stop
        # The more of the loss that a panel sees from its very start, the more nodes it needs.
        order = 4 if growth <= 3 * so_far else 6 if so_far or growth < total / 4 else 10
        # A tenth of the pool lost in one panel bends the curves enough to need one more node.
        if growth > 0.1 * pool_nominal:
            order = max(order, 5)
        panels.append(Panel(start, stop, start - age, order))
        so_far += growth
    return TimePanels(panels)


def loss_dates(schedule: Schedule, market: Market, panels: TimePanels | None) -> LossDates:
    """Return the loss dates and the legs for a schedule.

    Continuous time needs ``panels``. Fixed steps use them only if that takes fewer dates.
    """
    if market.conventions.steps is None:
        assert panels
        legs = continuous_time_legs(schedule, market.discount, panels)
    else:
        legs = stepped_legs(market.conventions, schedule, market.discount)
        if panels and isinstance(legs, LinearLegs) and len(panels.times) < 0.7 * len(legs.times):
            legs = legs.from_values_at(panels.times, panels.interpolation(legs.times))
        else:
            panels = None
    size = len(market.pool.loss) * len(legs.times)
    limits.within(size, limits.NAME_DATES, "names times loss dates", "portfolio")
    return LossDates(schedule, legs, panels)


def time_errors(dates: LossDates, market: Market, curves: Floats, spread: Floats) -> Floats:
    """Return each panel's error in each value, as ``[panel, contract]``.

    Integration by parts shows that an error in a curve's integral costs the default leg the
    interest on it, and the premium leg the spread. The extra 1% allows for the coupons' steps.
    """
    assert dates.panels
    rate = abs(market.discount.zero_rate(dates.panels.panels[-1].end))
    # A sum over fixed steps feels the polynomial's error at single dates, and so more of it.
    stepped = 1 if market.conventions.steps is None else 3
    return np.asarray(dates.panels.errors(curves) * (stepped * (rate + spread + 0.01)))
