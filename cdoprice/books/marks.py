"""Holdings marked on a market, and the cash that passes between two markets."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.products.basket import BasketContract, members
from cdoprice.products.cds import CdsContract, are_live, cds_legs, places_of
from cdoprice.products.tranche import past_losses


class Marks(NamedTuple):
    """``value`` is clean, by trade. ``outstanding`` is by contract."""

    holdings: Holdings
    market: Market
    value: Floats
    outstanding: Floats
    valuations: Sequence[Valuation]

    def warnings(self) -> list[str]:
        """Return what ``price`` would warn of in valuing these tranches and baskets."""
        from_curves = [text for each in self.valuations for text in each.curves.warnings]
        return from_curves + range_warnings(self.valuations)

    def _premium(self, years: Sequence[float]) -> Floats:
        return -self.holdings.running * self.holdings.summed(self.outstanding * years)

    def accrued(self) -> Floats:
        """What the dirty value adds: positive for a seller."""
        conventions = self.market.conventions
        running = [
            conventions.legs != "continuous" and conventions.years(c.maturity) > 0
            for c in self.holdings.contracts
        ]
        pairs = zip(self.holdings.contracts, running, strict=True)
        return self._premium(
            [conventions.schedule(c.maturity).accrued if on else 0 for c, on in pairs]
        )

    def earned_until(self, day: date) -> Floats:
        """The coupons paid by then, plus the change in the accrued."""
        dates, ends = self.market.conventions.dates, [c.maturity for c in self.holdings.contracts]
        return self._premium(
            [dates.accrual_until(min(day, end)) for end in ends if isinstance(end, date)]
        )


def mark_to_market(holdings: Holdings, market: Market, model: Model) -> Marks:
    """A contract that has matured is worth nothing."""
    found, valuations = np.zeros((3, len(holdings.contracts))), []
    for places, group in holdings.groups(market):
        if isinstance(group[0], CdsContract):
            found[:2, places], found[2, places] = cds_legs(group, market), are_live(group, market)
        else:
            (own,) = value(group, market, model)
            found[:2, places], found[2, places] = (
                (own.default_leg, own.premium_leg),
                own.curves.outstanding,
            )
            valuations.append(own)
    return Marks(holdings, market, holdings.worth(found[:2]), found[2], valuations)


def protection_paid(holdings: Holdings, before: Market, after: Market) -> Floats:
    """By trade, for the defaults that one market has and the other has not."""
    paid = np.zeros(len(holdings.contracts))
    for places, group in holdings.groups(after):
        paid[places] = _ever_paid(group, after, before) - _ever_paid(group, before, before)
    return holdings.summed(paid)


def _ever_paid(group: list[Any], market: Market, earlier: Market) -> Floats:
    """The earlier market's defaults came first, and the others in the order listed."""
    quotes = market.quotes
    if isinstance(group[0], CdsContract):
        return np.array(
            [1 - quotes.defaulted.get(at, 1.0) for at in places_of(group, market).tolist()]
        )
    if not isinstance(group[0], BasketContract):
        return past_losses(group, market)
    first = [earlier.quotes.names[at] for at in earlier.quotes.defaulted]
    order = sorted(
        quotes.defaulted, key=lambda at: [*first, quotes.names[at]].index(quotes.names[at])
    )
    amounts = quotes.pool.nominal * members(market)
    losses = [amounts[at] * (1 - quotes.defaulted[at]) for at in order if amounts[at]]
    return np.array([losses[b.rank - 1] if b.rank <= len(losses) else 0.0 for b in group])
