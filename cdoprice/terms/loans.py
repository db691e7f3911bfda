"""The loans of a tape, as the user stated them."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.terms.dates import Maturity

NOT_FOR_TAPES = {
    "defaulted": "leave out the loans that have defaulted, and lower the tranches by their losses",
    "index_quotes": "its PDs are not scaled to an index",
    "index_spread_bp": "its PDs are not scaled to an index",
    "recovery_model": "each loan has a fixed LGD",
}
"""The keys of a pool that a tape cannot have, each with the reason."""


@dataclass(frozen=True, eq=False)
class Loans:
    """The loans of a ``Portfolio`` whose names are their borrowers. Arrays are ``[loan]``.

    ``borrower`` is the position of each loan's borrower among the names. A maturity is given
    either in ``maturity_years``, or in ``maturity_day`` as the date's ordinal, which is otherwise
    0. A loan with no maturity has infinite years. A ``linear`` loan's balance falls steadily to 0,
    and any other is repaid at its maturity. ``ratings`` has an entry for each borrower.
    """

    ids: tuple[str, ...]
    borrower: Ints
    balance: Floats
    lgd: Floats
    maturity_years: Floats
    maturity_day: Ints
    linear: Flags
    ratings: tuple[str, ...] | None = None
    replenish_until: Maturity | None = None

    def by_borrower(self) -> tuple[Floats, Floats]:
        """Return each borrower's total balance, and its recovery weighted by balance."""
        balance = np.bincount(self.borrower, self.balance).astype(float)
        return balance, (1 - np.bincount(self.borrower, self.balance * self.lgd) / balance).clip(0)

    def years_left(self, today: date | None) -> Floats:
        """Return each loan's remaining term, in years of 365 days."""
        if not self.maturity_day.any():
            return self.maturity_years
        if today is None:
            raise DealError("the loans mature on dates, so the deal needs one", "valuation_date")
        days = self.maturity_day - today.toordinal()
        return np.where(self.maturity_day > 0, days / 365, self.maturity_years)

    def years_replenished(self, today: date | None) -> float:
        """Return the years for which balances are still held, or 0 if they are not."""
        until = self.replenish_until
        if not isinstance(until, date):
            return until or 0.0
        if today is None:
            raise DealError("a date needs a valuation_date", "portfolio.replenish_until")
        return max((until - today).days / 365, 0.0)
