"""An interest rate curve, as quoted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.ranges import RATE, YEARS, Range, choice

CURVE_KINDS = {
    "zero_rates": RATE,
    "discount_factors": Range(0, 10, open_low=True),
    "swap_rates": RATE,
}


@dataclass(frozen=True, eq=False)
class Curve:
    """Zero rates, discount factors or overnight swap rates, at times in years.

    ``tenors`` is empty, or holds each time as it was typed, such as ``"5Y"``.
    """

    times: Floats
    values: Floats
    kind: str = "zero_rates"
    tenors: Sequence[str] = ()

    def __post_init__(self) -> None:
        kind = choice(self.kind, CURVE_KINDS, "rate")
        times, values = YEARS.many(self.times, "rate"), CURVE_KINDS[kind].many(self.values, "rate")
        if times.ndim != 1 or times.shape != values.shape or not len(times):
            raise DealError("a curve needs one value for each time, and at least one", "rate")
        limits.within(len(times), 5 * limits.LOSS_DATES, "curve points", "rate")
        order = np.argsort(times, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
            item = int(order[repeats[0] + 1])
            raise DealError(f"the time {times[item]:g} appears twice", "rate", item=item)
        if len(self.tenors) not in (0, len(times)):
            raise DealError("a curve needs one tenor for each time, or none", "rate")
        tenors = tuple(str(self.tenors[at]) for at in order) if len(self.tenors) else ()
        vars(self).update(times=times[order], values=values[order], kind=kind, tenors=tenors)
