"""Value a book under each of its scenarios, and net the results over its markets."""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import NamedTuple

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import running_maturities
from cdoprice.books.plan import MarketPlan, Plan
from cdoprice.books.revalue import Move, Revaluer
from cdoprice.books.scenario_shifts import fx_factor, scenario_move
from cdoprice.books.tasks import Failure, resolve_book_market
from cdoprice.books.workers import Workers
from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import distinct
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.book import ScenarioResult, TradeChange
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import Scenario

_SCENARIOS_PER_TASK = 50


class _Change(NamedTuple):
    """What a scenario does to one market.

    ``move`` is None if its quotes stay, or a failure if the scenario does not fit them.
    ``fx_factor`` multiplies the worth of its currency.
    """

    move: Move | Failure | None
    fx_factor: float


class _Task(NamedTuple):
    """Some scenarios on one market, which share the work on today's market."""

    deal: Deal
    holdings: Holdings
    changes: Sequence[_Change]


class _Profit(NamedTuple):
    """The profit of each of a market's trades under one scenario, in the report's currency."""

    pnl: Floats
    warnings: Sequence[str]


_Outcome = _Profit | Failure | None
"""None stands for a market that cannot be valued today, and whose trades have that error."""


def scenario_results(
    plan: Plan, workers: Workers, complete: bool
) -> tuple[tuple[ScenarioResult, ...] | None, list[str]]:
    """Return the book's result under each scenario, or None if it has none, and the warnings.

    ``complete`` says that every trade of the book was valued today.
    """
    tasks = [task for market in plan.markets for task in _tasks_of(market, plan)]
    outcomes = [each for part in workers.map(_run_task, tasks, _lost_task) for each in part]
    results: list[ScenarioResult] = []
    warnings: list[str] = []
    for number, scenario in enumerate(plan.scenarios):
        by_market = outcomes[number :: len(plan.scenarios)]
        results.append(_net_scenario(plan, scenario, by_market, complete))
        for market, outcome in zip(plan.markets, by_market, strict=True):
            if isinstance(outcome, _Profit):
                on_market = f", on {market.label}" if len(plan.markets) > 1 else ""
                source = f"{scenario.where}: {scenario.name}{on_market}"
                warnings += [f"{source}: {text}" for text in distinct(outcome.warnings)]
    return tuple(results) or None, warnings


def _tasks_of(market: MarketPlan, plan: Plan) -> Iterator[_Task]:
    """Yield the market's tasks, which hold the scenarios in order."""
    changes = []
    for scenario in plan.scenarios:
        try:
            move: Move | Failure | None = scenario_move(scenario, market)
        except CdoPriceError as error:
            move = Failure(str(error))
        changes.append(_Change(move, fx_factor(scenario, market.currency, plan.rates.currency)))
    for start in range(0, len(changes), _SCENARIOS_PER_TASK):
        yield _Task(market.deal, market.holdings, changes[start : start + _SCENARIOS_PER_TASK])


def _run_task(task: _Task) -> list[_Outcome]:
    try:
        maturities = running_maturities(task.holdings, resolve_conventions(task.deal))
        revaluer = Revaluer(task.holdings, task.deal, resolve_book_market(task.deal, maturities))
    except CdoPriceError:
        return [None] * len(task.changes)
    return [_profit(revaluer, change) for change in task.changes]


def _profit(revaluer: Revaluer, change: _Change) -> _Profit | Failure:
    """Return the profit from the move of the quotes, and then from that of the exchange rate."""
    move, factor = change
    if isinstance(move, Failure):
        return move
    moved = revaluer.after(move) if move else _Profit(np.zeros(len(revaluer.value)), ())
    if isinstance(moved, Failure):
        return moved
    return _Profit(factor * moved.pnl + (factor - 1) * revaluer.value, moved.warnings)


def _lost_task(task: _Task) -> list[_Outcome]:
    return [Failure("the worker died on this market, and again on a retry")] * len(task.changes)


def _net_scenario(
    plan: Plan, scenario: Scenario, by_market: Sequence[_Outcome], complete: bool
) -> ScenarioResult:
    """Return a scenario's profit and loss, or an error if it failed on any market."""
    pnl_by_place: dict[int, float] = {}
    for market, outcome in zip(plan.markets, by_market, strict=True):
        if outcome is None:
            complete = False
        elif isinstance(outcome, Failure):
            source = f"{scenario.where}: the scenario {scenario.name}, on {market.label}"
            return ScenarioResult(scenario.name, error=f"{source}: {outcome.cause}")
        else:
            # Adding 0 turns a sold trade's -0 into 0.
            pnl_by_place.update(zip(market.places, (outcome.pnl + 0.0).tolist(), strict=True))
    trades = [TradeChange(plan.trades[at].id, pnl_by_place[at]) for at in sorted(pnl_by_place)]
    return ScenarioResult(scenario.name, fsum(pnl_by_place.values()), tuple(trades), complete)
