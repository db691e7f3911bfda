"""Split a valuation's curves into the expected cash flows of each coupon period."""

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.loans.dates import places_after_repayments, places_among
from cdoprice.pricing.valuation import Valuation
from cdoprice.results.cashflows import ExpectedCashflows

_ROUNDING = 1e-13


def expected_cashflows(valuation: Valuation) -> list[ExpectedCashflows]:
    """Return each contract's cash flows. The loss dates must include every period's end."""
    schedule, curves = valuation.dates.schedule, valuation.curves
    ends = places_among(schedule.end, valuation.dates.legs.times)
    # A loan is live on the day that it matures, so it earns the whole of a coupon that is paid
    # then. Its principal is paid with that coupon, though the curves show it only just afterwards.
    earning = curves.outstanding - curves.written_down[ends]
    paid = places_after_repayments(schedule.payment, valuation.dates.legs.times)
    repaid = curves.written_down[paid] - curves.lost[paid]
    outstanding = curves.outstanding - curves.lost[ends] - repaid
    loss = np.diff(curves.lost[ends], axis=0, prepend=0.0)
    principal = np.diff(repaid, axis=0, prepend=0.0)
    principal[np.abs(principal) < _ROUNDING] = 0.0
    premium = valuation.running * _premium_accruals(valuation, earning)
    dates = schedule.dates
    return [
        ExpectedCashflows(
            end=tuple(last for _, last, _ in dates) or schedule.end.copy(),
            payment=tuple(paid for _, _, paid in dates) or schedule.payment.copy(),
            outstanding=outstanding[:, at],
            premium=premium[:, at],
            loss=loss[:, at],
            principal=principal[:, at],
        )
        for at in range(len(valuation.contracts))
    ]


def _premium_accruals(valuation: Valuation, outstanding: Floats) -> Floats:
    """Return the premium for a spread of 1. It and ``outstanding`` are ``[period, contract]``.

    A write-down is taken to happen in the middle of its step.
    """
    schedule, legs = valuation.dates.schedule, valuation.market.conventions.legs
    if legs == "continuous":
        # Such a premium runs from today, and not from the last coupon date.
        start = schedule.start.clip(0)
        accrual = schedule.accrual * (schedule.end - start) / (schedule.end - schedule.start)
        schedule = schedule._replace(start=start, accrual=accrual, head_start=0.0)
    accruals = schedule.accrual[:, None] * outstanding
    if legs != "period-end":
        times = valuation.dates.legs.times
        period, accrued = schedule.accrued_by(times - np.diff(times, prepend=0.0) / 2)
        write_downs = np.diff(valuation.curves.written_down, axis=0, prepend=0.0)
        np.add.at(accruals, period, accrued[:, None] * write_downs)
    return accruals
