"""Which rows of a table of trades are live trades. The others are left out, and counted."""

from cdoprice.errors import DealError
from cdoprice.inputs.tables import trade_words
from cdoprice.inputs.tables.cells import Row, bare_label, filled, is_blank, listed
from cdoprice.inputs.tables.settings import find_columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import is_total
from cdoprice.inputs.tables.trade_columns import TradeColumns


def keep_live_trades(table: Table, columns: TradeColumns) -> Table:
    """Return the table without totals and dead trades. A status that is unclear faults its row."""
    live, dead = [], []
    for row in table.rows:
        if _is_total(row, columns):
            table.skip(row[0], "a row of totals was skipped")
        elif row[0] not in table.faults and (status := _dead_status(table, columns, row)):
            label = row[1][columns.core["id"]] if "id" in columns.core else ""
            dead.append(f"{label or f'row {row[0]}'} ({status})")
            table.skip(row[0], f"not a live trade: {status}", warn=False)
        else:
            live.append(row)
    if not live:
        raise DealError(
            f"has no live trade; left out: {listed(dead) or 'totals'}", where=table.source
        )
    if dead:
        count = "1 trade is" if len(dead) == 1 else f"{len(dead):,} trades are"
        table.warn(f"{count} not live, and left out: {listed(dead)}")
    return table._replace(rows=live)


def _is_total(row: Row, columns: TradeColumns) -> bool:
    cells = {key: row[1][at] for key, at in columns.core.items()}
    terms = [cells.get(key, "") for key in ("maturity", "running_bp", "notional")]
    return (
        not cells.get("side")
        and filled(terms) < 2 + ("side" in cells)
        and any(map(is_total, row[1]))
    )


def _dead_status(table: Table, columns: TradeColumns, row: Row) -> str:
    """Return what says that the trade is dead, or an empty string.

    A column that ``where`` filters on is not looked at: the user has chosen those rows.
    """
    (line, cells), chosen = row, find_columns(table.printed, table.settings.where)
    unclear = []
    for key in ("status", "cancelled", "live"):
        for at in columns.stated.get(key, ()):
            if at in chosen or is_blank(cells[at]):
                continue
            word = bare_label(cells[at])
            if key == "status" and trade_words.STATUSES.get(word) == "dead":
                return cells[at]
            answer = trade_words.YES_OR_NO.get(word)
            if key != "status" and answer == ("yes" if key == "cancelled" else "no"):
                return f"{table.header[at]}: {cells[at]}"
            if not (word in trade_words.STATUSES if key == "status" else answer):
                unclear.append(at)
    for at in unclear[:1]:
        live = [
            cell
            for cell in dict.fromkeys(row[1][at] for row in table.rows[:1000])
            if _is_live(cell)
        ]
        keep = table.advice("where", {table.printed[at]: [*live, cells[at]]})
        table.faults[line] = (
            f"column {table.header[at]}: cannot tell whether '{cells[at]}' is a live trade; "
            f"if it is, {keep}"
        )
    return ""


def _is_live(status: str) -> bool:
    return trade_words.STATUSES.get(bare_label(status)) == "live"
