"""Build a book's tables, which the terminal, the workbook and the HTML page all share."""

from collections.abc import Iterator, Sequence
from typing import Any

from cdoprice.report.book import value_at_risk
from cdoprice.report.book.listing import Coupon, Listing, format_percent
from cdoprice.results.book import (
    FIGURES,
    BookResult,
    MarketResult,
    ScenarioResult,
    Total,
    TradeResult,
)

MEANINGS = {
    "value": ("Value", "clean"),
    "accrued": ("Accrued", "to add to the value"),
    "cs01": ("CS01", "+1 bp on every name"),
    "index_cs01": ("Index CS01", "+1 bp on the index"),
    "index_gamma": ("Index gamma", "index CS01's change per bp"),
    "correlation01": ("Correlation01", "+0.01"),
    "recovery01": ("Recovery01", "+0.01"),
    "ir01": ("IR01", "+1 bp on rates"),
    "theta": ("Theta", "one day, with the coupon"),
}
_TERMS = {
    "id": "Id",
    "market": "Market",
    "contract": "Contract",
    "maturity": "Maturity",
    "side": "Side",
    "notional": "Notional",
    "running_bp": "Coupon bp",
}


_EXPLAIN_STEPS = {
    "time": "Time",
    "rates": "Rates",
    "names": "Names",
    "index": "Index",
    "recovery": "Recovery",
    "defaults": "Defaults",
    "correlation": "Correlation",
    "new_trades": "New trades",
    "unwinds": "Unwinds",
    "fx": "Exchange rates",
    "unexplained": "Unexplained",
    "total": "Total",
}
# A trade's figures that only some runs give.
TRADE_EXTRAS = {"pnl": "P&L", "pnl_to_date": "P&L to date", "es_contribution": "Share of ES"}


def describe_units(result: BookResult) -> str:
    """Return the sentence that says in what units, and for whom, the figures are."""
    return f"All figures are in {result.currency or 'money'}, for the book's owner."


def incomplete_note(result: BookResult) -> str:
    """Return the note that goes beside every total if any trade failed, or an empty string."""
    failed = sum(trade.error is not None for trade in result.trades)
    if not failed:
        return ""
    return f"INCOMPLETE: every total leaves out {failed:,} of {len(result.trades):,} trades."


def collect_incomplete_notes(result: BookResult) -> list[str]:
    """Return a note for the totals and one for the value at risk, if either is incomplete."""
    return list(filter(None, (incomplete_note(result), value_at_risk.incomplete_note(result))))


def trade_rows(result: BookResult) -> Iterator[dict[str, Any]]:
    """Return a CSV row for each trade, with its profit or loss in each scenario."""
    rows = result.rows()
    valued_rows = [row for row, trade in zip(rows, result.trades, strict=True) if not trade.error]
    for row, trade in zip(rows, result.trades, strict=True):
        for strike, delta in (trade.correlation01_by_strike or {}).items():
            row[f"correlation01_{strike:g}"] = delta
    for scenario in result.scenarios or ():
        for row, change in zip(valued_rows, scenario.trades or (), strict=False):
            row[f"scenario: {scenario.name}"] = change.pnl
    # A failed first trade must not put its two columns first.
    columns = dict.fromkeys([*(key for row in valued_rows for key in row), "id", "error"])
    return ({key: row.get(key) for key in columns} for row in rows)


def list_totals(result: BookResult) -> Listing:
    rows: list[Any] = [
        [title, getattr(result.total, key), meaning] for key, (title, meaning) in MEANINGS.items()
    ]
    if result.total.pnl_to_date is not None:
        rows.append(["P&L to date", result.total.pnl_to_date, "since each trade date"])
    return Listing("Totals", ["Figure", "Amount", "Meaning"], rows, incomplete_note(result))


