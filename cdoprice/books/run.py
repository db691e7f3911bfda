"""Value a book: read its trades, spread its markets' work over workers, and net the results."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from cdoprice.books.fx import ExchangeRates, read_exchange_rates
from cdoprice.books.hedges import add_hedges
from cdoprice.books.market_history import MarketHistory, MarketSource
from cdoprice.books.netting import grouping_columns, net_results
from cdoprice.books.plan import Plan, plan_book
from cdoprice.books.risk import MarketRisk
from cdoprice.books.scenario_checks import check_fx_moves, check_scenarios
from cdoprice.books.scenarios import scenario_results
from cdoprice.books.tasks import lost_task, run_task
from cdoprice.books.trade_life import undated_default_warnings
from cdoprice.books.unmoved_quotes import unmoved_quote_warnings
from cdoprice.books.value_at_risk import add_value_at_risk
from cdoprice.books.workers import Workers
from cdoprice.errors import DealError
from cdoprice.inputs.deal import read_tree
from cdoprice.inputs.scenarios import read_scenarios
from cdoprice.inputs.trade_file import read_trades
from cdoprice.notices import distinct
from cdoprice.results.book import BookResult, WhatIf
from cdoprice.terms.dates import checked_date, is_date
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import Range
from cdoprice.terms.scenario import Scenario
from cdoprice.terms.trade import Trade

OneMarket = Deal | MarketSource | str | PathLike[str]
Markets = OneMarket | Mapping[str, OneMarket | Mapping[str, Any]]
_DAYS = Range(1, 100_000, whole=True)
_WHAT_IF_TAG = "what-if:"


def book(
    trades: Any,
    markets: Markets,
    *,
    scenarios: Any = None,
    since: Markets | dt.date | None = None,
    by: str | Sequence[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    date: dt.date | str | None = None,
    calibrate: bool = False,
    basis: str = "index",
    var: int | None = None,
    currency: str | None = None,
    fx: Any = None,
    what_if: Any = None,
    hedge: bool = False,
) -> BookResult:
    """Value a book of trades, with its risk, hedges, scenarios and profit and loss.

    Every figure is in money and for the book's owner, so a gain is positive. Bought protection has
    a positive CS01.

    Parameters
    ----------
    trades : path, DataFrame or list of mappings
        A row for each trade, with its ``id``, ``side`` (buy or sell, of protection), ``notional``,
        ``maturity``, ``running_bp`` and contract, such as ``attach`` and ``detach``. To say how a
        table is read, give ``{"file": trades, "where": ..., "columns": ..., "units": ...}``, or a
        YAML file with those keys.
    markets : Deal, path, or a mapping of them by label
        Today's markets. Each needs the same ``valuation_date``.
    scenarios : path or list of mappings, optional
        Each has a ``name`` and any of ``spread_factor``, ``spread_bp``, ``rate_bp``,
        ``correlation``, ``recovery`` and ``defaults``. A correlation or a recovery moves by a
        fraction, such as 0.05. ``defaults`` maps names to their recoveries. A move may be a
        mapping by name, tenor or strike, ``market`` confines a scenario to one market, and ``fx``
        moves an exchange rate. The file may be YAML or a table.
    since : date, Deal, path, or a mapping of them by label, optional
        Earlier markets, from which the profit and loss is explained. A date means the files of
        ``markets`` on that day.
    by : str or sequence of str, optional
        The columns to give subtotals by.
    jobs : int, default 1
        The number of worker processes.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        Called after each task with the number of tasks done and the number known so far.
    date : date, optional
        The day to value on, in place of each market's ``valuation_date``.
    calibrate : bool, default False
        Whether to first fit base correlations to each market's tranche quotes, on every day used.
    basis : {"index", "tranches"}, default "index"
        Where that fit takes the pool's spread level from, as in `calibrate`.
    var : int, optional
        The number of past daily moves for value at risk, from the dates in the markets' files.
    currency : str, optional
        The currency of the figures, such as ``"USD"``.
    fx : mapping, path or DataFrame, optional
        Exchange rates, as in ``{"EURUSD": 1.1}``, or a table with a row for each date.
    what_if : path, DataFrame or list of mappings, optional
        More trades. The result's ``what_if`` has the totals with those too.
    hedge : bool, default False
        Whether to work out ``hedge_trades``, which flatten the index and correlation risk.

    Returns
    -------
    BookResult
        The figures by trade, by name and in total. A bad trade or a scenario that cannot be priced
        raises nothing: it has an ``error``, which is also listed in ``errors``.

    Raises
    ------
    DealError
        If an input cannot be read, or the markets do not belong together.

    Examples
    --------
    Protection bought at 100 bp on a name that is quoted at 100 bp is worth nothing. It gains if
    spreads widen, and is paid 60% of its notional if the name defaults.

    >>> import cdoprice
    >>> market = {
    ...     "valuation_date": "2026-11-17",
    ...     "portfolio": {"names": ["ACME", "BOLT"], "spread_bp": 100, "recovery": 0.4},
    ...     "copula": {"correlation": 0.3},
    ... }
    >>> trade = {"id": "T1", "type": "cds", "name": "ACME", "side": "buy"}
    >>> trade |= {"notional": 1e6, "maturity": "5Y", "running_bp": 100}
    >>> result = cdoprice.book([trade], market, scenarios=[{"defaults": {"ACME": 0.4}}])
    >>> round(result.total.value), round(result.total.cs01), round(result.scenarios[0].pnl)
    (0, 446, 600000)
    """
    if basis != "index" and not calibrate:
        raise DealError(
            "is used only when calibrating; turn calibrate on, or leave basis out", "basis"
        )
    days = 0 if var is None else int(_DAYS.one(var, "var"))
    warnings: list[str] = []
    trade_list, label_columns, table = read_trades(trades, warnings)
    more_trades = [] if what_if is None else read_trades(what_if, warnings).trades
    columns = grouping_columns([by] if isinstance(by, str) else by or (), trade_list)
    only_label = _sole_label(trade.market for trade in trade_list if trade.market)
    if only_label and not isinstance(markets, Mapping):
        warnings.append(f"the one market has no label, so it is taken for the trades' {only_label}")
    sources = _label_markets(markets, only_label)
    history = MarketHistory(sources, calibrate, basis)
    today = history.deals_on(None if date is None else checked_date(date, "date"))
    day = checked_date(since, "since") if is_a_day(since) else None
    if since is None:
        earlier = {}
    elif day:
        warnings += undated_default_warnings(today, day)
        # A series that has rolled in since that day has no earlier market.
        begun = {
            k: source for k, source in sources.items() if min(history.dates(k), default=day) <= day
        }
        is_partial = 0 < len(begun) < len(sources)
        earlier = (MarketHistory(begun, calibrate, basis) if is_partial else history).deals_on(day)
    else:
        earlier_sources = _label_markets(since, _sole_label(today))
        earlier = MarketHistory(earlier_sources, calibrate, basis).deals_on(None)
    scenario_list = [] if scenarios is None else read_scenarios(scenarios, warnings)
    scenario_list = check_scenarios(scenario_list, today)
    rates = read_exchange_rates(fx, currency, warnings)
    with closing(Workers(jobs, scheduler, progress)) as workers:
        valuer = _Valuer(today, earlier, scenario_list, rates, workers)
        result, plan = valuer.value(trade_list, columns, hedge)
        if day:
            warnings += unmoved_quote_warnings(result, plan, earlier, day)
        if days:
            result = add_value_at_risk(result, plan, history, days, workers)
        if more_trades:
            result = _add_what_if(result, valuer, trade_list, more_trades)
        if more_trades and days:
            warnings.append(
                "value at risk leaves out the what-if trades; add them to the book for it"
            )
    return replace(
        result,
        label_columns=tuple(label_columns),
        rows_filtered_out=len(table.filtered_out),
        warnings=distinct([*warnings, *result.warnings]),
    )


class _Valuer(NamedTuple):
    """Values any list of trades on the same markets and scenarios."""

    today: Mapping[str, Deal]
    earlier: Mapping[str, Deal]
    scenarios: Sequence[Scenario]
    rates: ExchangeRates
    workers: Workers

    def value(
        self, trades: Sequence[Trade], by: Sequence[str] = (), hedge: bool = False
    ) -> tuple[BookResult, Plan]:
        """Return the trades' risk, explain, scenarios and hedges, and the plan behind them."""
        plan = plan_book(trades, self.today, self.scenarios, self.earlier, self.rates)
        currencies = (market.currency for market in plan.markets)
        check_fx_moves(self.scenarios, currencies, plan.rates.currency)
        tasks = [task for market in plan.markets for task in market.tasks]
        results = iter(self.workers.map(run_task, tasks, lost_task))
        outcomes = {market.label: [next(results) for _ in market.tasks] for market in plan.markets}
        result = net_results(plan, outcomes, by)
        valued = {trade.market for trade in result.trades if not trade.error}
        risks = {
            label: outcome
            for label in outcomes
            for outcome in outcomes[label]
            if isinstance(outcome, MarketRisk) and label in valued
        }
        markets = [market for market in plan.markets if market.label in risks]
        plan = plan._replace(markets=markets)
        scenarios, warnings = scenario_results(plan, self.workers, result.total.complete)
        result = replace(result, scenarios=scenarios, warnings=(*result.warnings, *warnings))
        return add_hedges(result, plan, risks, self.today, self.workers, hedge), plan


