"""The market that contracts are valued on: the date, the curves and the live names."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.market.basis import index_basis
from cdoprice.market.conversion import as_spreads, as_upfronts
from cdoprice.market.discount import DiscountCurve, discount_curve
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.market.intensities import live_quotes, name_hazards
from cdoprice.market.quotes import UPFRONT, Basis, CdsQuotes, Quotes


@dataclass(frozen=True, eq=False)
class Market:
    """Amounts are fractions of the pool's original nominal. A defaulted name's nominal is 0.

    ``hazards`` are ``name_hazards`` times the ``basis``. ``lost`` and ``recovered`` come from past
    defaults.
    """

    quotes: Quotes
    discount: DiscountCurve
    name_hazards: Hazards
    basis: Basis | None
    hazards: Hazards
    pool: Exposures
    lost: float
    recovered: float

    @property
    def conventions(self) -> Conventions:
        return self.quotes.conventions

    def requoted(self, **changes: Any) -> "Market":
        """The market built again, with changes to the fields of its quotes."""
        return build_market(replace(self.quotes, **changes), self)

    def with_hazards(self, hazards: Hazards, **changes: Any) -> "Market":
        """With these intensities in place of the names' and the index's quotes."""
        return self.requoted(credit=hazards, index=None, **changes)

    def name_spreads(self) -> CdsQuotes | None:
        """The live names' quotes as spreads, or None where intensities were given."""
        if not isinstance(credit := self.quotes.credit, CdsQuotes):
            return None
        credit = live_quotes(self.quotes, credit)
        return as_spreads(credit, self.pool.lgd, self.conventions, self.discount)

    def index_spreads(self) -> CdsQuotes | None:
        if not isinstance(index := self.quotes.index, CdsQuotes):
            return None
        return as_spreads(index, np.array([1 - index.recovery]), self.conventions, self.discount)

    def in_quoted_form(self, spreads: CdsQuotes, quoted: CdsQuotes) -> CdsQuotes:
        """Return ``spreads`` in the form of ``quoted``, this market's name or index quotes.

        An upfront is converted at this market's rates and recoveries.
        """
        if quoted.kind != UPFRONT:
            return spreads
        lgd = np.array([1 - quoted.recovery]) if quoted is self.quotes.index else self.pool.lgd
        upfronts = as_upfronts(spreads, lgd, self.conventions, self.discount)
        return upfronts._replace(key=quoted.key)

    def on(self, day: date) -> "Market":
        """On a later day, with the same quotes for the same contracts."""
        given = {key: getattr(self.quotes, key) for key in ("credit", "index")}
        running = {key: q.after(day) for key, q in given.items() if isinstance(q, CdsQuotes)}
        return self.requoted(conventions=replace(self.conventions, valuation_date=day), **running)


def build_market(quotes: Quotes, earlier: Market | None = None) -> Market:
    """A curve of the ``earlier`` market serves again if nothing behind it has changed."""
    conventions = quotes.conventions

    def unchanged(*keys: str) -> bool:
        return all(earlier and getattr(earlier.quotes, k) is getattr(quotes, k) for k in keys)

    if earlier and unchanged("conventions", "rates"):
        discount = earlier.discount
    else:
        discount = discount_curve(quotes.rates, conventions)
    if earlier and unchanged("conventions", "rates", "pool", "credit", "defaulted"):
        names = earlier.name_hazards
    else:
        names = name_hazards(quotes, discount)
    pool, lost, recovered = _after_defaults(quotes)
    basis = quotes.index
    if isinstance(basis, CdsQuotes):
        basis = index_basis(basis, names, pool, conventions, discount)
    hazards = basis.applied(names, conventions) if basis else names
    return Market(quotes, discount, names, basis, hazards, pool, lost, recovered)


def _after_defaults(quotes: Quotes) -> tuple[Exposures, float, float]:
    pool = quotes.pool
    if not quotes.defaulted:
        return pool, 0.0, 0.0
    names, recovery = list(quotes.defaulted), np.array(list(quotes.defaulted.values()))
    nominal = pool.nominal.copy()
    lost, recovered = float(nominal[names] @ (1 - recovery)), float(nominal[names] @ recovery)
    nominal[names] = 0.0
    return Exposures(nominal, pool.lgd, pool.laws), lost, recovered
