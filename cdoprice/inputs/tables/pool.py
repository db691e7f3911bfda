"""Read a pool from a table with a row for each name, or for each name and tenor."""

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
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.units import (
    check_amounts,
    coupon_unit,
    fraction_unit,
    spread_unit,
    upfront_unit,
)
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import Maturity, date_order, tenor_label
from cdoprice.terms.labels import folded
from cdoprice.terms.ranges import CREDIT, PER_NAME

_DESCRIPTIONS = {
    "spread_bp": "par spread",
    "conventional_spread_bp": "conventional spread",
    "coupon_bp": "coupon",
}
_NO_RECOVERY = (
    "; no column gives recoveries, so they are 40% unless you name one with "
    "columns: {recovery: YOUR HEADER}"
)
QuoteCells = dict[Maturity | None, tuple[Row, int]]
"""The row and the column of each of one name's quotes, by tenor."""


def read_pool_table(
    table: Table,
    overridden: Collection[str],
    defaulted: Collection[str],
    listed_names: Sequence[str],
    day: date | None,
) -> dict[str, Any]:
    """Return the table's columns by portfolio key. A missing quote is NaN.

    ``overridden`` are the keys that the deal sets itself, which are left out. ``listed_names`` are
    the deal's own ``names``, which pick the rows and give their order.
    """
    if table.kind == HISTORY.name:
        table = spreads_of_day(table, day)
    columns = pool_columns(table, overridden)
    row_limit = POOL.most_rows(list(table.labels))
    if len(table.rows) > row_limit * 1.01:  # The margin leaves room for rows of totals.
        limits.within(len(table.rows), row_limit, "rows", where=table.source)
    table, columns = _keep_companies(table, columns, overridden, defaulted)
    all_days, date_column = table, columns.pop("date", {}).get(None)
    if date_column is not None:
        if day is None:
            # Report a faulty column first: that helps more than a request for a valuation date.
            for key in columns.keys() & {"recovery", "nominal"}:
                _read_per_name(table, [[row] for row in table.rows], key, columns[key][None])
        table = rows_of_day(table, columns, date_column, day)
    sector_column = columns.pop("sector", {}).get(None)
    assumed = apply_convention(table, columns, overridden)
    quote_kind = next((key for key in CREDIT if key in columns), "")
    if {"conventional_spread_bp", "upfront"}.isdisjoint([quote_kind] if quote_kind else overridden):
        columns.pop("coupon_bp", None)
    tenor_column = _find_tenor_column(table, columns, quote_kind)
    is_long_layout = (
        tenor_column is not None
        and "names" in columns
        and len({cells[tenor_column] for _, cells in table.rows}) > 1
    )
    name_rows = rows_by_name(table, columns) if is_long_layout else [[row] for row in table.rows]
    picked = pick_listed_names(table, columns, name_rows, listed_names) if listed_names else None
    check_one_curve_each(
        table._replace(rows=[row for rows in picked or name_rows for row in rows]), columns
    )
    if not picked:
        report_names_filtered_out(table, columns, date_column, all_days)
    name_rows = picked or without_sums(table, columns, name_rows, defaulted)
    limits.within(len(name_rows), limits.NAMES, "names", where=table.source)
    table = table._replace(rows=[row for rows in name_rows for row in rows])
    portfolio: dict[str, Any] = {
        **assumed,
        "companies": len(name_rows),
        "lines": [table.where(rows[0][0]) for rows in name_rows],
    }
    for key, by_tenor in columns.items():
        if key == "names":
            portfolio[key] = _read_names(table, name_rows, by_tenor[None])
        elif key == quote_kind:
            portfolio |= _read_quotes(table, name_rows, quote_kind, by_tenor, tenor_column)
        else:
            portfolio[key] = _read_per_name(table, name_rows, key, by_tenor[None])
    if sector_column is not None:
        portfolio["sector"] = _read_sectors(table, name_rows, sector_column)
    check_other_columns(table, list(columns[quote_kind].values()) if quote_kind else [])
    if "nominal" in columns:
        check_amounts(table, columns["nominal"][None])
    has_recovery = "recovery" in columns or "recovery" in overridden
    report_unused_columns(table, spellings.POOL, "" if has_recovery else _NO_RECOVERY)
    return portfolio


def _keep_companies(
    table: Table, columns: Columns, overridden: Collection[str], defaulted: Collection[str]
) -> tuple[Table, Columns]:
    """Return the table without its totals and with any tenors that tickers give, and its columns.

    This takes a pass over the rows of every date, so a history does it once.
    """

    def clean() -> tuple[Table, Columns]:
        companies = without_labelled_totals(table, columns, defaulted)
        return with_ticker_tenors(companies, columns), columns

    key = ("companies", frozenset(overridden), frozenset(defaulted))
    cleaned, cleaned_columns = table.derive(key, clean)
    is_stacked = table.stack is not None and table.stack.rows is table.rows
    stack = table.stack._replace(rows=cleaned.rows) if table.stack and is_stacked else None
    cleaned = cleaned._replace(uses=table.uses, skipped=table.skipped, stack=stack)
    return cleaned, dict(cleaned_columns)


def _find_tenor_column(table: Table, columns: Columns, kind: str) -> int | None:
    """Return the column that gives each quote's tenor, or None, and remove it from ``columns``.

    It is needed only if the header of the quotes names no tenor. A Maturity column serves if names
    repeat.
    """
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


