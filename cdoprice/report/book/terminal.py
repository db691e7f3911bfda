"""Print a book in a terminal: the totals first, and then the largest trades and names."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import TypeVar

from cdoprice.notices import counted
from cdoprice.report.book import tables, value_at_risk
from cdoprice.report.book.listing import Listing, format_cell, format_money
from cdoprice.report.terminal import print_line, table
from cdoprice.results.book import BookResult, Total, TradeResult

Item = TypeVar("Item")
_WIDEST_CONTRACT = 20
_MOST_SKIPPED_DATES = 10


def print_book(result: BookResult, source: str, top: int) -> None:
    """Print the report, with the ``top`` largest trades and names, or all of them if it is 0."""
    print_line(f"{source}: {counted(len(result.trades), 'trade')} on {result.valuation_date}")
    print_line(tables.incomplete_note(result) or tables.describe_units(result))
    if result.currency and not result.total.complete:
        print_line(tables.describe_units(result))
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
    _print_listing(tables.list_explain(result), result, f"Since {result.since}")
    _print_value_at_risk(result)
    _print_markets(result)
    _print_hedges(result)
    _print_hedge_trades(result)
    _print_subtotals(result)
    _print_trades(result, top)
    _print_names(result, top)
    for make in (
        tables.list_tenors,
        tables.list_strikes,
        tables.list_market_strikes,
        tables.list_scenarios,
    ):
        _print_listing(make(result), result)
    _print_what_if(result, top)
    if not result.total.complete:
        _print_heading(tables.incomplete_note(result))


def _print_heading(text: str) -> None:
    print_line()
    print_line(text.strip())


def _print_table(header: Sequence[str], listing: Listing, widest_label: int = 28) -> None:
    if listing.rows:
        table(header, [list(map(format_cell, row)) for row in listing.rows], widest_label)


def _print_listing(listing: Listing, result: BookResult, first_title: str = "") -> None:
    """Print a table of the book's totals, marked as incomplete if a trade failed."""
    first_title = tables.mark_incomplete(first_title or listing.header[0], result.total.complete)
    _print_table([first_title, *listing.header[1:]], listing)


def _print_value_at_risk(result: BookResult) -> None:
    if result.var is None:
        return
    levels = value_at_risk.list_levels(result)
    _print_heading(levels.note or value_at_risk.incomplete_note(result))
    first_title = tables.mark_incomplete(levels.header[0], result.var.complete)
    _print_table([first_title, *levels.header[1:]], levels)
    _print_table(["Worst days", "P&L"], value_at_risk.list_worst_days(result))
    if skipped_dates := result.var.skipped:
        _print_heading("Dates skipped")
        for skipped in skipped_dates[:_MOST_SKIPPED_DATES]:
            print_line(f"  {skipped.date}: {skipped.cause}")
        if (others := len(skipped_dates) - _MOST_SKIPPED_DATES) > 0:
            print_line(f"  and {others:,} more, which a .html, .xlsx or .json file lists")


def _print_markets(result: BookResult) -> None:
    markets = tables.list_markets(result)
    _print_table(markets.header, markets)
    market_totals = tables.collect_market_totals(result).items()
    _print_totals(
        "Market",
        [(tables.mark_incomplete(label, total.complete), total) for label, total in market_totals],
        result,
    )
    for market in result.markets:
        if (maturities := tables.list_maturities(result, market)).rows:
            _print_heading(maturities.title)
            _print_listing(maturities, result)


def _print_subtotals(result: BookResult) -> None:
    """Print a table for each column by which the trades were grouped."""
    subtotals = result.subtotals or ()
    for by in dict.fromkeys(total.by for total in subtotals):
        groups = [(tables.group_label(total), total) for total in subtotals if total.by == by]
        _print_totals(f"By {by}", groups, result)


def _print_totals(title: str, totals: Sequence[tuple[str, Total]], result: BookResult) -> None:
    """Print the main figures of each labelled total."""
    rows = []
    for label, total in totals:
        change = total.pnl if result.since else total.theta
        figures = (total.value, total.cs01, total.index_cs01, total.correlation01, change)
        rows.append([label, *map(format_cell, figures)])
    if rows:
        change_title = "P&L" if result.since else "Theta"
        table([title, "Value", "CS01", "Index CS01", "Corr01", change_title], rows)


