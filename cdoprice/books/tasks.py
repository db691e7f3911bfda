"""A book's work as tasks that can run anywhere: each is one thing on one market."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cdoprice.books.explain import explained
from cdoprice.books.holdings import Holdings
from cdoprice.books.quote_fit import check_quote_fit
from cdoprice.books.risk import market_risk
from cdoprice.books.scenarios import worth_after
from cdoprice.errors import CdoPriceError
from cdoprice.measures.one_pass import one_pass_model
from cdoprice.pricing.contract import Contract
from cdoprice.resolve.deal import ResolvedDeal, resolve_deal
from cdoprice.resolve.deal_quotes import conventions_of
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario


class Failure(NamedTuple):
    cause: str


class Task(NamedTuple):
    """Risk; or a ``scenario``; or the explain since the ``earlier`` market."""

    deal: Deal
    holdings: Holdings
    scenario: Scenario | None = None
    earlier: Deal | None = None


def market_parts(deal: Deal, contracts: Sequence[Contract]) -> ResolvedDeal:
    """By a method that gives sensitivities, so that every figure of a book is by one method."""
    with deal.located():
        conventions = conventions_of(deal)
        running = [c for c in contracts if conventions.years(c.maturity) > 0]
        parts = resolve_deal(deal, contracts=running)
    model, warnings = one_pass_model(parts.model)
    return parts._replace(model=model, warnings=[*parts.warnings, *warnings])


def run_task(task: Task) -> Any:
    try:
        parts = market_parts(task.deal, task.holdings.contracts)
        if task.scenario:
            return worth_after(task.holdings, task.deal, parts, task.scenario)
        if task.earlier:
            earlier = market_parts(task.earlier, task.holdings.contracts)
            steps, warnings = explained(task.holdings, earlier, parts)
            misses = check_quote_fit(task.earlier).warnings
            return steps, [*(f"in the earlier market: {text}" for text in misses), *warnings]
        return market_risk(task.holdings, parts, check_quote_fit(task.deal))
    except CdoPriceError as error:
        return Failure(str(error))


def lost_task(task: Task) -> Failure:
    return Failure("the worker died on this market, and again on a retry")
