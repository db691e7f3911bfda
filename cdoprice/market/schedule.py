"""Coupon periods, in years from the valuation date."""

from datetime import date
from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.model import limits
from cdoprice.model.deal import Deal


class Schedule(NamedTuple):
    """Arrays are ``[period]``. A default by ``end`` stops that period's coupon.

    A default at time t has accrued ``(t - start + head_start) * accrual / (end - start)``.
    ``accrued`` is the accrual before the trade, which the seller pays back at ``settlement``.
    ``dates`` holds each period's first day, last day and payment day, in a dated contract.
    """

    start: Floats
    end: Floats
    payment: Floats
    accrual: Floats
    accrued: float = 0.0
    settlement: float = 0.0
    head_start: float = 0.0
    dates: tuple[tuple[date, date, date], ...] = ()


def coupon_schedule(deal: Deal, maturity: float | date) -> Schedule:
    """The deal's conventions, run to the given maturity. A short period comes first."""
    if deal.valuation_date or isinstance(maturity, date):
        from cdoprice.market.dated import dated_schedule

        return dated_schedule(deal, maturity)
    periods = max(ceil(maturity * deal.frequency - 1e-9), 1)
    limits.within(periods, limits.LOSS_DATES, "loss dates", "maturity")
    edges = maturity - np.arange(periods, -1, -1) / deal.frequency
    edges[0] = 0.0
    return Schedule(edges[:-1], edges[1:], edges[1:], edges[1:] - edges[:-1])
