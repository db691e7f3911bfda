"""``portfolio.file``: a table with a row for each name, or for each name and tenor."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import numpy as np

from cdoprice import limits
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import report_unused_columns
from cdoprice.inputs.tables.cells import Row, is_blank
from cdoprice.inputs.tables.pool_columns import (
    POOL,
    Columns,
    check_other_columns,
    is_lgd,
    pool_columns,
)
from cdoprice.inputs.tables.pool_convention import apply_convention
from cdoprice.inputs.tables.pool_history import HISTORY, spreads_of_day
from cdoprice.inputs.tables.pool_names import (
    check_one_curve_each,
    pick_listed_names,
    report_names_filtered_out,
    rows_of_day,
    with_ticker_tenors,
)
from cdoprice.inputs.tables.pool_rows import rows_by_name, without_labelled_totals, without_sums
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import (
    check_amounts,
    coupon_unit,
    fraction_unit,
    spread_unit,
    upfront_unit,
)
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import Maturity, date_order, tenor_label
from cdoprice.terms.ranges import CREDIT, PER_NAME

_WORDS = {
    "spread_bp": "par spread",
    "conventional_spread_bp": "conventional spread",
    "coupon_bp": "coupon",
}
Cells = dict[Maturity | None, tuple[Row, int]]
"""The row and the column of each of one name's quotes, by tenor."""


def read_pool_table(
    origin: TableSource,
    overridden: Collection[str],
    defaulted: Collection[str],
    listed_names: Sequence[str],
    day: date | None,
    log: Log,
) -> dict[str, Any]:
    """Return the table's columns by portfolio key. A missing quote is NaN.

    ``overridden`` are the keys that the deal sets itself, which are left out. ``listed_names`` are
    the deal's own ``names``, which pick the rows and give their order.
    """
    table = read_table(origin, POOL, log, other=HISTORY)
    if table.kind == HISTORY.name:
        table = spreads_of_day(table, day)
    columns = pool_columns(table, overridden)
    most = POOL.most_rows(list(table.labels))
    if len(table.rows) > most * 1.01:  # The margin leaves room for rows of totals.
        limits.within(len(table.rows), most, "rows", where=table.source)
    table = without_labelled_totals(table, columns, defaulted)
    table = with_ticker_tenors(table, columns)
    dates = columns.pop("date", {}).get(None)
    if dates is not None:
        if day is None:
            # Report a faulty column first: that helps more than a request for a valuation date.
            for key in columns.keys() & {"recovery", "nominal"}:
                _per_name(table, [[row] for row in table.rows], key, columns[key][None])
        table = rows_of_day(table, columns, dates, day)
    assumed = apply_convention(table, columns, overridden)
    kind = next((key for key in CREDIT if key in columns), "")
    if {"conventional_spread_bp", "upfront"}.isdisjoint([kind] if kind else overridden):
        columns.pop("coupon_bp", None)
    tenors = _tenor_column(table, columns, kind)
    long = tenors is not None and "names" in columns and len({c[tenors] for _, c in table.rows}) > 1
    names = rows_by_name(table, columns) if long else [[row] for row in table.rows]
    picked = pick_listed_names(table, columns, names, listed_names) if listed_names else None
    check_one_curve_each(
        table._replace(rows=[r for rows in picked or names for r in rows]), columns
    )
    if not picked:
        report_names_filtered_out(table, columns, dates)
    names = picked or without_sums(table, columns, names, defaulted)
    limits.within(len(names), limits.NAMES, "names", where=table.source)
    table = table._replace(rows=[row for rows in names for row in rows])
    found: dict[str, Any] = {
        **assumed,
        "companies": len(names),
        "lines": [table.where(rows[0][0]) for rows in names],
    }
    for key, places in columns.items():
        if key == "names":
            found[key] = _names(table, names, places[None])
        elif key == kind:
            found |= _quotes(table, names, kind, places, tenors)
        else:
            found[key] = _per_name(table, names, key, places[None])
    check_other_columns(table, list(columns[kind].values()) if kind else [])
    if "nominal" in columns:
        check_amounts(table, columns["nominal"][None])
    report_unused_columns(table, spellings.POOL)
    return found


