"""An interest rate curve in a table with a header, or in two bare columns."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import report_unused_columns
from cdoprice.inputs.tables.cells import bare_label, by_word, is_blank
from cdoprice.inputs.tables.curve_layouts import curve_column_key, read_pillar_rows
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.units import currencies, rate_unit
from cdoprice.inputs.tables.where import where_line
from cdoprice.terms.curve import CURVE_KINDS, TIMES
from cdoprice.terms.dates import is_date, parse_tenor
from cdoprice.terms.numbers import has_unit, is_number
from cdoprice.terms.ranges import RATE, Range

_INSTRUMENTS = by_word(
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
    """``labels`` are the times as typed. ``instruments`` is empty unless a column gives them."""

    kind: str
    times: list[float]
    values: list[float]
    labels: list[str]
    places: list[str]
    instruments: list[str]


def read_curve_table(origin: TableSource, kind: str, day: date | None, log: Log) -> Pillars:
    """``kind`` is the one that the deal states, if it does."""
    table = read_pillar_rows(origin, day, log)
    columns = {curve_column_key(label): at for at, label in reversed(list(enumerate(table.labels)))}
    # Dates that all differ are the pillars' own. Dates that repeat are valuation dates.
    has_both = "time" in columns and "date" in columns
    if has_both and len(set(table.dates(columns["date"]))) < len(table.rows):
        table = table.on_date(columns["date"], day)
    when = columns.get("time", columns.get("date", 0))
    header_kind = _kind_in_header(table, columns, kind)
    column = columns[header_kind] if header_kind else 1
    table = table.without(
        {
            line: "a pillar with no quote was skipped"
            for line, cells in table.rows
            if is_blank(cells[column])
        }
    )
    times, labels = _times(table, when, day)
    values = [table.number(row, column, RATE._replace(low=-99)) for row in table.rows]
    # Beside zero rates, a column of instruments says only what they were built from.
    are_zeros = re.search("zero|spot", table.labels[column].lower())
    sources = [
        at for at, label in enumerate(table.labels) if are_zeros and bare_label(label) == "source"
    ]
    instruments = _instruments(table, (when, column, *table.uses, *sources))
    _check_one_curve(table, column)
    if not kind and header_kind in ("", "zero_rates") and not are_zeros:
        kind = (
            "swap_rates"
            if instruments
            else _unstated_kind(table, column, bool(header_kind), times, values)
        )
    kind, unit = kind or header_kind, ""
    if kind != "discount_factors" and (unit := rate_unit(table, column)):
        values = [table.number(row, column, RATE, unit) for row in table.rows]
    for at in (at for at, label in enumerate(table.labels) if curve_column_key(label) == "time"):
        table.uses.setdefault(at, "the time again")
    table.use(when, "time")
    table.use(column, kind.replace("_", " "), None if kind == "discount_factors" else RATE, unit)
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
    at, seen = currencies(table, column)
    if len(seen) > 1:
        raise table.error(
            "the table holds several currencies' curves; to pick one, "
            + table.advice_to_add(where_line(table, [at])),
            list(seen.values())[1],
            at,
        )
    for at, label in enumerate(table.labels):
        names = {cells[at].casefold() for _, cells in table.rows} - {""}
        if bare_label(label) in _CURVE_NAMES and at not in table.uses and len(names) > 1:
            advice = table.advice_to_add(where_line(table, [at]))
            raise table.error(f"the table holds several curves; to pick one, {advice}", 0, at)
    key = curve_column_key(table.labels[column])
    if key and sum(curve_column_key(other) == key for other in table.labels) > 1:
        advice = table.advice("columns", {key: table.printed[column]})
        cause = f"several columns hold a curve, and this one was read; to say so, {advice}"
        table.warn(cause, 0, column)
        others = (at for at, label in enumerate(table.labels) if curve_column_key(label) == key)
        table.uses.update(dict.fromkeys(others, "not used"))
    if re.search(r"annual(?!i)|semi|simple|quarterly", table.header[column].lower()):
        table.warn("the deal's key compounding decides how these rates compound", 0, column)


def _unstated_kind(
    table: Table, column: int, are_rates: bool, times: list[float], values: list[float]
) -> str:
    marked = table.unit(column) or any(has_unit(c[column]) for _, c in table.rows)
    kind = "zero_rates" if are_rates or marked else _bare_kind(table, column, times, values)
    if kind == "zero_rates" and (
        word := _OTHER_RATES.search(f"{Path(table.source).name} {table.title}")
    ):
        table.warn(
            f"read as zero rates, though its title says '{word[0]}'; "
            "write rate: {swap_rates: FILE} or {zero_rates: FILE}"
        )
    return kind


def _instruments(table: Table, taken: tuple[int, ...]) -> list[str]:
    for column in (at for at in range(len(table.header)) if at not in taken):
        found = [_INSTRUMENTS.get(bare_label(cells[column]), "") for _, cells in table.rows]
        if 2 * sum(map(bool, found)) > len(found):
            for (line, cells), kind in zip(table.rows, found, strict=True):
                if kind in ("", "future"):
                    raise table.error(f"'{cells[column]}' is not a deposit or a swap", line, column)
            table.use(column, "deposit or swap")
            return found
    return []


def _times(table: Table, column: int, day: date | None) -> tuple[list[float], list[str]]:
    """In years, and as they were typed."""
    typed = [cells[column] for _, cells in table.rows]
    if all(map(is_number, typed)):
        # The count may stand in one column and its unit in another, as in '6' and 'M'.
        for at in range(len(table.header)):
            if not all(cells[at].isalpha() for _, cells in table.rows):
                continue
            joined = [f"{cells[column]} {cells[at]}" for _, cells in table.rows]
            if None not in map(parse_tenor, joined):
                table.use(at, "the time's unit")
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


def _bare_kind(table: Table, column: int, times: list[float], values: list[float]) -> str:
    """Discount factors start near 1 and drift from it; rates as fractions stay near 0."""
    if max(map(abs, values)) < 0.25:
        return "zero_rates"
    if min(values) > 0:
        rates = [-np.log(v) / max(t, 0.01) for t, v in zip(times, values, strict=True)]
        if min(rates) > -0.02 and max(rates) < 0.25:
            return "discount_factors"
    raise DealError(
        "cannot tell whether these are discount factors or rates; write "
        "{discount_factors: FILE} or {zero_rates: FILE}, or for rates in percent "
        + table.unit_advice([column], "percent"),
        where=table.source,
    )
