"""``book``: reads the trades, spreads their markets' work over workers, and nets the results."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice.batch.pools import open_pool
from cdoprice.batch.stream import stream
from cdoprice.books.netting import grouping_columns, net_results
from cdoprice.books.plan import Plan, plan_book
from cdoprice.books.tasks import Outcome, lost_task, run_task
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
    """The value and risk of ``trades``: a file, a DataFrame or a list of mappings.

    To say how the table is read, give ``{"file": trades, "where": ..., "columns": ...,
    "units": ...}``, or a YAML file with those keys.

    ``markets`` and ``since`` are each one deal, or deals by label. ``scenarios`` is a file or a
    list of mappings. ``by`` names columns for subtotals. A bad trade raises nothing: it has an
    ``error``.
    """
    warnings: list[str] = []
    trade_list, label_columns, table = read_trades(trades, warnings)
    columns = grouping_columns([by] if isinstance(by, str) else by or (), trade_list)
    only_label = _only(trade.market for trade in trade_list if trade.market)
    today = _load_markets(markets, only_label)
    if only_label and not isinstance(markets, Mapping):
        warnings.append(f"the one market has no label, so it is taken for the trades' {only_label}")
    earlier = {} if since is None else _load_markets(since, _only(today))
    scenario_list = [] if scenarios is None else read_scenarios(scenarios, warnings)
    plan = plan_book(trade_list, today, scenario_list, earlier)
    outcomes = _run_tasks(plan, jobs, scheduler, progress)
    result = net_results(plan._replace(warnings=[*warnings, *plan.warnings]), outcomes, columns)
    return replace(
        result, label_columns=tuple(label_columns), rows_filtered_out=len(table.filtered_out)
    )


def _run_tasks(
    plan: Plan, jobs: int, scheduler: str | None, progress: Callable[[int, int], None] | None
) -> dict[str, list[Outcome]]:
    """Return the outcomes of each market's tasks, keyed by its label."""
    tasks = [task for market in plan.markets for task in market.tasks]
    labels = [market.label for market in plan.markets for _ in market.tasks]
    by_market = defaultdict(list)
    with ExitStack() as stack:
        outcomes: Iterator[Outcome] = map(run_task, tasks)
        if scheduler or min(jobs, len(tasks)) > 1:
            pool = stack.enter_context(closing(open_pool(min(jobs, len(tasks)), scheduler)))
            outcomes = stream(pool, run_task, tasks, len(tasks), lost_task)
        for done, (label, outcome) in enumerate(zip(labels, outcomes, strict=True), start=1):
            by_market[label].append(outcome)
            if progress:
                progress(done, len(tasks))
    return by_market


def _only(labels: Iterable[str]) -> str:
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