def _tenor_column(table: Table, columns: Columns, kind: str) -> int | None:
    """It belongs to the quotes, if their header names none. So does Maturity, if names repeat."""
    tenor, maturity = (columns.pop(key, {}).get(None) for key in ("tenor", "maturity"))
    if None not in columns.get(kind, {}):
        return None
    if tenor is None and maturity is not None:
        names = (
            [cells[columns["names"][None]] for _, cells in table.rows] if "names" in columns else []
        )
        if len(set(names)) == len(names):
            name = table.header[maturity]
            advice = table.advice("columns", {"tenor": name})
            table.warn(f"the column '{name}' is not used; if it is the quotes' maturity, {advice}")
            table.use(maturity, "not used")
            return None
    return maturity if tenor is None else tenor


def _names(table: Table, names: list[list[Row]], column: int) -> list[str]:
    table.use(column, "name")
    found = [rows[0][1][column] or f"row {rows[0][0]}" for rows in names]
    name, count = Counter(found).most_common(1)[0]
    if count > 1:
        table.warn(f"{name} has {count} rows; each is a name of its own")
    return found


def _per_name(table: Table, names: list[list[Row]], key: str, column: int) -> Floats:
    allowed, values = PER_NAME[key], []
    unit = fraction_unit(table, column) if allowed.fraction else ""
    unit = coupon_unit(table, column) if key == "coupon_bp" else unit
    is_loss = key == "recovery" and is_lgd(table, column)
    table.use(column, "loss given default" if is_loss else _WORDS.get(key, key), allowed, unit)
    for first, *others in names:
        values.append(table.number(first, column, allowed, unit))
        for row in others:
            if (
                row[1][column] not in ("", first[1][column])
                and table.number(row, column, allowed, unit) != values[-1]
            ):
                raise table.error(
                    f"differs from this name's {first[1][column]} above", row[0], column
                )
    return np.round(1 - np.array(values), 15) if is_loss else np.array(values)


def _quotes(
    table: Table,
    names: list[list[Row]],
    kind: str,
    places: dict[Maturity | None, int],
    tenors: int | None,
) -> dict[str, Any]:
    allowed = PER_NAME[kind]
    unit = upfront_unit(table, places.values()) if kind == "upfront" else ""
    unit = spread_unit(table, places.values()) if allowed.per_unit > 1 else unit
    for tenor, column in places.items():
        when = "" if tenor is None else f" at {tenor_label(tenor)}"
        table.use(column, _WORDS.get(kind, kind) + when, allowed, unit)
    if tenors is None:
        cells = [{tenor: (rows[0], column) for tenor, column in places.items()} for rows in names]
    else:
        cells = _long_cells(table, names, places[None], tenors)
    pillars = list(dict.fromkeys(tenor for own in cells for tenor in own)) or [None]
    limits.within(len(pillars), limits.TENORS, "tenors", where=table.source)
    quotes = np.full((len(names), len(pillars)), np.nan)
    for name, own in enumerate(cells):
        for at, tenor in enumerate(pillars):
            if tenor in own:
                row, column = own[tenor]
                if not is_blank(row[1][column]):
                    quotes[name, at] = table.number(row, column, allowed, unit)
    gaps = np.argwhere(np.isnan(quotes) & ~np.isnan(quotes).all(axis=1, keepdims=True))
    if len(gaps):
        name, at = gaps[0]
        column = places.get(pillars[at], next(iter(places.values())))
        if kind == "intensity":
            raise table.error("an intensity is needed at every tenor", names[name][0][0], column)
        table.warn(
            f"no quote, so this curve skips the tenor ({len(gaps)} missing quotes in all)",
            names[name][0][0],
            column,
        )
    return {kind: quotes[:, 0]} if pillars == [None] else {kind: quotes, "tenors": pillars}


def _long_cells(table: Table, names: list[list[Row]], column: int, tenors: int) -> list[Cells]:
    table.use(tenors, "tenor")
    order, known = date_order(cells[tenors] for _, cells in table.rows), dict[str, Maturity]()
    found: list[Cells] = [{} for _ in names]
    for own, rows in zip(found, names, strict=True):
        for row in (row for row in rows if not is_blank(row[1][column])):
            if (text := row[1][tenors]) not in known:
                known[text] = table.maturity(row, tenors, order)
            first, _ = own.setdefault(known[text], (row, column))
            if first is not row:
                raise table.error(
                    f"this name has a {text} quote at {table.where(first[0])} too", row[0], tenors
                )
    return found