def _add_what_if(
    result: BookResult, valuer: _Valuer, trades: Sequence[Trade], more_trades: Sequence[Trade]
) -> BookResult:
    """Return the result with the totals of the book that has more trades in it.

    An added trade may have the same id as one in the book, so it is tagged while it is valued.
    """
    tagged = [trade._replace(id=_WHAT_IF_TAG + trade.id) for trade in more_trades]
    larger, _ = valuer.value([*trades, *tagged])
    added = tuple(
        replace(trade, id=trade.id.removeprefix(_WHAT_IF_TAG))
        for trade in larger.trades
        if trade.id.startswith(_WHAT_IF_TAG)
    )
    what_if = WhatIf(
        total=larger.total, trades=added, markets=larger.markets, scenarios=larger.scenarios
    )
    warnings = [
        f"with the what-if trades: {w}" for w in larger.warnings if w not in result.warnings
    ]
    return replace(result, what_if=what_if, warnings=(*result.warnings, *warnings))


def is_a_day(since: Any) -> bool:
    """Return whether ``since`` is a date, and not a market. A file's name wins over a date."""
    is_text = isinstance(since, str) and is_date(since) and not Path(since).exists()
    return is_text or isinstance(since, dt.date)


def _sole_label(labels: Iterable[str]) -> str:
    """Return the one label in use, or an empty string if there are none or several."""
    in_use = set(labels)
    return in_use.pop() if len(in_use) == 1 else ""


def _label_markets(markets: Any, only_label: str) -> dict[str, MarketSource | Deal]:
    """Return the markets by label. A lone one takes ``only_label``, or else its file's name."""
    if isinstance(markets, Mapping) and "portfolio" not in markets:
        return {str(label): _as_source(market) for label, market in markets.items()}
    source = _as_source(markets)
    file = source.origins.get("", "") if isinstance(source, Deal) else source.tree.source.name
    return {only_label or Path(file).stem or "market": source}


def _as_source(market: Any) -> MarketSource | Deal:
    return market if isinstance(market, Deal | MarketSource) else MarketSource(read_tree(market))