def list_markets(result: BookResult) -> Listing:
    rows: list[Any] = [
        [
            market.label,
            market.copula,
            market.method,
            "no quotes" if market.largest_residual_bp is None else market.largest_residual_bp,
        ]
        for market in result.markets
    ]
    header = ["Market", "Copula", "Method", "Largest residual bp"]
    if any(market.currency for market in result.markets):
        header.append("Currency")
        rows = [[*row, market.currency] for row, market in zip(rows, result.markets, strict=True)]
    note = "The residual is against the market's own tranche quotes, as a running spread."
    return Listing("Markets", header, rows, note)


def _title_total_figures(result: BookResult) -> dict[str, str]:
    """Return the title of each figure of a ``Total``, by its field."""
    titles = {key: MEANINGS[key][0] for key in FIGURES} | ({"pnl": "P&L"} if result.since else {})
    totals = [*(result.subtotals or ()), *collect_market_totals(result).values()]
    if any(total.pnl_to_date is not None for total in totals):
        titles["pnl_to_date"] = TRADE_EXTRAS["pnl_to_date"]
    return titles


def list_market_totals(result: BookResult) -> Listing:
    """Return each market's totals. A lone market has no row, as its totals are the book's."""
    titles = _title_total_figures(result)
    rows = [
        [mark_incomplete(label, total.complete), *(getattr(total, key) for key in titles)]
        for label, total in collect_market_totals(result).items()
    ]
    return Listing("Market totals", ["Market", *titles.values()], rows, has_own_sheet=True)


def collect_market_totals(result: BookResult) -> dict[str, Total]:
    """Return each market's total by its label, if there are several."""
    totals = {market.label: market.total for market in result.markets if market.total}
    return totals if len(totals) > 1 else {}


def list_market_strikes(result: BookResult) -> Listing:
    rows = [
        (label, format_percent(strike), delta)
        for label, total in collect_market_totals(result).items()
        for strike, delta in (total.correlation01_by_strike or {}).items()
    ]
    header = ["Market", "Strike", "Correlation01"]
    return Listing("Strikes by market", header, rows, incomplete_note(result))


def list_maturities(result: BookResult, market: MarketResult) -> Listing:
    """Return the risk to one market's index quotes and base correlations, by maturity."""
    index_cs01 = market.index_cs01_by_maturity or {}
    correlation01 = market.correlation01_by_maturity or {}
    strikes = sorted({strike for by_strike in correlation01.values() for strike in by_strike})
    rows: list[Any] = [
        [maturity, index_cs01.get(maturity), *map(correlation01.get(maturity, {}).get, strikes)]
        for maturity in sorted({*index_cs01, *correlation01}, key=str)
    ]
    header = ["Maturity", "Index CS01", *(f"Corr01 {format_percent(k)}" for k in strikes)]
    note = "It includes any bespoke pool that is mapped from this market. "
    title = f"Risk to {market.label} by maturity and strike"
    return Listing(title, header, rows, note + incomplete_note(result))


def list_hedges(result: BookResult) -> Listing:
    """Return the index notionals that make the index CS01 zero. Positive means buy protection."""
    header = ["Market", "Maturity", "Coupon bp", "Index CS01", "Protection to buy", "Or this alone"]
    rows: list[Any] = [
        [h.market, h.maturity, Coupon(h.running_bp), h.index_cs01, h.notional, h.notional_alone]
        for h in result.hedges
    ]
    note = "Index notional that makes the index CS01 zero: every row's, or one row's alone. "
    note += "Sell what is negative. "
    return Listing("Hedges", header, rows, note + incomplete_note(result))


def list_hedge_trades(result: BookResult) -> Listing:
    rows: list[Any] = []
    for trade in result.hedge_trades or ():
        contract = trade.type
        if trade.attach is not None and trade.detach is not None:
            contract = f"{100 * trade.attach:.5g}-{format_percent(trade.detach)}"
        terms = (trade.maturity, trade.side, trade.notional, Coupon(trade.running_bp))
        rows.append([trade.id, trade.market, contract, *terms])
    note = "These trades flatten each market's index CS01 and correlation risk. "
    note += " ".join(filter(None, (notional_note(result), incomplete_note(result))))
    return Listing("Hedge trades", list(_TERMS.values()), rows, note)


