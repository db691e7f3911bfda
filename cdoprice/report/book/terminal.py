"""A book in a terminal: totals first, then the largest trades and names."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from cdoprice.report.book import tables
from cdoprice.report.book.tables import Listing, money, shown
from cdoprice.report.terminal import say, table
from cdoprice.results.book import BookResult, TradeResult

Item = TypeVar("Item")


def print_book(result: BookResult, source: str, top: int) -> None:
    say(f"{source}: {len(result.trades):,} trades on {result.valuation_date}")
    say(tables.incomplete(result) or "All figures are in money, for the book's owner.")
    if result.rows_filtered_out:
        say(f"Rows left out by where: {result.rows_filtered_out:,}.")
    if result.label_columns:
        say(f"Kept only as labels: {', '.join(result.label_columns)}.")
    totals = tables.totals(result).rows
    label = "Total" if result.total.complete else "Total (incomplete)"
    table(
        [label, "Amount"],
        [[f"{title} ({meaning})", shown(amount)] for title, amount, meaning in totals],
        widest_label=44,
    )
    if (markets := tables.markets(result)).rows:
        table(markets.header, [list(map(shown, row)) for row in markets.rows])
    _print_hedges(result)
    for by in dict.fromkeys(total.by for total in result.subtotals or ()):
        rows = [
            [
                tables.group_label(t),
                *map(
                    shown,
                    (
                        t.value,
                        t.cs01,
                        t.index_cs01,
                        t.correlation01,
                        t.pnl if result.since else t.theta,
                    ),
                ),
            ]
            for t in result.subtotals or ()
            if t.by == by
        ]
        table(
            [
                f"By {by}",
                "Value",
                "CS01",
                "Index CS01",
                "Corr01",
                "P&L" if result.since else "Theta",
            ],
            rows,
        )
    sound = [trade for trade in result.trades if not trade.error]
    if largest := _largest("trades", "value", sound, lambda trade: trade.value or 0, top):
        table(
            ["Trade", "Contract", "Maturity", "Notional", "Value", "CS01", "Index\nCS01"],
            list(map(_trade, largest)),
        )
    if names := _largest("names", "CS01", result.names, lambda name: name.cs01, top):
        table(
            ["Name", "CS01", "Jump to default"],
            [[n.name, money(n.cs01), money(n.jump_to_default)] for n in names],
        )
    for make in (tables.tenors, tables.strikes, tables.scenarios, tables.explain):
        _print(make(result), result)
    if not result.total.complete:
        say()
        say(tables.incomplete(result))


def _print(listing: Listing, result: BookResult) -> None:
    if listing.rows:
        first = f"Since {result.since}" if listing.title == "Explain" else listing.header[0]
        first += " (incomplete)" * (not result.total.complete)
        table([first, *listing.header[1:]], [list(map(shown, row)) for row in listing.rows])


def _largest(
    what: str, by: str, items: Sequence[Item], size: Callable[[Item], float], top: int
) -> list[Item]:
    kept = sorted(items, key=lambda item: -abs(size(item)))[: top or None]
    if len(kept) < len(items):
        say()
        say(f"The {len(kept)} largest of {len(items):,} {what}, by {by}")
    return kept


def _notional(amount: float) -> str:
    side, size = "sell" if amount < 0 else "buy", abs(amount)
    return f"{side} {size / 1e6:,.4g}m" if 1e6 <= size < 1e10 else f"{side} {money(size)}"


def _trade(trade: TradeResult) -> list[str]:
    notional = _notional((trade.notional or 0) * (1 if trade.side == "buy" else -1))
    figures = map(shown, (trade.value, trade.cs01, trade.index_cs01))
    return [trade.id, (trade.contract or "")[:20], str(trade.maturity), notional, *figures]


def _print_hedges(result: BookResult) -> None:
    if result.hedges:
        say()
        say("Index protection that makes the index CS01 zero")
        rows = [
            [
                f"{h.market} {h.maturity}",
                money(h.index_cs01),
                *(
                    f"{'sell' if n < 0 else 'buy'} {money(abs(n))}" if round(n) else "none"
                    for n in (h.notional, h.notional_alone)
                ),
            ]
            for h in result.hedges
        ]
        table(["Index", "Index CS01", "At each maturity", "Or this alone"], rows)
