"""Value a book: read its trades, spread its markets' work over workers, and net the results."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice.books.netting import grouping_columns, net_results
from cdoprice.books.plan import Plan, plan_book
from cdoprice.books.tasks import Outcome, lost_task, run_task
from cdoprice.books.workers import Workers
from cdoprice.inputs.deal import load_deal
from cdoprice.inputs.scenarios import read_scenarios
from cdoprice.inputs.trade_file import read_trades
from cdoprice.results.book import BookResult
from cdoprice.terms.deal import Deal

Markets = Deal | str | PathLike[str] | Mapping[str, Deal | str | PathLike[str] | Mapping[str, Any]]


def book(
    trades: Any,
    markets: Markets,
    *,
    scenarios: Any = None,
    since: Markets | None = None,
    by: str | Sequence[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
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
        fraction, such as 0.05. ``defaults`` maps names to their recoveries.
    since : Deal, path, or a mapping of them by label, optional
        Earlier markets, from which the profit and loss is explained.
    by : str or sequence of str, optional
        The columns to give subtotals by.
    jobs : int, default 1
        The number of worker processes.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        Called after each task with the number of tasks done and the number in all.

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
    warnings: list[str] = []
    trade_list, label_columns, table = read_trades(trades, warnings)
    columns = grouping_columns([by] if isinstance(by, str) else by or (), trade_list)
    only_label = _sole_label(trade.market for trade in trade_list if trade.market)
    today = _load_markets(markets, only_label)
    if only_label and not isinstance(markets, Mapping):
        warnings.append(f"the one market has no label, so it is taken for the trades' {only_label}")
    earlier = {} if since is None else _load_markets(since, _sole_label(today))
    scenario_list = [] if scenarios is None else read_scenarios(scenarios, warnings)
    plan = plan_book(trade_list, today, scenario_list, earlier)
    with closing(Workers(jobs, scheduler, progress)) as workers:
        outcomes = _run_tasks(plan, workers)
    result = net_results(plan._replace(warnings=[*warnings, *plan.warnings]), outcomes, columns)
    return replace(
        result, label_columns=tuple(label_columns), rows_filtered_out=len(table.filtered_out)
    )


def _run_tasks(plan: Plan, workers: Workers) -> dict[str, list[Outcome]]:
    """Return the outcomes of each market's tasks, keyed by its label."""
    tasks = [task for market in plan.markets for task in market.tasks]
    outcomes = iter(workers.map(run_task, tasks, lost_task))
    return {market.label: [next(outcomes) for _ in market.tasks] for market in plan.markets}


def _sole_label(labels: Iterable[str]) -> str:
    """Return the one label in use, or an empty string if there are none or several."""
    distinct = set(labels)
    return distinct.pop() if len(distinct) == 1 else ""


def _load_markets(markets: Markets, only_label: str) -> dict[str, Deal]:
    """Return the deals by label. A lone deal takes ``only_label``, or else its file's name."""
    if isinstance(markets, Mapping) and "portfolio" not in markets:
        return {str(label): _as_deal(deal) for label, deal in markets.items()}
    deal = _as_deal(markets)
    return {only_label or Path(deal.origins.get("", "")).stem or "market": deal}


def _as_deal(source: Any) -> Deal:
    return source if isinstance(source, Deal) else load_deal(source)
