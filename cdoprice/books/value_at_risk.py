"""Compute a book's historical value at risk, by pricing it again under each past daily move.

At a confidence level q, the value at risk is the least loss x with P(L <= x) >= q, and

    expected shortfall = VaR + E[max(L - VaR, 0)] / (1 - q)

where each move is as likely as any other. These are the definitions of ``analytics.loss``.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cdoprice.books.daily_moves import DayMove
from cdoprice.books.holdings import Holdings
from cdoprice.books.market_history import MarketHistory
from cdoprice.books.market_past import MarketPast
from cdoprice.books.marks import running_maturities
from cdoprice.books.plan import Plan
from cdoprice.books.revalue import Revalued, revalue
from cdoprice.books.tasks import Failure, resolve_book_market
from cdoprice.books.workers import Workers
from cdoprice.errors import CdoPriceError, DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.book import BookResult
from cdoprice.results.value_at_risk import DayChange, SkippedDate, ValueAtRisk
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import Range

LEVELS, CONTRIBUTION_LEVEL = (0.95, 0.975, 0.99), 0.975
_DAYS = Range(1, 100_000, whole=True)
_MOVES_PER_TASK, _MOVES_AT_ONCE = 50, 1000
_LONGEST_HOLIDAY = 2
"""The most weekdays that may be missing between two dates, as at Easter, without a gap."""
_LISTED = 3

Step = tuple[date, date]
"""The first and the last date of one move."""


class _Task(NamedTuple):
    """Some moves of one market, which share the work on today's market."""

    deal: Deal
    holdings: Holdings
    moves: Sequence[DayMove]


def add_value_at_risk(
    result: BookResult, plan: Plan, history: MarketHistory, days: int, workers: Workers
) -> BookResult:
    """Return the result with its value at risk over the last ``days`` moves up to its date.

    A date that one market cannot use is left out for all, with the moves into it and out of it.
    """
    days = int(_DAYS.one(days, "var"))
    markets = [m for m in plan.markets if any(not result.trades[at].error for at in m.places)]
    if not markets:
        return _with_warnings(result, ["there is none, since no trade was valued"])
    dates = _last_dates([history.dates(market.label) for market in markets], plan.day, days + 1)
    pasts = [MarketPast(market, history, plan.rates, dates, workers) for market in markets]
    skipped = {day: f"{p.plan.label}: {cause}" for p in pasts for day, cause in p.errors.items()}
    steps = [step for step in pairwise(dates) if not skipped.keys() & step]
    pnl = np.zeros((len(steps), len(result.trades)))
    is_priced = np.ones(len(steps), bool)
    notes: list[str] = []
    for past in pasts:
        failures = _reprice(past, steps, pnl, workers)
        _add_exchange_moves(past, steps, pnl, result)
        for row, cause in failures.items():
            is_priced[row] = False
            skipped.setdefault(steps[row][1], f"{past.plan.label}: {cause}")
        notes += _market_notes(past)
    steps = [step for step, is_kept in zip(steps, is_priced, strict=True) if is_kept]
    omissions = [*_date_warnings(dates, steps, days, plan.day), *_skip_warnings(skipped)]
    if not steps:
        return _with_warnings(result, ["there is none, since no move can be priced", *omissions])
    for past in pasts:
        has_correlation_risk = any(result.trades[at].correlation01 for at in past.plan.places)
        omissions += [f"{past.plan.label}: {text}" for text in past.omissions(has_correlation_risk)]
    if not result.total.complete:
        omissions.append("it leaves out the trades that failed")
    pnl = pnl if is_priced.all() else pnl[is_priced]
    book_pnl = pnl.sum(axis=1)
    var = ValueAtRisk(
        days=tuple(map(DayChange, (end for _, end in steps), book_pnl.tolist())),
        var={level: loss_quantile(-book_pnl, level) + 0.0 for level in LEVELS},
        es={level: float(tail_weights(-book_pnl, level) @ -book_pnl) + 0.0 for level in LEVELS},
        days_asked=days,
        complete=not omissions,
        skipped=tuple(SkippedDate(day, skipped[day]) for day in sorted(skipped)),
        unquoted_moves=sum(past.unquoted_moves for past in pasts),
    )
    # Subtracting from 0 keeps a trade that never moves from showing -0.
    shares = (0.0 - tail_weights(-book_pnl, CONTRIBUTION_LEVEL) @ pnl).tolist()
    trades = [
        trade if trade.error else replace(trade, es_contribution=share)
        for trade, share in zip(result.trades, shares, strict=True)
    ]
    return _with_warnings(replace(result, var=var, trades=tuple(trades)), [*omissions, *notes])


def loss_quantile(losses: Floats, level: float) -> float:
    """Return the least of the losses that at least this share of them do not exceed."""
    return float(np.sort(losses)[int(np.ceil(level * len(losses) - 1e-9)) - 1])


def tail_weights(losses: Floats, level: float) -> Floats:
    """Return each loss's weight in the expected shortfall. The weights add up to 1.

    The loss at the value at risk has just enough weight to make the tail's probability 1 - level.
    """
    count = len(losses)
    weights = np.empty(count)
    in_tail = (np.arange(1, count + 1) - level * count).clip(0, 1)
    weights[np.argsort(losses, kind="stable")] = in_tail / in_tail.sum()
    return weights


