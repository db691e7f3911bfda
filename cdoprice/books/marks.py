"""Mark holdings on a market, and work out the cash that passes between two markets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.cashflows.conventions import Conventions
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.terms.dates import Maturity


class Marks(NamedTuple):
    """The trades' values in one market, and the valuations behind them.

    ``value`` is each trade's clean value. ``valuations`` follow ``holdings.groups``.
    """

    holdings: Holdings
    market: Market
    value: Floats
    valuations: Sequence[Valuation]

    def warnings(self) -> list[str]:
        """Return what ``price`` would warn of in valuing these contracts."""
        from_curves = [text for each in self.valuations for text in each.curves.warnings]
        return from_curves + range_warnings(self.valuations)

    def accrued(self) -> Floats:
        """Return what each trade's dirty value adds to its clean one: positive for a seller."""
        legs = np.zeros((2, len(self.holdings.contracts)))
        if self.market.conventions.legs != "continuous":
            for each in self.valuations:
                legs[1, each.places] = each.curves.outstanding * each.dates.schedule.accrued
        return self.holdings.worth(legs)


def mark_to_market(holdings: Holdings, market: Market, model: Model) -> Marks:
    """Value the holdings. A contract that has matured is worth nothing."""
    legs, valuations = np.zeros((2, len(holdings.contracts))), []
    for places, group in holdings.groups(market):
        (valuation,) = value(group, market, model)
        legs[:, places] = valuation.legs
        valuations.append(valuation._replace(places=places))
    return Marks(holdings, market, holdings.worth(legs), valuations)


def protection_paid(holdings: Holdings, before: Market, after: Market) -> Floats:
    """Return what each trade receives for the defaults that only the market ``after`` has."""
    paid = np.zeros(len(holdings.contracts))
    for places, group in holdings.groups(after):
        product = group[0]
        paid[places] = product.past_payments(group, product.payout_market(after), before)
        paid[places] -= product.past_payments(group, product.payout_market(before), before)
    return holdings.summed(paid)


def running_maturities(holdings: Holdings, conventions: Conventions) -> list[Maturity]:
    """Return the maturities still to come: those at which a bespoke pool needs correlations."""
    maturities = dict.fromkeys(contract.maturity for contract in holdings.contracts)
    return [maturity for maturity in maturities if conventions.years(maturity) > 0]
