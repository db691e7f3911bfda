"""Build the market that contracts are valued on: the date, the curves and the live names."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.market.basis import index_basis
from cdoprice.market.conversion import as_spreads
from cdoprice.market.discount import DiscountCurve, discount_curve
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.market.intensities import name_hazards
from cdoprice.market.quotes import Basis, CdsQuotes, Quotes


@dataclass(frozen=True, eq=False)
class Market:
    """The quotes, and the curves that are built from them.

    ``hazards`` are ``name_hazards`` times the ``basis``. ``lost`` and ``recovered`` come from past
    defaults. Amounts are fractions of the pool's original nominal; a defaulted name's nominal is 0.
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
        """Return the market built again, with these fields of its quotes replaced."""
        return build_market(replace(self.quotes, **changes), self)

    def with_hazards(self, hazards: Hazards, **changes: Any) -> "Market":
        """Return the market with these intensities in place of the names' and index's quotes."""
        return self.requoted(credit=hazards, index=None, **changes)

    def quoted_in_spreads(self) -> "Market":
        """Return the same market, with any upfronts restated as conventional spreads."""
        credit, index = self.quotes.live_credit(), self.quotes.index
        if isinstance(credit, CdsQuotes):
            credit = as_spreads(credit, self.pool.lgd, self.conventions, self.discount)
        if isinstance(index, CdsQuotes):
            index = as_spreads(index, index.index_lgd, self.conventions, self.discount)
        return replace(self, quotes=replace(self.quotes, credit=credit, index=index))

    def on(self, day: date) -> "Market":
        """Return the market on a later day, with the same quotes for the same contracts."""
        return build_market(self.quotes.on(day), self)


def build_market(quotes: Quotes, earlier: Market | None = None) -> Market:
    """Return the market of these quotes, reusing any ``earlier`` curve with the same inputs."""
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
    """Return the live pool, and the amounts that past defaults have lost and recovered."""
    pool = quotes.pool
    if not quotes.defaulted:
        return pool, 0.0, 0.0
    names, recovery = list(quotes.defaulted), np.array(list(quotes.defaulted.values()))
    nominal = pool.nominal.copy()
    lost, recovered = float(nominal[names] @ (1 - recovery)), float(nominal[names] @ recovery)
    nominal[names] = 0.0
    return Exposures(nominal, pool.lgd, pool.laws), lost, recovered