def _last_dates(stacked: Sequence[Sequence[date]], today: date, count: int) -> list[date]:
    """Return the last ``count`` dates, up to today, that any market's files stack."""
    dates = sorted({day for days in stacked if len(days) > 1 for day in days if day <= today})
    if len(dates) < 2:
        cause = (
            f"the markets' files hold no history up to {today}; stack at least two dates in their "
            "tables, under a Date column (a saved deal holds only one)"
        )
        raise DealError(cause, "var")
    return dates[-count:]


def _reprice(
    past: MarketPast, steps: Sequence[Step], pnl: Floats, workers: Workers
) -> dict[int, str]:
    """Fill in ``pnl[move, trade]`` for one market's trades, and return each failed move's cause.

    Only a block of moves is held at a time, so that memory is little more than ``pnl`` itself.
    """
    failures: dict[int, str] = {}
    if not past.has_history:
        return failures
    market, places = past.plan, np.array(past.plan.places)
    for first in range(0, len(steps), _MOVES_AT_ONCE):
        moves = [past.move(*step) for step in steps[first : first + _MOVES_AT_ONCE]]
        tasks = [
            _Task(market.deal, market.holdings, moves[start : start + _MOVES_PER_TASK])
            for start in range(0, len(moves), _MOVES_PER_TASK)
        ]
        outcomes = (each for part in workers.map(_run_task, tasks, _lost_task) for each in part)
        for row, outcome in enumerate(outcomes, start=first):
            start, end = steps[row]
            if isinstance(outcome, Failure):
                failures[row] = f"the move from {start} cannot be priced today: {outcome.cause}"
                continue
            pnl[row, places] = outcome.pnl
            if outcome.warnings:
                past.day_warnings.setdefault(end, outcome.warnings[0])
    return failures


def _run_task(task: _Task) -> list[Revalued | Failure]:
    try:
        maturities = running_maturities(task.holdings, resolve_conventions(task.deal))
        today = resolve_book_market(task.deal, maturities)
    except CdoPriceError as error:
        return [Failure(str(error))] * len(task.moves)
    return revalue(task.holdings, task.deal, today, task.moves)


def _lost_task(task: _Task) -> list[Revalued | Failure]:
    return [Failure("the worker died on this market, and again on a retry")] * len(task.moves)


def _add_exchange_moves(
    past: MarketPast, steps: Sequence[Step], pnl: Floats, result: BookResult
) -> None:
    """Add to ``pnl[move, trade]`` the exchange rate's move, on each trade's moved value."""
    places = np.array(past.plan.places)
    values = np.array([result.trades[at].value or 0.0 for at in past.plan.places])
    for row, step in enumerate(steps):
        if (ratio := past.fx_ratio(*step)) != 1:
            pnl[row, places] += (ratio - 1) * (values + pnl[row, places])


def _date_warnings(
    dates: Sequence[date], steps: Sequence[Step], days_asked: int, today: date
) -> Iterator[str]:
    """Yield a warning for too few moves, for gaps in the dates, and for a stale history."""
    if len(dates) <= days_asked:
        yield (
            f"the history is too short: it runs from {dates[0]} to {dates[-1]}, so the figures are "
            f"of {len(steps):,} of the {days_asked:,} moves asked for"
        )
    elif len(steps) < days_asked:
        yield f"the figures are of {len(steps):,} of the {days_asked:,} moves asked for"
    if gaps := [f"{start} to {end}" for start, end in steps if _is_gap(start, end)]:
        more = f" and {len(gaps) - _LISTED:,} more" if len(gaps) > _LISTED else ""
        yield (
            f"the history has a gap from {', from '.join(gaps[:_LISTED])}{more}; "
            "a move over a gap counts as one day's"
        )
    if _is_gap(dates[-1], today):
        yield f"the history ends on {dates[-1]}, so it has a gap up to {today}"


def _is_gap(start: date, end: date) -> bool:
    return int(np.busday_count(start, end)) - 1 > _LONGEST_HOLIDAY


def _skip_warnings(skipped: Mapping[date, str]) -> Iterator[str]:
    """Yield the causes of the first few skipped dates, and a count of the others."""
    for day in sorted(skipped)[:_LISTED]:
        yield f"{day} is left out: {skipped[day]}"
    if len(skipped) > _LISTED:
        yield f"{len(skipped):,} dates in all are left out; var.skipped gives each one's cause"


def _market_notes(past: MarketPast) -> Iterator[str]:
    """Yield the warnings about a market that do not make the figures incomplete."""
    label = past.plan.label
    if count := past.unquoted_moves:
        yield f"{label}: in {count:,} cases a name had no quote, and moved as the pool's average"
    if past.has_still_rates():
        yield f"{label}: its interest rates never move; stack them by date in a table"
    if warnings := past.day_warnings:
        last, text = max(warnings.items())
        yield f"{label}: {len(warnings):,} of the days gave warnings, as on {last}: {text}"


def _with_warnings(result: BookResult, warnings: Sequence[str]) -> BookResult:
    texts = [f"value at risk: {text}" for text in warnings]
    return replace(result, warnings=(*result.warnings, *texts))
