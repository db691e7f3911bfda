"""``book``: reads the trades, spreads their markets' work over workers, and nets the results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice.batch.pools import open_pool
from cdoprice.batch.stream import stream
from cdoprice.books.netting import grouping_columns, net_results
from cdoprice.books.plan import plan_book
from cdoprice.books.tasks import lost_task, run_task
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
    read, label_columns, table = read_trades(trades, warnings)
    columns = grouping_columns([by] if isinstance(by, str) else by or (), read)
    labels = [label for label in dict.fromkeys(trade.market for trade in read) if label]
    today = _labelled(markets, labels[0] if len(labels) == 1 else "")
    if len(labels) == 1 and not isinstance(markets, Mapping):
        warnings += [f"the one market has no label, so it is taken for the trades' {labels[0]}"]
    earlier = (
        {} if since is None else _labelled(since, next(iter(today)) if len(today) == 1 else "")
    )
    plan = plan_book(
        read, today, [] if scenarios is None else read_scenarios(scenarios, warnings), earlier
    )
    tasks, outcomes = [task for market in plan.markets for task in market.tasks], []
    with ExitStack() as stack:
        found: Iterator[Any] = map(run_task, tasks)
        if scheduler or min(jobs, len(tasks)) > 1:
            pool = stack.enter_context(closing(open_pool(min(jobs, len(tasks)), scheduler)))
            found = stream(pool, run_task, tasks, len(tasks), lost_task)
        for outcome in found:
            outcomes.append(outcome)
            if progress:
                progress(len(outcomes), len(tasks))
    each = iter(outcomes)
    by_market = [[next(each) for _ in market.tasks] for market in plan.markets]
    result = net_results(plan._replace(warnings=[*warnings, *plan.warnings]), by_market, columns)
    return replace(
        result, label_columns=tuple(label_columns), rows_filtered_out=len(table.filtered_out)
    )


def _labelled(given: Markets, only_label: str) -> dict[str, Deal]:
    """A lone deal takes the only label in use, or else its file's name."""
    if isinstance(given, Mapping) and "portfolio" not in given:
        return {str(label): _deal(deal) for label, deal in given.items()}
    deal = _deal(given)
    return {only_label or Path(deal.origins.get("", "")).stem or "market": deal}


def _deal(given: Any) -> Deal:
    return given if isinstance(given, Deal) else load_deal(given)
