"""Build the discount curve: log-linear between pillars, with the last forward rate carried on."""

from math import ceil

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.quotes import RateQuotes
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import is_date, parse_date, tenor_label, tenor_parts

_FAR = 2000.0
_LARGEST_LOG = 600


class DiscountCurve:
    """Discount factors by time in years. ``logs`` are their logarithms at ``pillars``, from 0."""

    def __init__(self, pillars: Floats, logs: Floats) -> None:
        self.pillars, self.logs = pillars, logs
        steepest = max(
            abs(log / time)
            for time, log in zip(pillars.tolist()[1:], logs.tolist()[1:], strict=True)
        )
        self._safe_until = _LARGEST_LOG / max(steepest, 1e-9)

    def __call__(self, times: Floats) -> Floats:
        """Return the discount factors at these times, which must ascend."""
        logs = np.interp(times, self.pillars, self.logs)
        if times[-1] > self._safe_until and np.abs(logs).max() > _LARGEST_LOG:
            raise DealError("the discount factors overflow or vanish before maturity", "rate")
        return np.exp(logs)

    def zero_rate(self, time: float) -> float:
        """Return the continuously compounded zero rate to this time."""
        return -float(np.interp(time, self.pillars, self.logs)) / time


def discount_curve(quotes: RateQuotes, conventions: Conventions) -> DiscountCurve:
    """Return the curve of a flat rate, or of zero rates, discount factors or swap rates."""
    curve, compounding, shift = quotes
    if not isinstance(curve, Curve):
        rate = np.log1p(curve + shift) if compounding == "annual" else curve + shift
        return DiscountCurve(np.array([0.0, _FAR]), np.array([0.0, -rate * _FAR]))
    times = curve.times
    if curve.kind == "discount_factors":
        logs = np.log(curve.values) - shift * times
    elif curve.kind == "swap_rates":
        times, logs = _swap_pillars(curve, shift, conventions)
    else:
        rates = curve.values + shift
        logs = -times * (np.log1p(rates) if compounding == "annual" else rates)
    times, logs = np.append(0.0, times), np.append(0.0, logs)
    forward = (logs[-1] - logs[-2]) / (times[-1] - times[-2])
    far = logs[-1] + forward * (_FAR - times[-1])
    return DiscountCurve(np.append(times, _FAR), np.append(logs, far))


def _swap_schedule(curve: Curve, at: int, conventions: Conventions) -> tuple[Floats, Floats]:
    """Return the start and payment times of the curve's swap at a pillar, and its accruals.

    A deposit is a swap with one payment. In a deal without dates, a swap starts at once.
    """
    time, tenor = curve.times[at], curve.tenors[at] if curve.tenors else ""
    frequency, day_count = (
        (0, curve.deposit_day_count)
        if at < curve.deposits
        else (curve.fixed_frequency, curve.fixed_day_count)
    )
    if conventions.valuation_date is None:
        payments = max(ceil(frequency * (time - 0.05)), 1)
        times = np.append(0.0, time - np.arange(payments)[::-1] / max(frequency, 1))
        return times, (365 / 360 if day_count == "ACT/360" else 1) * np.diff(times)
    if (end := tenor_parts(tenor)) is None and is_date(tenor):
        return conventions.dates.swap(parse_date(tenor), frequency, day_count)
    months = round(12 * time)
    whole_months = months and abs(time - months / 12) < 2.5 / 365
    end = end or ((months, "m") if whole_months else (365 * time, "d"))
    return conventions.dates.swap(end, frequency, day_count)


def _swap_pillars(
    curve: Curve, shift: Floats | float, conventions: Conventions
) -> tuple[Floats, Floats]:
    """Return the pillars and log discount factors at which each swap is at par.

    With discount factors B, a swap is at par when rate * sum(accrual * B) = B(start) - B(end).
    Newton's method solves that for one pillar at a time.
    """
    pillars, logs = np.zeros((2, len(curve.times) + 1))
    for last, (time, rate) in enumerate(zip(curve.times, curve.values + shift, strict=True), 1):
        typed = curve.tenors[last - 1] if curve.tenors else ""
        times, accruals = _swap_schedule(curve, last - 1, conventions)
        label = typed or tenor_label(round(time, 2))
        if times[-1] <= pillars[last - 1]:
            raise DealError(f"the {label} swap ends no later than the one before it", "rate")
        pillars[last] = times[-1]
        payments = np.append(-1, rate * accruals)
        payments[-1] += 1
        pillar_weight = np.interp(times, pillars[last - 1 : last + 1], [0.0, 1.0])
        for _ in range(50):
            flows = payments * np.exp(np.interp(times, pillars[: last + 1], logs[: last + 1]))
            step = flows.sum() / max(flows @ pillar_weight, 1e-30)
            logs[last] -= min(max(step, -1), 1)
            if abs(step) < 1e-13:
                break
        else:
            cause = f"no discount factor gives the {label} swap rate of {100 * rate:g}%"
            raise DealError(cause, "rate")
    return pillars[1:], logs[1:]
