"""Choose the dates at which a tape's tranches are worked out, and build the legs on them.

A tape's curves jump where loans mature, so they are not interpolated. Continuous time is taken as
the limit of short steps.
"""

from dataclasses import replace

import numpy as np

from cdoprice.cashflows.legs import Legs, LinearLegs, step_edges, stepped_legs
from cdoprice.cashflows.schedule import Schedule
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.loans.pool import TIME_DECIMALS, LoanPool
from cdoprice.market.market import Market
from cdoprice.pricing.loss_dates import LossDates

_INSTANT = 1e-7
"""The length, in years, of the step in which loans that mature on a loss date are repaid."""
_LARGE_REPAYMENT, _MOST_LARGE_REPAYMENTS = 0.004, 50


def tape_dates(schedule: Schedule, market: Market, pool: LoanPool, steps: int) -> LossDates:
    """Return the loss dates and their legs. Only continuous time uses ``steps`` in each period.

    The error of the midpoint rule falls as the square of the step, so continuous time takes
    Richardson's extrapolation from these steps and steps twice as long.
    """
    fine = _legs_in_steps(schedule, market, pool, market.conventions.steps or steps)
    if market.conventions.steps:
        return LossDates(schedule, fine, None)
    coarse = _legs_in_steps(schedule, market, pool, steps // 2)
    assert isinstance(fine, LinearLegs) and isinstance(coarse, LinearLegs)
    shape = np.zeros((len(fine.times), 1))
    weights = 4 / 3 * fine.slopes(shape, shape, 1.0)[:, :, 0]
    shared = places_among(coarse.times, fine.times)
    weights[:, shared] -= coarse.slopes(shape[shared], shape[shared], 1.0)[:, :, 0] / 3
    return LossDates(schedule, LinearLegs(fine.times, fine.annuity, *weights), None)


def places_among(times: Floats, all_times: Floats) -> Ints:
    """Return the position of each time among the loss dates, which may differ by rounding."""
    return all_times.searchsorted(times - _INSTANT / 2)


def places_after_repayments(times: Floats, all_times: Floats) -> Ints:
    """Return the position of the last loss date up to each time, or of one an instant after it.

    Bullets that mature on a loss date have been repaid by that later one.
    """
    return all_times.searchsorted(times + 1.5 * _INSTANT) - 1


def _legs_in_steps(schedule: Schedule, market: Market, pool: LoanPool, steps: int) -> Legs:
    """Return the legs with so many steps a period, and with dates for bullets' repayments.

    Bullets that mature on a loss date earn their whole step, and are repaid an instant later. In
    continuous time, a large repayment gets a date of its own.
    """
    conventions = replace(market.conventions, steps=steps)
    edges = np.append(step_edges(conventions, schedule), schedule.end).round(TIME_DECIMALS)
    is_repaid = ~pool.linear & (pool.maturity < edges[-1])
    maturities, which = np.unique(pool.maturity[is_repaid], return_inverse=True)
    if market.conventions.steps is None:
        amounts = np.bincount(which, pool.balance[is_repaid])
        largest = np.argsort(-amounts, kind="stable")[:_MOST_LARGE_REPAYMENTS]
        edges = np.append(edges, maturities[largest[amounts[largest] > _LARGE_REPAYMENT]])
    edges = np.union1d(edges, np.intersect1d(edges, maturities) + _INSTANT)
    return stepped_legs(conventions, schedule, market.discount, edges)
