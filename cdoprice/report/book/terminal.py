"""Print a book in a terminal: the totals first, and then the largest trades and names."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from cdoprice.report.book import tables
from cdoprice.report.book.tables import Listing, format_cell, format_money
from cdoprice.report.terminal import print_line, table
from cdoprice.results.book import BookResult, TradeResult

Item = TypeVar("Item")
_WIDEST_CONTRACT = 20


def print_book(result: BookResult, source: str, top: int) -> None:
    """Print the report, with the ``top`` largest trades and names, or all of them if it is 0."""
    print_line(f"{source}: {len(result.trades):,} trades on {result.valuation_date}")
    print_line(tables.incomplete_note(result) or "All figures are in money, for the book's owner.")
    if result.rows_filtered_out:
        print_line(f"Rows left out by where: {result.rows_filtered_out:,}.")
    if result.label_columns:
        print_line(f"Kept only as labels: {', '.join(result.label_columns)}.")
    totals = tables.list_totals(result).rows
    label = "Total" if result.total.complete else "Total (incomplete)"
    table(
        [label, "Amount"],
        [[f"{title} ({meaning})", format_cell(amount)] for title, amount, meaning in totals],
        widest_label=44,
    )
    if (markets := tables.list_markets(result)).rows:
        table(markets.header, [list(map(format_cell, row)) for row in markets.rows])
    _print_hedges(result)
    _print_subtotals(result)
    valued_trades = [trade for trade in result.trades if not trade.error]
    if largest := _pick_largest(
        "trades", "value", valued_trades, lambda trade: trade.value or 0, top
    ):
        table(
            ["Trade", "Contract", "Maturity", "Notional", "Value", "CS01", "Index\nCS01"],
            list(map(_format_trade, largest)),
        )
    if names := _pick_largest("names", "CS01", result.names, lambda name: name.cs01, top):
        table(
            ["Name", "CS01", "Jump to default"],
            [[n.name, format_money(n.cs01), format_money(n.jump_to_default)] for n in names],
        )
    for make in (
        tables.list_tenors,
        tables.list_strikes,
        tables.list_scenarios,
        tables.list_explain,
    ):
        _print_listing(make(result), result)
    if not result.total.complete:
        print_line()
        print_line(tables.incomplete_note(result))


def _print_subtotals(result: BookResult) -> None:
    """Print a table for each column by which the trades were grouped."""
    subtotals = result.subtotals or ()
    titles = ["Value", "CS01", "Index CS01", "Corr01", "P&L" if result.since else "Theta"]
    for by in dict.fromkeys(total.by for total in subtotals):
        rows = []
        for total in subtotals:
            if total.by == by:
                change = total.pnl if result.since else total.theta
                figures = (total.value, total.cs01, total.index_cs01, total.correlation01, change)
                rows.append([tables.group_label(total), *map(format_cell, figures)])
        table([f"By {by}", *titles], rows)


def _print_listing(listing: Listing, result: BookResult) -> None:
    if listing.rows:
        first = f"Since {result.since}" if listing.title == "Explain" else listing.header[0]
        if not result.total.complete:
            first += " (incomplete)"
        table([first, *listing.header[1:]], [list(map(format_cell, row)) for row in listing.rows])


def _pick_largest(
    plural_noun: str, measure: str, items: Sequence[Item], size: Callable[[Item], float], top: int
) -> list[Item]:
    """Return the ``top`` items by absolute size, and print a heading if any are left out."""
    kept = sorted(items, key=lambda item: -abs(size(item)))[: top or None]
    if len(kept) < len(items):
        print_line()
        print_line(f"The {len(kept)} largest of {len(items):,} {plural_noun}, by {measure}")
    return kept


def _format_notional(amount: float) -> str:
    """Return a notional such as 'buy 10m'. A negative amount is protection sold."""
    side, size = "sell" if amount < 0 else "buy", abs(amount)
    return f"{side} {size / 1e6:,.4g}m" if 1e6 <= size < 1e10 else f"{side} {format_money(size)}"


def _format_trade(trade: TradeResult) -> list[str]:
    notional = _format_notional((trade.notional or 0) * (1 if trade.side == "buy" else -1))
    figures = map(format_cell, (trade.value, trade.cs01, trade.index_cs01))
    contract = trade.contract or ""
    if len(contract) > _WIDEST_CONTRACT:
        contract = contract[: _WIDEST_CONTRACT - 1] + "\u2026"
    return [trade.id, contract, str(trade.maturity), notional, *figures]


def _print_hedges(result: BookResult) -> None:
    if result.hedges:
        print_line()
        print_line("Index protection that makes the index CS01 zero")
        rows = [
            [
                f"{h.market} {h.maturity}",
                format_money(h.index_cs01),
                *(
                    f"{'sell' if n < 0 else 'buy'} {format_money(abs(n))}" if round(n) else "none"
                    for n in (h.notional, h.notional_alone)
                ),
            ]
            for h in result.hedges
        ]
        table(["Index", "Index CS01", "At each maturity", "Or this alone"], rows)