def list_what_if(result: BookResult) -> Listing:
    """Return the book's figures without and with the what-if trades, and the change."""
    header = ["Figure", "Book", "With the trades", "Change"]
    if not (what_if := result.what_if):
        return Listing("What if", header, [])
    before = _label_figures(result.total, result.markets, result.scenarios)
    after = _label_figures(what_if.total, what_if.markets, what_if.scenarios)
    rows: list[Any] = []
    for label in before | after:
        # A risk that only one side has is zero on the other, but a failed scenario has no figure.
        old, new = before.get(label, 0.0), after.get(label, 0.0)
        change = None if old is None or new is None else new - old
        rows.append([label, *("failed" if pnl is None else pnl for pnl in (old, new)), change])
    failed = sum(trade.error is not None for trade in what_if.trades)
    note = incomplete_note(result)
    if failed:
        note += f" INCOMPLETE: it leaves out {failed:,} of {len(what_if.trades):,} what-if trades."
    return Listing("What if", header, rows, note.strip())


def _label_figures(
    total: Total, markets: Sequence[MarketResult], scenarios: Sequence[ScenarioResult] | None
) -> dict[str, float | None]:
    """Return a book's totals, risk by maturity and strike, and scenarios, each by a label."""
    figures = {title: getattr(total, key) or 0.0 for key, (title, _) in MEANINGS.items()}
    for market in markets:
        for maturity, delta in (market.index_cs01_by_maturity or {}).items():
            figures[f"Index CS01 {market.label} {maturity}"] = delta
        for maturity, by_strike in (market.correlation01_by_maturity or {}).items():
            for strike, delta in by_strike.items():
                figures[f"Corr01 {market.label} {maturity} {format_percent(strike)}"] = delta
    return figures | {f"Scenario: {scenario.name}": scenario.pnl for scenario in scenarios or ()}


def list_what_if_trades(result: BookResult) -> Listing:
    return _list_trades("What-if trades", result.what_if.trades if result.what_if else (), result)


def list_trades(result: BookResult) -> Listing:
    return _list_trades("Trades", result.trades, result)


def title_trade_extras(trades: Sequence[TradeResult]) -> dict[str, str]:
    """Return the title of each optional figure that any of the trades has, by its field."""
    return {
        key: title
        for key, title in TRADE_EXTRAS.items()
        if any(getattr(trade, key) is not None for trade in trades)
    }


def _list_trades(title: str, trades: Sequence[TradeResult], result: BookResult) -> Listing:
    """Return a table with a row for each trade: its terms, figures and labels."""
    titles = _TERMS | {"value": "Value"} | title_trade_extras(trades)
    titles |= {key: MEANINGS[key][0] for key in FIGURES}
    for key, date_title in (("trade_date", "Trade date"), ("unwind_date", "Unwind date")):
        if any(getattr(trade, key) for trade in trades):
            titles[key] = date_title
    titles |= {"error": "Error"} if any(trade.error for trade in trades) else {}
    label_columns = list(next((trade.columns for trade in trades if trade.columns), ()))
    rows = [
        [
            *(_read_field(trade, key) for key in titles),
            *((trade.columns or {}).get(label) for label in label_columns),
        ]
        for trade in trades
    ]
    notes = [notional_note(result)]
    if "es_contribution" in titles:
        notes += [value_at_risk.SHARE_NOTE, value_at_risk.incomplete_note(result)]
    note = " ".join(filter(None, notes))
    return Listing(title, [*titles.values(), *label_columns], rows, note, has_own_sheet=True)


def _read_field(trade: TradeResult, key: str) -> Any:
    value = getattr(trade, key)
    return Coupon(value) if key == "running_bp" and value is not None else value


def notional_note(result: BookResult) -> str:
    """Return a note on the notionals' currency, if a market's is not the report's."""
    if all(market.currency in (None, result.currency) for market in result.markets):
        return ""
    return "A trade's notional is in the currency of its market."


