"""Read the pillars of an interest rate curve from a table, and decide what its values are."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import report_unused_columns
from cdoprice.inputs.tables.cells import bare_label, is_blank, keys_by_word
from cdoprice.inputs.tables.curve_layouts import curve_column_key, read_pillar_rows
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import currencies, rate_unit
from cdoprice.inputs.tables.where import where_line
from cdoprice.terms.curve import CURVE_KINDS, TIMES
from cdoprice.terms.dates import is_date, parse_tenor
from cdoprice.terms.numbers import has_unit, is_number
from cdoprice.terms.ranges import RATE, Range

_INSTRUMENTS = keys_by_word(
    {
        "deposit": "m mm d dep depo deposit deposits cash moneymarket libor euribor",
        "swap": "s sw swap swaps irs",
        "overnight swap": "ois",
        "future": "f fut future futures fra",
    }
)
_OTHER_RATES = re.compile(
    r"swaps?|forward|fwd|(?<![a-z])(ois|par|irs|deposits?)(?![a-z])", re.IGNORECASE
)
_CURVE_NAMES = ("curve", "curvename", "curveid")
_YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12}


class Pillars(NamedTuple):
    """A curve as it was read, with an entry in each list for each pillar.

    ``kind`` says what the ``values`` are, such as ``zero_rates``; rates are fractions. ``times``
    are in years, and ``labels`` are the times as they were typed. ``places`` give each pillar's
    file and line. ``instruments`` is empty unless a column names them.
    """

    kind: str
    times: list[float]
    values: list[float]
    labels: list[str]
    places: list[str]
    instruments: list[str]


def read_curve_table(origin: TableSource, kind: str, day: date | None, log: Log) -> Pillars:
    """Return the curve on ``day``. ``kind`` is what the deal says the values are, or is empty."""
    table = read_pillar_rows(origin, day, log)
    columns = {
        curve_column_key(label): position
        for position, label in reversed(list(enumerate(table.labels)))
    }
    # Dates that all differ are the pillars' own. Dates that repeat are valuation dates.
    has_both = "time" in columns and "date" in columns
    if has_both and len(table.rows_by_date(columns["date"])) < len(table.rows):
        table = table.on_date(columns["date"], day)
    time_column = columns.get("time", columns.get("date", 0))
    header_kind = _kind_in_header(table, columns, kind)
    value_column = columns[header_kind] if header_kind else 1
    table = table.without(
        {
            line: "a pillar with no quote was skipped"
            for line, cells in table.rows
            if is_blank(cells[value_column])
        }
    )
    times, labels = _read_times(table, time_column, day)
    values = [table.number(row, value_column, RATE._replace(low=-99)) for row in table.rows]
    # Beside zero rates, a column of instruments says only what they were built from.
    are_zeros = re.search("zero|spot", table.labels[value_column].lower())
    source_columns = [
        position
        for position, label in enumerate(table.labels)
        if are_zeros and bare_label(label) == "source"
    ]
    instruments = _read_instruments(
        table, (time_column, value_column, *table.uses, *source_columns)
    )
    _check_one_curve(table, value_column)
    if not kind and header_kind in ("", "zero_rates") and not are_zeros:
        kind = (
            "swap_rates"
            if instruments
            else _infer_kind(table, value_column, bool(header_kind), times, values)
        )
    kind, unit = kind or header_kind, ""
    if kind != "discount_factors" and (unit := rate_unit(table, value_column)):
        values = [table.number(row, value_column, RATE, unit) for row in table.rows]
    for position in (
        position for position, label in enumerate(table.labels) if curve_column_key(label) == "time"
    ):
        table.uses.setdefault(position, "the time again")
    table.use(time_column, "time")
    table.use(
        value_column, kind.replace("_", " "), None if kind == "discount_factors" else RATE, unit
    )
    if "date" in columns and columns["date"] not in table.uses:
        table.use(columns["date"], "each pillar's date, which its tenor gives too")
    report_unused_columns(table, spellings.CURVE)
    return Pillars(
        kind, times, values, labels, [table.where(line) for line, _ in table.rows], instruments
    )


def _kind_in_header(table: Table, columns: dict[str, int], stated_kind: str) -> str:
    """Return the kind of the column to read, or an empty string if no header names a kind.

    A column that the user names in ``columns`` comes first, and then the kind that the deal states.
    """
    kinds = [kind for kind in CURVE_KINDS if kind in columns]
    declared = [kind for kind in kinds if table.is_declared(columns[kind])]
    if declared:
        return declared[0]
    if stated_kind and stated_kind in columns:
        return stated_kind
    return kinds[0] if kinds else ""


def _check_one_curve(table: Table, column: int) -> None:
    """Refuse a table that stacks several curves, and warn if the column to read is in doubt."""
    position, first_lines = currencies(table, column)
    if len(first_lines) > 1:
        raise table.error(
            "the table holds several currencies' curves; to pick one, "
            + table.advice_to_add(where_line(table, [position])),
            list(first_lines.values())[1],
            position,
        )
    for position, label in enumerate(table.labels):
        names = {cells[position].casefold() for _, cells in table.rows} - {""}
        if bare_label(label) in _CURVE_NAMES and position not in table.uses and len(names) > 1:
            advice = table.advice_to_add(where_line(table, [position]))
            raise table.error(f"the table holds several curves; to pick one, {advice}", 0, position)
    key = curve_column_key(table.labels[column])
    if key and sum(curve_column_key(other) == key for other in table.labels) > 1:
        advice = table.advice("columns", {key: table.printed[column]})
        cause = f"several columns hold a curve, and this one was read; to say so, {advice}"
        table.warn(cause, 0, column)
        others = (
            position
            for position, label in enumerate(table.labels)
            if curve_column_key(label) == key
        )
        table.uses.update(dict.fromkeys(others, "not used"))
    if re.search(r"annual(?!i)|semi|simple|quarterly", table.header[column].lower()):
        table.warn("the deal's key compounding decides how these rates compound", 0, column)


def _infer_kind(
    table: Table, column: int, are_rates: bool, times: list[float], values: list[float]
) -> str:
    """Return whether the values are zero rates or discount factors, when nothing says which."""
    has_rate_unit = table.unit(column) or any(has_unit(c[column]) for _, c in table.rows)
    kind = (
        "zero_rates"
        if are_rates or has_rate_unit
        else _infer_kind_from_values(table, column, times, values)
    )
    if kind == "zero_rates" and (
        word := _OTHER_RATES.search(f"{Path(table.source).name} {table.title}")
    ):
        table.warn(
            f"read as zero rates, though its title says '{word[0]}'; "
            "write rate: {swap_rates: FILE} or {zero_rates: FILE}"
        )
    return kind


def _read_instruments(table: Table, used_columns: tuple[int, ...]) -> list[str]:
    """Return each pillar's instrument if some unused column names them, or else an empty list."""
    for column in (at for at in range(len(table.header)) if at not in used_columns):
        instruments = [_INSTRUMENTS.get(bare_label(cells[column]), "") for _, cells in table.rows]
        if 2 * sum(map(bool, instruments)) > len(instruments):
            for (line, cells), kind in zip(table.rows, instruments, strict=True):
                if kind in ("", "future"):
                    raise table.error(f"'{cells[column]}' is not a deposit or a swap", line, column)
            table.use(column, "deposit or swap")
            return instruments
    return []


