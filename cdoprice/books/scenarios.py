"""Value a market's trades under a scenario, by pricing them again on shifted quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid
from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.basis import basis_warnings
from cdoprice.market.market import Market
from cdoprice.market.shifts import (
    Defaults,
    HeldBasis,
    IndexSpreadShift,
    NameSpreadShift,
    RateShift,
    RecoveryShift,
    Shift,
    shift_market,
)
from cdoprice.notices import new_warnings
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_model import build_model, map_index_copula
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario


class ScenarioValues(NamedTuple):
    """The trades' values under one scenario.

    ``value`` is each trade's clean value, plus the protection that the defaults pay.
    """

    value: Floats
    warnings: Sequence[str]


def value_scenario(
    holdings: Holdings, deal: Deal, today: ResolvedMarket, scenario: Scenario
) -> ScenarioValues:
    """Return what each trade is worth under the scenario.

    A bespoke pool is mapped again, from its index under the same scenario.
    """
    warnings: list[str] = []
    shift = partial(apply_scenario, scenario=scenario, warnings=warnings)
    market, model = shift(today.market, today.model)
    maturities = running_maturities(holdings, market.conventions)
    if mapped := map_index_copula(deal, market, today.maturity, maturities, model.settings, shift):
        model = build_model(deal, mapped.copula, market, model.settings)
        warnings += new_warnings(mapped.warnings, today.mapped.warnings if today.mapped else ())
    paid = protection_paid(holdings, today.market, market)
    marks = mark_to_market(holdings, market, model)
    return ScenarioValues(marks.value + paid, [*warnings, *marks.warnings()])


def running_maturities(holdings: Holdings, conventions: Conventions) -> list[Maturity]:
    """Return the maturities still to come: those at which a bespoke pool needs correlations."""
    maturities = dict.fromkeys(contract.maturity for contract in holdings.contracts)
    return [maturity for maturity in maturities if conventions.years(maturity) > 0]


def apply_scenario(
    market: Market, model: Model, scenario: Scenario, warnings: list[str]
) -> tuple[Market, Model]:
    """Return the market and the model under the scenario.

    Defaults come last, with the basis held, since the index's quote is of the pool before them.
    """
    shifted = shift_market(market, *_quote_shifts(scenario), warnings=warnings)
    if market.basis and shifted.basis and not basis_warnings(market.basis):
        warnings += [notice.without_advice() for notice in basis_warnings(shifted.basis)]
    if scenario.correlation:
        model = _shift_correlation(model, scenario.correlation)
    if scenario.defaults:
        shifted = shift_market(shifted, Defaults(scenario.defaults), HeldBasis(), warnings=warnings)
    return shifted, model


def _quote_shifts(scenario: Scenario) -> Iterator[Shift]:
    """Yield the shifts of the spreads, the rates and the recoveries that the scenario asks for."""
    if scenario.spread_bp or scenario.spread_factor != 1:
        amount, factor = scenario.spread_bp / 1e4, scenario.spread_factor
        yield NameSpreadShift(amount, factor, stops_at_zero=True)
        yield IndexSpreadShift(amount, factor, stops_at_zero=True)
    if scenario.rate_bp:
        yield RateShift(scenario.rate_bp / 1e4)
    if scenario.recovery:
        yield RecoveryShift(scenario.recovery)


def _shift_correlation(model: Model, amount: float) -> Model:
    """Return the model with every correlation moved by this amount."""
    if model.copula.correlation_parameter is None:
        raise DealError("this copula has no correlation to move")
    try:
        return replace(model, copula=model.copula.bump_correlation(amount))
    except DealError:
        raise DealError(f"a shift of {amount:g} takes a correlation out of its range") from None
