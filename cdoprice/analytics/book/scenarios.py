"""A scenario's profit and loss, by pricing again on other quotes."""

from dataclasses import replace
from typing import Any

import numpy as np

from cdoprice.analytics.book.holdings import Holdings
from cdoprice.analytics.book.marks import marked, protection_paid
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import CdsQuotes
from cdoprice.pricing.parts import Parts
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.trade import Scenario


def worth_after(holdings: Holdings, parts: Parts, scenario: Scenario) -> Floats:
    """Each trade's clean value, plus the protection that the scenario's defaults pay."""
    market, model = _requoted(parts.market, scenario), parts.model
    if scenario.correlation:
        if model.copula.strength is None:
            raise DealError("this copula has no correlation to move")
        model = replace(model, copula=model.copula.stronger(scenario.correlation))
    places, earlier = market.quotes.places, market.quotes.defaulted
    named = {
        places[key]: r
        for name, r in scenario.defaults.items()
        if (key := name.casefold()) in places
    }
    if defaults := {at: recovery for at, recovery in named.items() if at not in earlier}:
        market = market.requoted(defaulted={**earlier, **defaults}, index=market.basis)
    return marked(holdings, market, model).value + protection_paid(holdings, parts.market, market)


def _requoted(market: Market, scenario: Scenario) -> Market:
    """The names and the index move together: the basis would cancel a move in the names alone."""
    quotes, factor, shift = market.quotes, scenario.spread_factor, scenario.spread_bp / 1e4
    changes: dict[str, Any] = {}

    def moved(values: Floats, shift: Floats | float) -> Floats:
        if (values := factor * values + shift)[~np.isnan(values)].min(initial=0) < 0:
            raise DealError(f"a shift of {scenario.spread_bp:g} bp takes a spread below 0")
        return values

    if factor != 1 or shift:
        spreads = {"credit": market.name_spreads(), "index": market.index_spreads()}
        changes = {k: q._replace(values=moved(q.values, shift)) for k, q in spreads.items() if q}
        if not isinstance(quotes.credit, CdsQuotes):
            per_loss = shift / np.maximum(market.pool.share, 0.01)[:, None]
            changes["credit"] = quotes.credit._replace(rates=moved(quotes.credit.rates, per_loss))
    if scenario.rate_bp:
        changes["rates"] = quotes.rates._replace(shift=quotes.rates.shift + scenario.rate_bp / 1e4)
    if scenario.recovery:
        FRACTION.many((1 - quotes.pool.share + scenario.recovery).round(12), "recovery")
        changes["pool"] = quotes.pool.shifted(-scenario.recovery)
    return market.requoted(**changes)