def _read_times(table: Table, column: int, day: date | None) -> tuple[list[float], list[str]]:
    """Return the pillars' times in years, and their labels as they were typed."""
    typed = [cells[column] for _, cells in table.rows]
    if all(map(is_number, typed)):
        # The count may stand in one column and its unit in another, as in '6' and 'M'.
        for unit_column in range(len(table.header)):
            if not all(cells[unit_column].isalpha() for _, cells in table.rows):
                continue
            joined = [f"{cells[column]} {cells[unit_column]}" for _, cells in table.rows]
            if None not in map(parse_tenor, joined):
                table.use(unit_column, "the time's unit")
                return [parse_tenor(tenor, day) or 0.0 for tenor in joined], joined
    if not all(map(is_date, typed)):
        unit = re.search(r"day|week|month|[(\[][dwm][)\]]", table.header[column].lower())
        years_per_unit = _YEARS_IN[unit[0].strip("([")[0]] if unit else 1.0
        allowed = Range(0, TIMES.high / years_per_unit)
        times = []
        for row in table.rows:
            time = parse_tenor(row[1][column], day)
            if time is None:
                time = years_per_unit * table.number(row, column, allowed)
            times.append(time)
        return times, typed
    if day is None:
        raise DealError("a curve by dates needs a valuation_date", where=table.source)
    pillars = table.dates(column)
    return [(pillar - day).days / 365 for pillar in pillars], [str(pillar) for pillar in pillars]


def _infer_kind_from_values(
    table: Table, column: int, times: list[float], values: list[float]
) -> str:
    """Tell discount factors, which start near 1, from rates as fractions, which stay near 0."""
    if max(map(abs, values)) < 0.25:
        return "zero_rates"
    if min(values) > 0:
        rates = [
            -np.log(value) / max(time, 0.01) for time, value in zip(times, values, strict=True)
        ]
        if min(rates) > -0.02 and max(rates) < 0.25:
            return "discount_factors"
    raise DealError(
        "cannot tell whether these are discount factors or rates; write "
        "{discount_factors: FILE} or {zero_rates: FILE}, or for rates in percent "
        + table.unit_advice([column], "percent"),
        where=table.source,
    )
