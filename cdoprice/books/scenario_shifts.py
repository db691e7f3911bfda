"""Turn a scenario into shifts of one market's quotes and correlations."""

from collections.abc import Iterator
from dataclasses import replace

from cdoprice.errors import DealError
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
from cdoprice.pricing.model import Model
from cdoprice.terms.scenario import Scenario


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