def _print_trades(result: BookResult, top: int) -> None:
    """Print the largest trades, and then those with the largest share of risk or of profit."""
    valued_trades = [trade for trade in result.trades if not trade.error]
    _print_trade_values("Trade", valued_trades, result.valuation_date, top)
    if note := tables.notional_note(result):
        print_line(note)
    if not (titles := tables.title_trade_extras(valued_trades)):
        return
    measure = next(key for key in ("es_contribution", "pnl", "pnl_to_date") if key in titles)
    largest = _pick_largest(
        "trades", titles[measure], valued_trades, lambda trade: getattr(trade, measure) or 0, top
    )
    rows = [[trade.id, *(format_cell(getattr(trade, key)) for key in titles)] for trade in largest]
    is_complete = result.var is None or result.var.complete
    table([tables.mark_incomplete("Trade", is_complete), *titles.values()], rows)
    if "es_contribution" in titles:
        print_line(value_at_risk.SHARE_NOTE)


def _print_trade_values(title: str, trades: Sequence[TradeResult], today: date, top: int) -> None:
    if largest := _pick_largest("trades", "value", trades, lambda trade: trade.value or 0, top):
        table(
            [title, "Contract", "Maturity", "Notional", "Value", "CS01", "Index\nCS01"],
            [_format_trade(trade, today) for trade in largest],
        )


def _print_names(result: BookResult, top: int) -> None:
    names = _pick_largest("names", "CS01", result.names, lambda name: name.cs01, top)
    header = ["Name", "CS01", "Jump to default"]
    rows = [[n.name, format_money(n.cs01), format_money(n.jump_to_default)] for n in names]
    if any(name.hedge_notional is not None for name in names):
        header.append("5Y hedge")
        for row, name in zip(rows, names, strict=True):
            row.append("" if name.hedge_notional is None else _format_hedge(name.hedge_notional))
    if rows:
        table(header, rows)


def _print_hedge_trades(result: BookResult) -> None:
    if (hedge := tables.list_hedge_trades(result)).rows:
        _print_heading(hedge.note)
        # The ids only repeat the terms, which need the room. A lone market may have no label.
        first = 1 if any(trade.market for trade in result.hedge_trades or ()) else 2
        table(hedge.header[first:], [list(map(format_cell, row[first:])) for row in hedge.rows])


def _print_what_if(result: BookResult, top: int) -> None:
    if result.what_if:
        valued_trades = [trade for trade in result.what_if.trades if not trade.error]
        _print_trade_values("What-if trade", valued_trades, result.valuation_date, top)
        comparison = tables.list_what_if(result)
        first_title = tables.mark_incomplete("What if", not comparison.note)
        _print_table([first_title, *comparison.header[1:]], comparison, widest_label=34)
        if comparison.note:
            print_line(comparison.note)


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


def _format_trade(trade: TradeResult, today: date) -> list[str]:
    notional = _format_notional((trade.notional or 0) * (1 if trade.side == "buy" else -1))
    if trade.unwind_date and trade.unwind_date <= today:
        notional = "unwound"
    figures = map(format_cell, (trade.value, trade.cs01, trade.index_cs01))
    contract = trade.contract or ""
    if len(contract) > _WIDEST_CONTRACT:
        contract = contract[: _WIDEST_CONTRACT - 1] + "\u2026"
    return [trade.id, contract, str(trade.maturity), notional, *figures]


def _format_hedge(notional: float) -> str:
    """Return the protection to trade, such as 'sell 1,250,000'."""
    if not round(notional):
        return "none"
    return f"{'sell' if notional < 0 else 'buy'} {format_money(abs(notional))}"


def _print_hedges(result: BookResult) -> None:
    if result.hedges:
        _print_heading("Index protection that makes the index CS01 zero")
        rows = [
            [
                f"{hedge.market} {hedge.maturity}",
                format_money(hedge.index_cs01),
                _format_hedge(hedge.notional),
                _format_hedge(hedge.notional_alone),
            ]
            for hedge in result.hedges
        ]
        table(["Index", "Index CS01", "At each maturity", "Or this alone"], rows)
