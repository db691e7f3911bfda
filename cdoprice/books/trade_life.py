"""Say which trades exist on a day, which are new or unwound, and when their upfronts settle."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

from cdoprice.cashflows.conventions import Conventions
from cdoprice.notices import listed
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.terms.deal import Deal
from cdoprice.terms.defaults import DatedRecovery
from cdoprice.terms.trade import Trade

_LONGEST_SETTLEMENT = timedelta(15)
"""Three business days are never longer than this, whatever the holidays."""


def days_to_settlement(traded_on: date, today: date, conventions: Conventions) -> int:
    """Return the days from today until the upfront of a trade settles, or 0 if it has settled."""
    if traded_on + _LONGEST_SETTLEMENT < today:
        return 0
    schedule = replace(conventions, valuation_date=traded_on).schedule(traded_on + timedelta(365))
    return max(round(365 * schedule.settlement) - (today - traded_on).days, 0)


def describe_trades(trades: Sequence[Trade], fact: str) -> str:
    """Return a warning that states one fact about these trades, with their count and first ids."""
    return f"{trades[0].where}: {fact} ({len(trades):,}): {listed(trade.id for trade in trades)}"


def existing_trades(
    trades: Sequence[Trade], day: date, since: Mapping[str, Deal], warnings: list[str]
) -> list[Trade]:
    """Return the trades that are live on this day or belong in the explain, and count the others.

    An unwound trade belongs in the explain until the price of its unwind has been paid.
    """

    def is_in_explain(trade: Trade, earlier: Deal) -> bool:
        assert trade.unwind_date and earlier.valuation_date
        if trade.unwind_date > earlier.valuation_date:
            return True
        return trade.unwind_upfront is not None and bool(
            days_to_settlement(
                trade.unwind_date, earlier.valuation_date, resolve_conventions(earlier)
            )
        )

    kept, future, unwound = [], [], []
    for trade in trades:
        if trade.is_done_after(day):
            future.append(trade)
        elif trade.is_unwound_by(day) and not any(is_in_explain(trade, d) for d in since.values()):
            unwound.append(trade)
        else:
            kept.append(trade)
    ending_later = [t for t in kept if t.has_dead_status and not t.is_unwound_by(day)]
    for group, fact in (
        (future, f"traded after {day}, and left out"),
        (unwound, f"unwound by {day}, and left out"),
        (ending_later, f"valued despite a dead status, as the unwind date is after {day}"),
    ):
        if group:
            warnings.append(describe_trades(group, fact))
    return kept


def default_warnings(trades: Sequence[Trade], deal: Deal) -> Iterator[str]:
    """Yield warnings about trades that were done or unwound too near a default to be sure of it."""
    defaults = deal.portfolio.defaulted.items()
    days = {name.casefold(): r.date for name, r in defaults if isinstance(r, DatedRecovery)}
    if not days:
        return

    def default_days(trade: Trade) -> list[date]:
        return [day for name, day in days.items() if trade.name.casefold() in ("", name)]

    too_late = [
        trade
        for trade in trades
        if trade.trade_date
        for day in default_days(trade)
        if trade.trade_date == day or (trade.name and trade.trade_date > day)
    ]
    if too_late:
        yield describe_trades(too_late, "done on or after a default, so not paid for it")
    if same_day := [trade for trade in trades if trade.unwind_date in default_days(trade)]:
        yield describe_trades(
            same_day,
            "unwound on the day of a default, so paid for it as well as the unwind's price; "
            "if that price includes the default, date the unwind a day earlier",
        )


def undated_default_warnings(markets: Mapping[str, Deal], since: date) -> Iterator[str]:
    """Yield a warning for each market whose defaults have no date, and so hold on every day."""
    for label, deal in markets.items():
        defaults = deal.portfolio.defaulted.items()
        if names := [name for name, r in defaults if not isinstance(r, DatedRecovery)]:
            yield (
                f"{label}: the default of {listed(names)} has no date, so it counts "
                f"as before {since} and is not in the explain; write {names[0]}: "
                "{recovery: RATE, date: DATE}"
            )
