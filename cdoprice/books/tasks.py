"""Divide a book's work into tasks that can run on any worker: each is one job on one market."""

from collections.abc import Sequence
from typing import NamedTuple

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import running_maturities
from cdoprice.books.pnl import MarketPnl, Period, TradeLedger
from cdoprice.books.quote_fit import check_quote_fit
from cdoprice.books.risk import MarketRisk, market_risk
from cdoprice.errors import CdoPriceError
from cdoprice.measures.one_pass import one_pass_model
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.resolve.market import ResolvedMarket, resolve_market
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Trade


class RiskTask(NamedTuple):
    """Find the value and the sensitivities of the holdings."""

    deal: Deal
    holdings: Holdings

    def run(self) -> MarketRisk:
        today = _resolve_for(self.holdings, self.deal)
        return market_risk(self.holdings, today, check_quote_fit(self.deal))


class PnlTask(NamedTuple):
    """Find the trades' profit to date, and explain it over the ``period`` if there is one.

    ``rate`` is today's exchange rate. ``earlier`` is None unless a trade is older than the period.
    """

    deal: Deal
    trades: Sequence[Trade]
    rate: float
    period: Period | None
    earlier: Deal | None

    def run(self) -> MarketPnl:
        """Return the profit and loss, with a warning if the earlier market misses its quotes."""
        today, earlier, warnings = self._resolve(self.deal), None, []
        if self.earlier:
            earlier = self._resolve(self.earlier)
            misses = check_quote_fit(self.earlier).warnings
            warnings = [f"in the earlier market: {text}" for text in misses]
        ledger = TradeLedger(self.trades, self.deal, today, earlier)
        pnl = ledger.profit_and_loss(self.rate, self.period)
        return pnl._replace(warnings=[*warnings, *pnl.warnings])

    def _resolve(self, deal: Deal) -> ResolvedMarket:
        years = resolve_conventions(deal).years
        maturities = dict.fromkeys(trade.maturity for trade in self.trades)
        return resolve_book_market(deal, [end for end in maturities if years(end) > 0])


class Failure(NamedTuple):
    """Why a task gave no result."""

    cause: str


Task = RiskTask | PnlTask
Outcome = MarketRisk | MarketPnl | Failure


def run_task(task: Task) -> Outcome:
    """Return the task's result, or its failure, so that the other tasks go on."""
    try:
        return task.run()
    except CdoPriceError as error:
        return Failure(str(error))


def lost_task(task: Task) -> Failure:
    """Return the outcome of a task whose worker died."""
    return Failure("the worker died on this market, and again on a retry")


def resolve_book_market(deal: Deal, maturities: Sequence[Maturity] = ()) -> ResolvedMarket:
    """Resolve a market with a method that gives sensitivities, so that all figures share one."""
    with deal.located():
        resolved = resolve_market(deal, maturities)
    model, warnings = one_pass_model(resolved.model)
    return resolved._replace(model=model, warnings=[*resolved.warnings, *warnings])


def _resolve_for(holdings: Holdings, deal: Deal) -> ResolvedMarket:
    return resolve_book_market(deal, running_maturities(holdings, resolve_conventions(deal)))
