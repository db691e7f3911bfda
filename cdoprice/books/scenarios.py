"""Value a book under each of its scenarios, and net the results over its markets."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import running_maturities
from cdoprice.books.plan import Plan
from cdoprice.books.revalue import Move, Revalued, revalue
from cdoprice.books.scenario_shifts import apply_scenario
from cdoprice.books.tasks import Failure, resolve_book_market
from cdoprice.books.workers import Workers
from cdoprice.errors import CdoPriceError
from cdoprice.market.market import Market
from cdoprice.notices import distinct
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.book import ScenarioResult, TradeChange
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import Scenario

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
    moves: Sequence[Move]


def scenario_results(
    plan: Plan, workers: Workers, complete: bool
) -> tuple[tuple[ScenarioResult, ...] | None, list[str]]:
    """Return the book's result under each scenario, or None if it has none, and the warnings.

    ``complete`` says that every trade of the book was valued today.
    """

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


def _run_task(task: _Task) -> list[Revalued | Failure]:

    try:
        maturities = running_maturities(task.holdings, resolve_conventions(task.deal))
        today = resolve_book_market(task.deal, maturities)
    except CdoPriceError as error:
        return [Failure(str(error))] * len(task.moves)
    return revalue(task.holdings, task.deal, today, task.moves)


def _lost_task(task: _Task) -> list[Revalued | Failure]:

    return [Failure("the worker died on this market, and again on a retry")] * len(task.moves)
