"""The expected cash flows of a tranche of a loan tape."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from cdoprice.kernels.arrays import Floats
from cdoprice.results.records import Record


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExpectedCashflows(Record):
    """A tranche's expected cash flows, with an entry for each coupon period.

    Amounts are fractions of its original notional, and are not discounted. The losses, the
    principal and the last ``outstanding``, which is released at maturity, add up to 1.

    Attributes
    ----------
    end, payment : array of float, or tuple of date
        When the period ends, and when its coupon is paid: dates in a dated deal, or else years.
    outstanding : array of float
        The notional that is left at the period's end, after its principal is paid.
    premium : array of float
        The coupon, and what has accrued on notional that is written down in the period. It is at
        ``running_bp``, or else at the break-even. In a dated deal the first includes ``accrued``.
    loss, principal : array of float
        The notional that is lost in the period, and that is repaid in it. A loan that matures
        on a coupon date is repaid with that coupon.
    """

    end: Floats | tuple[date, ...]
    payment: Floats | tuple[date, ...]
    outstanding: Floats
    premium: Floats
    loss: Floats
    principal: Floats

    def rows(self) -> list[dict[str, Any]]:
        """Return one row for each coupon period."""
        columns = self.to_dict()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
