"""Which names make up the pool: those of the day, those that the deal lists, one curve each."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date

from cdoprice.errors import DealError, near_miss
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import ignore_advice
from cdoprice.inputs.tables.cells import Row, bare_label
from cdoprice.inputs.tables.pool_columns import Columns, name_columns
from cdoprice.inputs.tables.settings import find_columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tickers import parse_ticker
from cdoprice.inputs.tables.where import where_line
from cdoprice.notices import counted, listed
from cdoprice.terms.ranges import CREDIT


def with_ticker_tenors(table: Table, columns: Columns) -> Table:
    """Return the table with a Tenor column, if only its names' tickers give the quotes' tenors."""
    has_tenors = "tenor" in columns or any(None not in columns[k] for k in columns.keys() & CREDIT)
    if has_tenors or "maturity" in columns or "names" not in columns:
        return table
    names = columns["names"][None]
    if not parse_ticker(table.rows[0][1][names]):
        return table
    tickers = {cells[names]: parse_ticker(cells[names]) for _, cells in table.rows}
    curves = {text: ticker.curve for text, ticker in tickers.items() if ticker and ticker.tenor}
    if len(curves) < len(tickers):
        return table
    # A curve that is quoted at one tenor keeps its whole ticker as its name.
    is_long = len(set(curves.values())) < len(curves)
    rows = []
    for line, cells in table.rows:
        ticker = tickers[cells[names]]
        assert ticker
        name = ticker.curve if is_long else cells[names]
        rows.append((line, [*cells[:names], name, *cells[names + 1 :], ticker.tenor]))
    columns["tenor"] = {None: len(table.header)}
    return table.with_column("Tenor", rows)


def rows_of_day(table: Table, columns: Columns, dates: int, day: date | None) -> Table:
    """Return the day's rows, plus a row with no quote for each name that has only earlier ones.

    Such a name has not left the pool merely because nobody quoted it, so ``portfolio.unquoted``
    decides what becomes of it. Its row keeps its latest nominal and recovery.
    """
    today = table.on_date(dates, day)
    if "names" not in columns or day is None or len(today.rows) == len(table.rows):
        return today
    names = columns["names"][None]
    present = {cells[names].casefold() for _, cells in today.rows} | {""}
    by_date = table.rows_by_date(dates)
    appearances = table.derive(("names", names), lambda: _dates_by_name(by_date, names))
    earlier: dict[date, list[Row]] = {}
    later = []
    for name, name_days in appearances.items():
        if name.casefold() in present:
            continue
        if days_before := bisect_left(name_days, day):
            last_day = name_days[days_before - 1]
            earlier[last_day] = by_date[last_day]
        else:
            later.append(name)
    kept = {at for key, places in columns.items() if key not in CREDIT for at in places.values()}
    rows = list(today.rows)
    for earlier_day in sorted(earlier, reverse=True):
        following = None
        for line, cells in reversed(earlier[earlier_day]):
            if (name := cells[names].casefold()) not in present:
                present.add(name)
                order = [row[1][names].casefold() for row in rows]
                blanked = [cell if at in kept else "" for at, cell in enumerate(cells)]
                rows.insert(order.index(following) if following else len(rows), (line, blanked))
                table.skip(
                    line,
                    f"{cells[names]} has no row on {day}",
                    warn=CREDIT.keys().isdisjoint(columns),
                )
            following = name or following
    if joining := [name for name in later if name.casefold() not in present]:
        table.skip(0, f"{listed(joining)}: no row until after {day}, so not in the pool")
    return today._replace(rows=rows)


def _dates_by_name(by_date: dict[date, list[Row]], names: int) -> dict[str, list[date]]:
    """Return the dates on which each name has a row, in order."""
    appearances: dict[str, list[date]] = {}
    for day, rows in by_date.items():
        for _, cells in rows:
            appearances.setdefault(cells[names], []).append(day)
    return appearances


def pick_listed_names(
    table: Table, columns: Columns, names: list[list[Row]], listed_names: Sequence[str]
) -> list[list[Row]] | None:
    """Return the rows of the names that the deal lists, in its order.

    Returns None if the list only labels the rows, because the table has none of its names.
    """
    if "names" not in columns:
        return None
    for column in dict.fromkeys((columns["names"][None], *name_columns(table))):
        by_name: dict[str, list[list[Row]]] = {}
        for rows in names:
            by_name.setdefault(rows[0][1][column].casefold(), []).append(rows)
        if any(name.casefold() in by_name for name in listed_names):
            break
    else:
        column = columns["names"][None]
        table.warn(
            "none of the deal's names is in this table, so they label its rows in order; "
            f"to say so, {ignore_advice(table, [column])}"
        )
        return None
    for name in listed_names:
        if name.casefold() not in by_name:
            hint = near_miss(name, (rows[0][1][column] for rows in names))
            advice = hint or f"to label the rows in order, {ignore_advice(table, [column])}"
            raise DealError(
                f"has no row for {name}, which is in names; {advice}", where=table.source
            )
    # A name may be listed twice. Rows beyond its count go last, where the count of names fails.
    keys = [name.casefold() for name in listed_names]
    picked = [by_name[key].pop(0) for key in keys if by_name[key]]
    picked += [rows for key in dict.fromkeys(keys) for rows in by_name[key]]
    if len(picked) < len(names):
        unlisted = counted(len(names) - len(picked), "name")
        table.skip(0, f"{unlisted} that the deal does not list", warn=False)
    return picked


def check_one_curve_each(table: Table, columns: Columns) -> None:
    """Raise if a name has rows for several tiers, currencies or restructuring clauses."""
    keys = _curve_keys(table)
    for at in keys:
        table.uses.setdefault(at, "a label, the same in all of a name's rows")
    if "names" not in columns or not keys:
        return
    first_values: dict[tuple[str, int], str] = {}
    differences, name = [], ""
    for line, cells in table.rows:
        name = cells[columns["names"][None]] or name
        for at in (at for at in keys if cells[at]):
            first = first_values.setdefault((name.casefold(), at), cells[at])
            if first.casefold() != cells[at].casefold():
                differences.append((line, at, f"{name} has rows for both {first} and {cells[at]}"))
    if differences:
        line, column, cause = differences[0]
        differing = sorted({at for _, at, _ in differences})
        advice = table.advice_to_add(where_line(table, differing))
        raise table.error(f"{cause}; to keep one curve for each name, {advice}", line, column)


def report_names_filtered_out(
    table: Table, columns: Columns, dates: int | None, all_days: Table
) -> None:
    """Warn of a name that ``where`` leaves with no row because it trades on other terms.

    ``table`` has the rows of one date, and ``all_days`` those of every date.
    """
    filters = find_columns(table.printed, table.settings.where)
    if "names" not in columns or not filters or not set(filters) <= set(_curve_keys(table)):
        return
    names = columns["names"][None]

    def group_by_date() -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for _, cells in table.filtered_out:
            groups.setdefault("" if dates is None else cells[dates], []).append(cells[names])
        return groups

    left_out = all_days.derive("filtered out", group_by_date)
    days = dict.fromkeys("" if dates is None else cells[dates] for _, cells in table.rows)
    kept = {cells[names] for _, cells in table.rows} | {""}
    if lost := dict.fromkeys(n for day in days for n in left_out.get(day, ()) if n not in kept):
        table.warn(f"{listed(lost)}: no row passes where, so not in the pool")


def _curve_keys(table: Table) -> list[int]:
    labels = enumerate(table.labels)
    return [at for at, label in labels if spellings.CURVE_KEYS.meaning(bare_label(label))]
