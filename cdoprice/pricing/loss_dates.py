"""The dates at which expected losses are worked out, and the legs on those dates."""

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


def first_panels(market: Market, end: float) -> TimePanels:
    """Return a panel in time for each stretch of constant intensities.

    A panel's origin is when the pool's integrated intensity would have been 0 at that pace.
    """
    knots = [knot for knot in market.hazards.knots.tolist() if knot < end - 1e-9]
    paces = (market.pool.nominal @ market.hazards.rates).tolist()
    spans = list(zip(pairwise([0.0, *knots, end]), paces, strict=False))
    whole, clock, panels = sum(pace * (b - a) for (a, b), pace in spans), 0.0, []
    for (start, stop), pace in spans:
        growth = pace * (stop - start)
        age = min(clock / pace, 100 * stop) if pace else 100 * stop
        # The more of the loss that a panel sees from its very start, the more nodes it needs.
        order = 4 if growth <= 3 * clock else 6 if clock or growth < whole / 4 else 10
        panels.append(Panel(start, stop, start - age, order))
        clock += growth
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

    By parts, an error in a curve's integral costs the default leg the interest on it, and the
    premium leg the spread. The 1% is for the coupons' steps.
    """
    assert dates.panels
    rate = abs(market.discount.zero_rate(dates.panels.panels[-1].end))
    # A sum over fixed steps feels the polynomial's error at single dates, and so more of it.
    stepped = 1 if market.conventions.steps is None else 3
    return np.asarray(dates.panels.errors(curves) * (stepped * (rate + spread + 0.01)))
