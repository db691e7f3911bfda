"""Value a market's trades under a scenario, by pricing them again on shifted quotes."""

from collections.abc import Sequence
from functools import partial
from math import fsum
from typing import TYPE_CHECKING, NamedTuple

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid
from cdoprice.books.scenario_shifts import apply_scenario
from cdoprice.books.workers import Workers
from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.notices import distinct, new_warnings
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_model import build_model, map_index_copula
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.results.book import ScenarioResult, TradeChange
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import Scenario

if TYPE_CHECKING:
    from cdoprice.books.plan import Plan
    from cdoprice.books.revalue import Move, Revalued
    from cdoprice.books.tasks import Failure

_SCENARIOS_PER_TASK = 50


class _ScenarioMove(NamedTuple):
    scenario: Scenario

    def __call__(
        self, market: Market, model: Model, warnings: list[str], of_index: bool = False
    ) -> tuple[Market, Model]:
        return apply_scenario(market, model, self.scenario, warnings)


class _Task(NamedTuple):
    """Some moves of one market, which share the work on today's market."""

    deal: Deal
    holdings: Holdings
    moves: Sequence["Move"]


def scenario_results(
    plan: "Plan", workers: Workers, complete: bool
) -> tuple[tuple[ScenarioResult, ...] | None, list[str]]:
    """Return the book's result under each scenario, or None if it has none, and the warnings.

    ``complete`` says that every trade of the book was valued today.
    """
    from cdoprice.books.tasks import Failure

    moves = [_ScenarioMove(scenario) for scenario in plan.scenarios]
    tasks = [
        _Task(market.deal, market.holdings, moves[start : start + _SCENARIOS_PER_TASK])
        for market in plan.markets
        for start in range(0, len(moves), _SCENARIOS_PER_TASK)
    ]
    outcomes = [each for part in workers.map(_run_task, tasks, _lost_task) for each in part]
    results, warnings = [], []
    for number, scenario in enumerate(plan.scenarios):
        pnl_by_place: dict[int, float] = {}
        errors = []
        for market, outcome in zip(plan.markets, outcomes[number :: len(moves)], strict=True):
            if isinstance(outcome, Failure):
                source = f"{scenario.where}: the scenario {scenario.name}, on {market.label}"
                errors.append(f"{source}: {outcome.cause}")
                continue
            on_market = f", on {market.label}" if len(plan.markets) > 1 else ""
            source = f"{scenario.where}: {scenario.name}{on_market}"
            warnings += [f"{source}: {text}" for text in distinct(outcome.warnings)]
            pnl_by_place.update(zip(market.places, outcome.pnl.tolist(), strict=True))
        if errors:
            results.append(ScenarioResult(scenario.name, error=errors[0]))
            continue
        trades = [TradeChange(plan.trades[at].id, pnl) for at, pnl in sorted(pnl_by_place.items())]
        total = fsum(pnl_by_place.values())
        results.append(ScenarioResult(scenario.name, total, tuple(trades), complete))
    return tuple(results) or None, warnings


def _run_task(task: _Task) -> "list[Revalued | Failure]":
    from cdoprice.books.revalue import revalue
    from cdoprice.books.tasks import Failure, resolve_book_market

    try:
        maturities = running_maturities(task.holdings, resolve_conventions(task.deal))
        today = resolve_book_market(task.deal, maturities)
    except CdoPriceError as error:
        return [Failure(str(error))] * len(task.moves)
    return revalue(task.holdings, task.deal, today, task.moves)


def _lost_task(task: _Task) -> "list[Revalued | Failure]":
    from cdoprice.books.tasks import Failure

    return [Failure("the worker died on this market, and again on a retry")] * len(task.moves)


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
