"""Read a table of scenarios. A row holds one or more moves, and a scenario may take several."""

from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.tables.cells import Row, bare_label, is_blank, keys_by_word
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.scenario import (
    AMOUNTS,
    FX_MOVE,
    SPREAD_IN_PERCENT,
    SPREAD_KEYS,
    QuoteMove,
    Scenario,
    add_fx_move,
)

_COLUMNS = {
    "scenario": "scenario scenarioname id",
    "name": "name company ticker",
    "market": "market",
    "tenor": "tenor maturity",
    "strike": "strike",
    "pair": "pair",
    "spread_factor": "spreadfactor",
    "spread_bp": "spread spreadbp",
    "correlation": "correlation",
    "recovery": "recovery",
    "rate_bp": "rate ratebp",
    "default": "default defaults defaultrecovery",
    "fx": "fx",
    "comment": "comment comments description note notes",
}
_MEANINGS = keys_by_word(_COLUMNS)
_NARROWED_BY = {
    **dict.fromkeys(SPREAD_KEYS, ("name", "tenor")),
    "correlation": ("name", "tenor", "strike"),
    "recovery": ("name",),
    "rate_bp": ("tenor",),
    "default": ("name",),
    "fx": ("pair",),
}
"""Each column of moves, and the columns that may say which quotes it moves."""


def read_scenario_table(content: Any, warnings: list[str]) -> list[Scenario]:
    """Return the scenarios of a file or a DataFrame, in the order of their first rows."""
    expected = "columns such as scenario, spread_bp and correlation"
    kind = TableKind("scenarios", _score_header, expected, plain=True)
    table = read_table(TableSource(content), kind, Log(warnings, []))
    columns = _find_columns(table)
    rows_by_name: dict[str, list[Row]] = {}
    for number, row in enumerate(table.rows, start=1):
        name = row[1][columns["scenario"]] if "scenario" in columns else f"scenario {number}"
        if not name:
            raise table.error("give each row its scenario's name", row[0], columns["scenario"])
        rows_by_name.setdefault(name, []).append(row)
    limits.within(len(rows_by_name), limits.SWEEP_POINTS, "scenarios", where=table.source)
    return [_read_scenario(table, columns, name, rows) for name, rows in rows_by_name.items()]


def _score_header(labels: list[str]) -> int:
    meanings = {_MEANINGS.get(bare_label(label)) for label in labels} - {None}
    return len(meanings) + bool(meanings & _NARROWED_BY.keys())


def _find_columns(table: Table) -> dict[str, int]:
    """Return the column of each meaning. An unknown column is an error, as it may be a move."""
    words = [bare_label(label) for label in table.labels]
    has_scenario = any(_MEANINGS.get(word) == "scenario" for word in words)
    columns: dict[str, int] = {}
    for column, word in enumerate(words):
        meaning = "scenario" if word == "name" and not has_scenario else _MEANINGS.get(word)
        if meaning is None:
            raise table.error(f"it is not known; {suggestion(word, _COLUMNS)}", 0, column)
        if meaning in columns and meaning != "comment":
            raise table.error(f"it repeats {table.header[columns[meaning]]}", 0, column)
        columns[meaning] = column
    if not columns.keys() & _NARROWED_BY.keys():
        raise DealError("no column moves anything; add one such as spread_bp", where=table.source)
    return columns


def _read_scenario(table: Table, columns: dict[str, int], name: str, rows: list[Row]) -> Scenario:
    """Return the scenario that these rows make together."""
    amounts: dict[str, Any] = {}
    moves: list[QuoteMove] = []
    defaults: dict[str, float] = {}
    fx: dict[str, float] = {}
    lines: dict[object, int] = {}
    markets = set()
    for row in rows:
        line = row[0]
        cells = {key: row[1][at] for key, at in columns.items() if not is_blank(row[1][at])}
        keys = _check_row(table, columns, cells, line)
        if keys != ["fx"]:
            markets.add(cells.get("market"))
        if len(markets) > 1:
            raise table.error(f"the rows of {name} must share one market", line, columns["market"])
        tenor = table.maturity(row, columns["tenor"]) if "tenor" in cells else None
        strike = table.number(row, columns["strike"], FRACTION) if "strike" in cells else None
        for key in keys:
            column = columns[key]
            target = (key, cells.get("name", "").casefold(), tenor, strike, cells.get("pair"))
            if lines.setdefault(target, line) != line:
                raise table.error(
                    f"{name} also has this move at line {lines[target]}", line, column
                )
            in_percent = cells[key].endswith("%") or table.unit(column) == "%"
            if key == "default":
                defaults[cells["name"]] = table.number(row, column, FRACTION)
            elif key == "fx":
                fx_move = table.number(row, column, FX_MOVE)
                try:
                    add_fx_move(fx, cells["pair"], fx_move, in_percent)
                except ValueError as error:
                    raise table.error(str(error), line, column) from None
            elif key in SPREAD_KEYS and in_percent:
                raise table.error(SPREAD_IN_PERCENT, line, column)
            elif cells.keys() & _NARROWED_BY[key]:
                amount, where = table.number(row, column, AMOUNTS[key]), table.where(line)
                moves.append(QuoteMove(key, amount, where, cells.get("name"), tenor, strike))
            else:
                amounts[key] = table.number(row, column, AMOUNTS[key])
    where, market = table.where(rows[0][0]), next(iter(markets), None)
    return Scenario(
        name, where, **amounts, defaults=defaults, moves=tuple(moves), market=market, fx=fx
    )


def _check_row(
    table: Table, columns: dict[str, int], cells: dict[str, str], line: int
) -> list[str]:
    """Return the row's columns of moves, once its name, tenor, strike and pair suit them all."""
    keys = [key for key in _NARROWED_BY if key in cells]
    for label in (label for label in ("name", "tenor", "strike", "pair") if label in cells):
        if not keys:
            raise table.error("the row has no move", line, columns[label])
        for key in keys:
            if label not in _NARROWED_BY[key]:
                cause = f"it does not move by {label}; give it a row of its own"
                raise table.error(cause, line, columns[key])
    for key, label in (("default", "name"), ("fx", "pair")):
        if key in cells and label not in cells:
            header = "Company" if key == "default" else "Pair"
            raise table.error(f"it needs a {label} in a column {header}", line, columns[key])
    return keys
