"""Leave out, and count, the rows of a table of trades that are not live trades."""

from cdoprice.errors import DealError
from cdoprice.inputs.tables import trade_words
from cdoprice.inputs.tables.cells import Row, bare_label, count_filled, is_blank
from cdoprice.inputs.tables.settings import find_columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import is_total
from cdoprice.inputs.tables.trade_columns import TradeColumns
from cdoprice.notices import listed

_MOST_STATUSES = 30


def keep_live_trades(table: Table, columns: TradeColumns) -> tuple[Table, set[int]]:
    """Return the table without totals and dead trades. An unclear status is a row's error.

    A terminated trade with an unwind date was live until then, so it is kept and its line returned.
    """
    live, dead, advice, unwound_lines = [], [], dict[int, str](), set()
    for row in table.rows:
        if _is_total(row, columns):
            table.skip(row[0], "a row of totals was skipped")
        elif row[0] not in table.faults and (status := _dead_status(table, columns, row, advice)):
            was_live = bare_label(status.rpartition(": ")[2]) not in trade_words.NEVER_EXISTED
            if was_live and _has_unwind_date(row, columns):
                live.append(row)
                unwound_lines.add(row[0])
                continue
            label = row[1][columns.core["id"]] if "id" in columns.core else ""
            dead.append(f"{label or f'row {row[0]}'} ({status})")
            table.skip(row[0], f"not a live trade: {status}", warn=False)
            if was_live and _has_unwind_price(row, columns):
                table.warn(
                    "it has an unwind price but no date, so its P&L is in no explain", row[0]
                )
        else:
            live.append(row)
    if not live:
        raise DealError(
            f"has no live trade; left out: {listed(dead) or 'totals'}", where=table.source
        )
    if dead:
        count = "1 trade is" if len(dead) == 1 else f"{len(dead):,} trades are"
        table.warn(f"{count} not live, and left out: {listed(dead)}")
    return table._replace(rows=live), unwound_lines


def _has_unwind_date(row: Row, columns: TradeColumns) -> bool:
    """Return whether the row has an unwind date that does not merely repeat its maturity."""
    texts = (row[1][at] for at in columns.stated.get("unwind_date", ()))
    maturity = row[1][columns.core["maturity"]]
    return any(text != maturity and any(map(str.isdigit, text)) for text in texts)


def _has_unwind_price(row: Row, columns: TradeColumns) -> bool:
    places = (
        at for key in ("unwind_upfront", "unwind_price") for at in columns.stated.get(key, ())
    )
    return not all(is_blank(row[1][at]) for at in places)


def _is_total(row: Row, columns: TradeColumns) -> bool:
    """Return whether the row is a total, and not a trade."""
    cells = {key: row[1][at] for key, at in columns.core.items()}
    terms = [cells.get(key, "") for key in ("maturity", "running_bp", "notional")]
    return (
        not cells.get("side")
        and count_filled(terms) < 2 + ("side" in cells)
        and any(map(is_total, row[1]))
    )


def _dead_status(table: Table, columns: TradeColumns, row: Row, advice: dict[int, str]) -> str:
    """Return what says that the trade is dead, or an empty string.

    A column that ``where`` filters on is not looked at: the user has chosen those rows.
    ``advice`` keeps each column's ``where`` line, so that it is worked out once.
    """
    line, cells = row
    chosen = find_columns(table.printed, table.settings.where) if table.settings.where else []
    unclear = []
    for key in ("status", "dead_word", "cancelled", "live"):
        for at in columns.stated.get(key, ()):
            if at not in chosen and (meaning := _liveness(key, cells[at])) == "dead":
                return f"{table.header[at]}: {cells[at]}"
            if at not in chosen and not meaning:
                unclear.append((key, at))
    for key, at in unclear[:1]:
        if at not in advice:
            texts = dict.fromkeys(cells[at] for _, cells in table.rows)
            kept = [text for text in texts if _liveness(key, text) != "dead"][:_MOST_STATUSES]
            advice[at] = table.advice("where", {table.printed[at]: kept})
        table.faults[line] = (
            f"column {table.header[at]}: cannot tell whether '{cells[at]}' is a live trade; "
            f"to value every trade that is not plainly dead, {advice[at]}"
        )
    return ""


def _liveness(key: str, text: str) -> str:
    """Return ``live``, ``dead``, or an empty string if this cell of a ``key`` column is unclear."""
    word = bare_label(text)
    if is_blank(text):
        return "live"
    if key == "status":
        return trade_words.STATUSES.get(word, "")
    if key == "dead_word":
        return "dead" if word in trade_words.PLAINLY_DEAD else "live"
    if answer := trade_words.YES_OR_NO.get(word):
        return "dead" if (answer == "yes") == (key == "cancelled") else "live"
    return ""
