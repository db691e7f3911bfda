"""Write a book's hedge as a table of trades, which reads back as it stands."""

from typing import Any

from cdoprice.errors import CdoPriceError
from cdoprice.report.csv_rows import as_csv
from cdoprice.results.book import BookResult, HedgeTrade

_COLUMNS = (
    "id",
    "market",
    "type",
    "attach",
    "detach",
    "maturity",
    "side",
    "notional",
    "running_bp",
)


def hedge_csv(result: BookResult) -> str:
    """Return the result's ``hedge_trades`` as CSV. A book with one market has no market column."""
    if result.hedge_trades is None:
        raise CdoPriceError("the result has no hedge trades; value the book with hedge=True")
    names_markets = any(trade.market for trade in result.hedge_trades)
    columns = [column for column in _COLUMNS if column != "market" or names_markets]
    return ",".join(columns) + "\n" + as_csv(map(_row, result.hedge_trades), columns)


def _row(trade: HedgeTrade) -> dict[str, Any]:
    """Return a trade's cells. Points have a percent sign, so that their unit is beyond doubt."""
    row = trade.to_dict()
    row |= {key: f"{100 * row[key]:.10g}%" for key in ("attach", "detach") if key in row}
    return row | {"notional": f"{trade.notional:.0f}", "running_bp": f"{trade.running_bp:.10g}"}
