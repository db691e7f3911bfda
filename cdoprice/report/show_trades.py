"""How a table of trades was read: the data and the tables that ``show`` prints for it."""

from collections.abc import Sequence
from typing import Any

from cdoprice.books.holdings import contract_of
from cdoprice.inputs.tables.trades import TradeTable
from cdoprice.report.show import print_tables
from cdoprice.report.terminal import print_line, table
from cdoprice.report.understood import table_accounts
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.trade import Trade


def describe_trades(read: TradeTable, warnings: Sequence[str]) -> dict[str, Any]:
    """Return the JSON's object. No market is given, so nothing is checked against one."""
    (account,) = table_accounts([read.table])
    for column in account["columns"]:
        if column["meaning"] == "not used":
            column["meaning"] = "a label"
    return {
        "tables": [account],
        "trades": [_terms(trade) for trade in read.trades],
        "label_columns": read.labels,
        "warnings": list(warnings),
    }


def _terms(trade: Trade) -> dict[str, Any]:
    """Return the terms that were read for a trade, or its error."""
    if trade.error:
        return {"id": trade.id, "error": trade.error}
    terms = {
        "id": trade.id,
        "market": trade.market or None,
        "type": trade.type,
        "contract": contract_of(trade).label,
        "maturity": tenor_label(trade.maturity),
        **{
            key: getattr(trade, key) for key in ("side", "notional", "running_bp", "fixed_recovery")
        },
        **{key: getattr(trade, key) for key in ("trade_date", "start", "unwind_date")},
        **{key: getattr(trade, key) for key in ("upfront", "unwind_upfront")},
        **{key: term.value for key, term in trade.stated.items()},
    }
    return {key: value for key, value in terms.items() if value is not None}


def print_trades(data: dict[str, Any], top: int) -> None:
    """Print how a table of trades was read, with its first ``top`` trades, or all if that is 0."""
    trades = [trade for trade in data["trades"] if "error" not in trade]
    print_line(f"{len(trades):,} of {len(data['trades']):,} live trades can be read.")
    print_tables(data["tables"])
    rows = [
        [
            t["id"],
            t["contract"],
            t["maturity"],
            t["side"],
            f"{t['notional']:,.0f}",
            f"{t['running_bp']:g}",
        ]
        for t in trades[: top or None]
    ]
    if rows:
        table(["Trade", "Contract", "Maturity", "Protection", "Notional", "Coupon bp"], rows)
    if len(rows) < len(trades):
        print_line(f"and {len(trades) - len(rows):,} more; --top 0 shows all")
