"""Value a market's trades under one scenario, as a task of its own."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid, running_maturities
from cdoprice.books.scenario_shifts import apply_scenario
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import new_warnings
from cdoprice.resolve.deal_model import build_model, map_index_copula
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import Scenario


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
