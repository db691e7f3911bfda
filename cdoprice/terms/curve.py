"""An interest rate curve, as quoted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import checked_date, is_date, parse_tenor
from cdoprice.terms.ranges import RATE, YEARS, Range, choice

CURVE_KINDS = {
    "zero_rates": RATE,
    "discount_factors": Range(0, 10, open_low=True),
    "swap_rates": RATE,
}
TIMES = Range(0, 100)
DAY_COUNTS = ("ACT/360", "ACT/365F", "30/360")
FIXED_FREQUENCY = Range(1, 12, whole=True)


def pillar_time(label: str, day: date | None) -> float:
    """Return the years from ``day`` to a pillar that is a tenor, a date or a number of years."""
    if (years := parse_tenor(label, day)) is not None:
        return TIMES.one(years, "rate")
    if not is_date(label):
        return TIMES.one(label, "rate")
    if day is None:
        raise DealError("a curve by dates needs a valuation_date", "rate")
    return TIMES.one((checked_date(label, "rate") - day).days / 365, "rate")


@dataclass(frozen=True, eq=False)
class Curve:
    """An interest rate curve, as it is quoted.

    Parameters
    ----------
    times : sequence
        The pillars, in years or as tenors such as ``"5Y"``, in any order.
    values : sequence
        A rate a year as a fraction (0.04 is 4%), or a discount factor, for each pillar.
    kind : {"zero_rates", "discount_factors", "swap_rates"}
        What the values are.
    tenors : sequence of str, optional
        Each pillar as it was typed, such as ``"5Y"``.
    deposits : int
        How many of the shortest swap rates are deposit rates.
    fixed_frequency : int
        Payments a year on a swap's fixed leg. The defaults describe an overnight index swap.
    fixed_day_count, deposit_day_count : {"ACT/360", "ACT/365F", "30/360"}
        The day counts of the fixed leg and of the deposits.
    """

    times: Floats
    values: Floats
    kind: str = "zero_rates"
    tenors: Sequence[str] = ()
    deposits: int = 0
    fixed_frequency: int = 1
    fixed_day_count: str = "ACT/360"
    deposit_day_count: str = "ACT/360"

    def __post_init__(self) -> None:
        kind = choice(self.kind, CURVE_KINDS, "rate")
        pillars = np.atleast_1d(np.array(self.times, dtype=object)).tolist()
        times = YEARS.many(
            [pillar_time(t, None) if isinstance(t, str) else t for t in pillars], "rate"
        )
        values = CURVE_KINDS[kind].many(self.values, "rate")
        if times.ndim != 1 or times.shape != values.shape or not len(times):
            raise DealError("a curve needs one value for each time, and at least one", "rate")
        limits.within(len(times), 5 * limits.LOSS_DATES, "curve points", "rate")
        order = np.argsort(times, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
            item = int(order[repeats[0] + 1])
            raise DealError(f"the time {times[item]:g} appears twice", "rate", item=item)
        if len(self.tenors) not in (0, len(times)):
            raise DealError("a curve needs one tenor for each time, or none", "rate")
        typed = list(self.tenors)
        tenors = tuple(str(typed[at]) for at in order) if typed else ()
        frequency = int(FIXED_FREQUENCY.one(self.fixed_frequency, "rate.fixed_frequency"))
        if 12 % frequency:
            raise DealError("fixed_frequency must be 1, 2, 3, 4, 6 or 12", "rate")
        for key in ("fixed_day_count", "deposit_day_count"):
            vars(self)[key] = choice(getattr(self, key), DAY_COUNTS, f"rate.{key}")
        deposits = int(Range(0, len(times), whole=True).one(self.deposits, "rate.deposits"))
        vars(self).update(fixed_frequency=frequency, deposits=deposits)
        vars(self).update(times=times[order], values=values[order], kind=kind, tenors=tenors)
