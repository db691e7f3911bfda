"""A scenario's profit and loss, by pricing again on other quotes."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.basis import basis_warnings
from cdoprice.market.market import Market
from cdoprice.market.quotes import CdsQuotes
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.resolve.deal_model import mapped_copula, model_of
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario


def worth_after(
    holdings: Holdings, deal: Deal, parts: ResolvedDeal, scenario: Scenario
) -> tuple[Floats, list[str]]:
    """Each trade's clean value, plus the protection that the defaults pay; and warnings.

    A bespoke pool is mapped again, from its index under the same scenario.
    """
    warnings: list[str] = []
    moved = partial(_moved, scenario=scenario, warnings=warnings)
    market, model = moved(parts.market, parts.model)
    ends = [c.maturity for c in parts.contracts]
    if mapped := mapped_copula(deal, market, parts.maturity, ends, model.settings, moved):
        model = model_of(deal, mapped.copula, market, model.settings)
        already_given = parts.mapped.warnings if parts.mapped else ()
        warnings += [text for text in mapped.warnings if text not in already_given]
    paid = protection_paid(holdings, parts.market, market)
    marks = mark_to_market(holdings, market, model)
    return marks.value + paid, [*warnings, *marks.warnings()]


def _moved(
    market: Market, model: Model, scenario: Scenario, warnings: list[str]
) -> tuple[Market, Model]:
    had_usual_basis = market.basis and not basis_warnings(market.basis)
    market = _requoted(market, scenario, warnings)
    if had_usual_basis and market.basis:
        warnings += [text.without_advice() for text in basis_warnings(market.basis)]
    if scenario.correlation:
        if model.copula.correlation_parameter is None:
            raise DealError("this copula has no correlation to move")
        try:
            model = replace(model, copula=model.copula.bump_correlation(scenario.correlation))
        except DealError:
            cause = f"a shift of {scenario.correlation:g} takes a correlation out of its range"
            raise DealError(cause) from None
    places, defaulted = market.quotes.places, dict(market.quotes.defaulted)
    for name, recovery in scenario.defaults.items():
        if (at := places.get(name.casefold())) in defaulted:
            warnings.append(f"{name} has already defaulted")
        elif at is not None:
            defaulted[at] = recovery
    if defaulted != market.quotes.defaulted:
        market = market.requoted(defaulted=defaulted, index=market.basis)
    return market, model


def _requoted(market: Market, scenario: Scenario, warnings: list[str]) -> Market:
    """Move the spreads first. Rates and recoveries then move with each quote held as quoted."""
    quotes, changes = market.quotes, _moved_credit_quotes(market, scenario, warnings)
    if scenario.rate_bp:
        changes["rates"] = quotes.rates._replace(shift=quotes.rates.shift + scenario.rate_bp / 1e4)
    if scenario.recovery:
        if np.abs(quotes.pool.lgd - scenario.recovery - 0.5).max() > 0.5 + 1e-12:
            raise DealError(f"a shift of {scenario.recovery:g} takes a recovery outside 0 to 1")
        changes["pool"] = quotes.pool.shifted(-scenario.recovery)
    return market.requoted(**changes)


def _moved_credit_quotes(market: Market, scenario: Scenario, warnings: list[str]) -> dict[str, Any]:
    """Return the fields of the market's quotes that the scenario's spread move changes.

    The names and the index move together, since the basis would cancel a move in the names alone.
    """
    factor, shift = scenario.spread_factor, scenario.spread_bp / 1e4
    if factor == 1 and not shift:
        return {}

    def moved(values: Floats, shift: Floats | float) -> Floats:
        if ((values := factor * values + shift) < 0).any():
            warnings.append("spreads that would fall below 0 stop there")
        return np.maximum(values, 0)

    changes: dict[str, Any] = {}
    for field, spreads in (("credit", market.name_spreads()), ("index", market.index_spreads())):
        if spreads:
            spreads = spreads._replace(values=moved(spreads.values, shift))
            changes[field] = market.in_quoted_form(spreads, getattr(market.quotes, field))
    if not isinstance(intensities := market.quotes.credit, CdsQuotes):
        intensity_shift = shift / np.maximum(market.pool.lgd, 0.01)[:, None]
        changes["credit"] = intensities._replace(rates=moved(intensities.rates, intensity_shift))
    return changes