def list_names(result: BookResult) -> Listing:
    tenor_labels = list(result.total.cs01_by_tenor or ())
    titles = {"name": "Name", "cs01": "CS01", "jump_to_default": "Jump to default"}
    note = incomplete_note(result)
    if any(name.hedge_notional is not None for name in result.names):
        titles["hedge_notional"] = "5Y protection to buy"
        note = f"The protection makes the name's CS01 zero. Sell what is negative. {note}"
    rows: list[Any] = [
        [*(getattr(name, key) for key in titles), *map(name.cs01_by_tenor.get, tenor_labels)]
        for name in result.names
    ]
    header = [*titles.values(), *(f"CS01 {tenor}" for tenor in tenor_labels)]
    return Listing("Names", header, rows, note, has_own_sheet=True)


def list_tenors(result: BookResult) -> Listing:
    return Listing(
        "Tenors",
        ["Tenor", "CS01"],
        list((result.total.cs01_by_tenor or {}).items()),
        incomplete_note(result),
    )


def list_strikes(result: BookResult) -> Listing:
    rows = [
        (format_percent(k), delta)
        for k, delta in (result.total.correlation01_by_strike or {}).items()
    ]
    return Listing("Strikes", ["Strike", "Correlation01"], rows, incomplete_note(result))


def mark_incomplete(label: str, is_complete: bool) -> str:
    return label if is_complete else f"{label} (incomplete)"


def group_label(total: Total) -> str:
    return mark_incomplete(total.group or "(blank)", total.complete)


def list_subtotals(result: BookResult) -> Listing:
    titles = _title_total_figures(result)
    rows = [
        [t.by, group_label(t), *(getattr(t, key) for key in titles)] for t in result.subtotals or ()
    ]
    return Listing("Subtotals", ["By", "Group", *titles.values()], rows, has_own_sheet=True)


def list_scenarios(result: BookResult) -> Listing:
    rows = [(s.name, "failed" if s.error else s.pnl) for s in result.scenarios or ()]
    return Listing("Scenarios", ["Scenario", "P&L"], rows, incomplete_note(result))


def list_scenarios_by_trade(result: BookResult) -> Listing:
    priced = [scenario for scenario in result.scenarios or () if scenario.trades]
    rows: list[Any] = [
        [row[0].id, *(c.pnl for c in row)]
        for row in zip(*(s.trades or () for s in priced), strict=True)
    ]
    header = ["Id", *(scenario.name for scenario in priced)]
    return Listing("Scenarios by trade", header, rows, has_own_sheet=True)


def list_explain(result: BookResult) -> Listing:
    """Return the steps that make up the profit and loss since the earlier market."""
    rows = (
        [(title, getattr(result.explain, step)) for step, title in _EXPLAIN_STEPS.items()]
        if result.explain
        else []
    )
    note = f"The change in dirty value since {result.since}, plus the cash paid. "
    return Listing("Explain", ["Step", "P&L"], rows, note + incomplete_note(result))


def list_messages(result: BookResult) -> Listing:
    rows = [*(("error", e) for e in result.errors), *(("warning", w) for w in result.warnings)]
    return Listing("Messages", ["Kind", "Message"], rows, has_own_sheet=True)


def build_listings(result: BookResult) -> list[Listing]:
    """Return every table that has rows, in the order of the report."""
    listings = [
        list_totals(result),
        list_explain(result),
        value_at_risk.list_levels(result),
        value_at_risk.list_worst_days(result),
        list_scenarios(result),
        list_what_if(result),
        list_markets(result),
        *(list_maturities(result, market) for market in result.markets),
        list_hedges(result),
        list_hedge_trades(result),
        list_tenors(result),
        list_strikes(result),
        list_market_strikes(result),
        list_trades(result),
        list_what_if_trades(result),
        list_market_totals(result),
        list_subtotals(result),
        list_names(result),
        list_scenarios_by_trade(result),
        value_at_risk.list_days(result),
        value_at_risk.list_skipped_dates(result),
        list_messages(result),
    ]
    return [listing for listing in listings if listing.rows]
