"""Build a book's tables, which the terminal, the workbook and the HTML page all share."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from cdoprice.results.book import FIGURES, BookResult, Total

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


class Listing(NamedTuple):
    """One table of the report. Its cells keep their types, so that a workbook gets numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | date | None]]
    note: str = ""


def format_money(amount: float) -> str:
    """Return the amount in whole units, or with two decimals if it is under 10."""
    return f"{round(amount):,}" if abs(amount) >= 9.995 or abs(amount) < 0.005 else f"{amount:.2f}"


def format_cell(value: str | float | date | None) -> str:
    if value is None:
        return ""
    return format_money(value) if isinstance(value, float) else str(value)


def strike_label(strike: float) -> str:
    return f"{100 * strike:.5g}%"


def incomplete_note(result: BookResult) -> str:
    """Return the note that goes beside every total if any trade failed, or an empty string."""
    failed = sum(trade.error is not None for trade in result.trades)
    if not failed:
        return ""
    return f"INCOMPLETE: every total leaves out {failed:,} of {len(result.trades):,} trades."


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
    note = "The residual is against the market's own tranche quotes, as a running spread."
    return Listing("Markets", ["Market", "Copula", "Method", "Largest residual bp"], rows, note)


def list_hedges(result: BookResult) -> Listing:
    """Return the index notionals that make the index CS01 zero. Positive means buy protection."""
    header = ["Market", "Maturity", "Coupon bp", "Index CS01", "Protection to buy", "Or this alone"]
    rows: list[Any] = [
        [h.market, h.maturity, h.running_bp, h.index_cs01, h.notional, h.notional_alone]
        for h in result.hedges
    ]
    note = "Index notional that makes the index CS01 zero: every row's, or one row's alone. "
    note += "Sell what is negative. "
    return Listing("Hedges", header, rows, note + incomplete_note(result))


def list_trades(result: BookResult) -> Listing:
    """Return the table with a row for each trade: its terms, figures and labels."""
    titles = _TERMS | {key: MEANINGS[key][0] for key in FIGURES}
    titles |= {"pnl": "P&L"} if result.since else {}
    titles |= {"error": "Error"} if not result.total.complete else {}
    label_columns = list(next((trade.columns for trade in result.trades if trade.columns), ()))
    rows = [
        [
            *(getattr(trade, key) for key in titles),
            *((trade.columns or {}).get(label) for label in label_columns),
        ]
        for trade in result.trades
    ]
    return Listing("Trades", [*titles.values(), *label_columns], rows)


def list_names(result: BookResult) -> Listing:
    tenor_labels = list(result.total.cs01_by_tenor or ())
    rows: list[Any] = [
        [n.name, n.cs01, n.jump_to_default, *map(n.cs01_by_tenor.get, tenor_labels)]
        for n in result.names
    ]
    header = ["Name", "CS01", "Jump to default", *(f"CS01 {tenor}" for tenor in tenor_labels)]
    return Listing("Names", header, rows, incomplete_note(result))


def list_tenors(result: BookResult) -> Listing:
    return Listing(
        "Tenors",
        ["Tenor", "CS01"],
        list((result.total.cs01_by_tenor or {}).items()),
        incomplete_note(result),
    )


def list_strikes(result: BookResult) -> Listing:
    rows = [
        (strike_label(k), delta)
        for k, delta in (result.total.correlation01_by_strike or {}).items()
    ]
    return Listing("Strikes", ["Strike", "Correlation01"], rows, incomplete_note(result))


def group_label(total: Total) -> str:
    label = total.group or "(blank)"
    return label if total.complete else f"{label} (incomplete)"


def list_subtotals(result: BookResult) -> Listing:
    titles = {key: MEANINGS[key][0] for key in FIGURES} | ({"pnl": "P&L"} if result.since else {})
    rows = [
        [t.by, group_label(t), *(getattr(t, key) for key in titles)] for t in result.subtotals or ()
    ]
    return Listing("Subtotals", ["By", "Group", *titles.values()], rows)


def list_scenarios(result: BookResult) -> Listing:
    rows = [(s.name, "failed" if s.error else s.pnl) for s in result.scenarios or ()]
    return Listing("Scenarios", ["Scenario", "P&L"], rows, incomplete_note(result))


def list_scenarios_by_trade(result: BookResult) -> Listing:
    priced = [scenario for scenario in result.scenarios or () if scenario.trades]
    rows: list[Any] = [
        [row[0].id, *(c.pnl for c in row)]
        for row in zip(*(s.trades or () for s in priced), strict=True)
    ]
    return Listing("Scenarios by trade", ["Id", *(scenario.name for scenario in priced)], rows)


def list_explain(result: BookResult) -> Listing:
    """Return the steps that make up the profit and loss since the earlier market."""
    rows = (
        [(step.capitalize(), pnl) for step, pnl in vars(result.explain).items()]
        if result.explain
        else []
    )
    note = f"The change in dirty value since {result.since}, plus the cash paid. "
    return Listing("Explain", ["Step", "P&L"], rows, note + incomplete_note(result))


def list_messages(result: BookResult) -> Listing:
    rows = [*(("error", e) for e in result.errors), *(("warning", w) for w in result.warnings)]
    return Listing("Messages", ["Kind", "Message"], rows)


def build_listings(result: BookResult) -> list[Listing]:
    """Return every table that has rows, in the order of the report."""
    makers = (
        list_totals,
        list_markets,
        list_hedges,
        list_trades,
        list_subtotals,
        list_names,
        list_tenors,
        list_strikes,
        list_scenarios,
        list_scenarios_by_trade,
        list_explain,
        list_messages,
    )
    return [listing for make in makers if (listing := make(result)).rows]
