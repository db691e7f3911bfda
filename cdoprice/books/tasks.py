"""A book's work as tasks that can run anywhere: each is one thing on one market."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cdoprice.books.explain import explained
from cdoprice.books.holdings import Holdings
from cdoprice.books.quote_fit import check_quote_fit
from cdoprice.books.risk import market_risk
from cdoprice.books.scenarios import running_maturities, worth_after
from cdoprice.errors import CdoPriceError
from cdoprice.measures.one_pass import one_pass_model
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.resolve.deal_quotes import conventions_of
from cdoprice.resolve.market import ResolvedMarket, resolve_market
from cdoprice.terms.dates import Maturity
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


def resolve_book_market(deal: Deal, maturities: Sequence[Maturity] = ()) -> ResolvedMarket:
    """Resolve a market with a method that gives sensitivities, so that all figures share one."""
    with deal.located():
        resolved = resolve_market(deal, maturities)
    model, warnings = one_pass_model(resolved.model)
    return resolved._replace(model=model, warnings=[*resolved.warnings, *warnings])


def _resolve_for(holdings: Holdings, deal: Deal) -> ResolvedMarket:
    return resolve_book_market(deal, running_maturities(holdings, conventions_of(deal)))


def run_task(task: Task) -> Any:
    try:
        parts = _resolve_for(task.holdings, task.deal)
        if task.scenario:
            return worth_after(task.holdings, task.deal, parts, task.scenario)
        if task.earlier:
            earlier = _resolve_for(task.holdings, task.earlier)
            steps, warnings = explained(task.holdings, earlier, parts)
            misses = check_quote_fit(task.earlier).warnings
            return steps, [*(f"in the earlier market: {text}" for text in misses), *warnings]
        return market_risk(
            task.holdings, ResolvedDeal(task.deal.name, (), *parts), check_quote_fit(task.deal)
        )
    except CdoPriceError as error:
        return Failure(str(error))


def lost_task(task: Task) -> Failure:
    return Failure("the worker died on this market, and again on a retry")