def _read_names(table: Table, name_rows: list[list[Row]], column: int) -> list[str]:
    """Return each company's name, with a warning if one appears more than once."""
    table.use(column, "name")
    names = [rows[0][1][column] or f"row {rows[0][0]}" for rows in name_rows]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        table.warn(f"{name} has {count} rows; each is a name of its own")
    return names


def _read_sectors(table: Table, name_rows: list[list[Row]], column: int) -> list[str]:
    """Return each company's sector, which is empty if its rows give none, or two.

    That is no error yet, because most deals do not use the sectors.
    """
    table.use(column, "sector")
    sectors = []
    for rows in name_rows:
        labels = [cells[column] for _, cells in rows if not is_blank(cells[column])]
        sectors.append(labels[0] if len(set(map(folded, labels))) == 1 else "")
    return sectors


def _read_per_name(table: Table, name_rows: list[list[Row]], key: str, column: int) -> Floats:
    """Return a column that has one value for each name, such as its recovery.

    If a name has several rows, they must agree.
    """
    allowed, values = PER_NAME[key], []
    unit = fraction_unit(table, column) if allowed.fraction else ""
    unit = coupon_unit(table, column) if key == "coupon_bp" else unit
    is_loss = key == "recovery" and is_lgd(table, column)
    table.use(
        column, "loss given default" if is_loss else _DESCRIPTIONS.get(key, key), allowed, unit
    )
    by_text: dict[str, float] = {}
    for first, *others in name_rows:
        if (text := first[1][column]) not in by_text or column in table.asks:
            by_text[text] = table.number(first, column, allowed, unit)
        values.append(by_text[text])
        for row in others:
            if (
                row[1][column] not in ("", first[1][column])
                and table.number(row, column, allowed, unit) != values[-1]
            ):
                raise table.error(
                    f"differs from this name's {first[1][column]} above", row[0], column
                )
    return np.round(1 - np.array(values), 15) if is_loss else np.array(values)


def _read_quotes(
    table: Table,
    name_rows: list[list[Row]],
    kind: str,
    by_tenor: dict[Maturity | None, int],
    tenor_column: int | None,
) -> dict[str, Any]:
    """Return the quotes as ``[name, tenor]`` with their tenors, or else as ``[name]``."""
    allowed = PER_NAME[kind]
    unit = upfront_unit(table, by_tenor.values()) if kind == "upfront" else ""
    unit = spread_unit(table, by_tenor.values()) if allowed.per_unit > 1 else unit
    for tenor, column in by_tenor.items():
        when = "" if tenor is None else f" at {tenor_label(tenor)}"
        table.use(column, _DESCRIPTIONS.get(kind, kind) + when, allowed, unit)
    if tenor_column is None and None not in by_tenor:
        rows = [rows[0] for rows in name_rows]
        curves = [table.plain_numbers(rows, column, allowed, unit) for column in by_tenor.values()]
        if len(complete := [curve for curve in curves if curve is not None]) == len(curves):
            return {kind: np.column_stack(complete), "tenors": list(by_tenor)}
    if tenor_column is None:
        cells = [
            {tenor: (rows[0], column) for tenor, column in by_tenor.items()} for rows in name_rows
        ]
    else:
        cells = _find_long_layout_cells(table, name_rows, by_tenor[None], tenor_column)
    pillars = list(dict.fromkeys(tenor for name_cells in cells for tenor in name_cells)) or [None]
    limits.within(len(pillars), limits.TENORS, "tenors", where=table.source)
    quotes = np.full((len(name_rows), len(pillars)), np.nan)
    for name, name_cells in enumerate(cells):
        for pillar, tenor in enumerate(pillars):
            if tenor in name_cells:
                row, column = name_cells[tenor]
                if not is_blank(row[1][column]):
                    quotes[name, pillar] = table.number(row, column, allowed, unit)
    gaps = np.argwhere(np.isnan(quotes) & ~np.isnan(quotes).all(axis=1, keepdims=True))
    if len(gaps):
        name, pillar = gaps[0]
        column = by_tenor.get(pillars[pillar], next(iter(by_tenor.values())))
        if kind == "intensity":
            raise table.error(
                "an intensity is needed at every tenor", name_rows[name][0][0], column
            )
        table.warn(
            f"no quote, so this curve skips the tenor ({len(gaps)} missing quotes in all)",
            name_rows[name][0][0],
            column,
        )
    return {kind: quotes[:, 0]} if pillars == [None] else {kind: quotes, "tenors": pillars}


def _find_long_layout_cells(
    table: Table, name_rows: list[list[Row]], column: int, tenor_column: int
) -> list[QuoteCells]:
    """Return where each name's quotes are, in a table with a row for each name and tenor."""
    table.use(tenor_column, "tenor")
    order, parsed_tenors = (
        date_order(cells[tenor_column] for _, cells in table.rows),
        dict[str, Maturity](),
    )
    quote_cells: list[QuoteCells] = [{} for _ in name_rows]
    for name_cells, rows in zip(quote_cells, name_rows, strict=True):
        for row in (row for row in rows if not is_blank(row[1][column])):
            if (text := row[1][tenor_column]) not in parsed_tenors:
                parsed_tenors[text] = table.maturity(row, tenor_column, order)
            first, _ = name_cells.setdefault(parsed_tenors[text], (row, column))
            if first is not row:
                raise table.error(
                    f"this name has a {text} quote at {table.where(first[0])} too",
                    row[0],
                    tenor_column,
                )
    return quote_cells
