"""Interest rate curves: inline, in a table with a header, or in two bare columns."""

import re
from datetime import date

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.files import read_text
from cdoprice.inputs.node import Node
from cdoprice.inputs.numbers import decimal_mark, has_unit, is_number
from cdoprice.inputs.tables.table import Table, header_unit, read_table
from cdoprice.terms.curve import CURVE_KINDS, Curve
from cdoprice.terms.dates import is_date, parse_tenor
from cdoprice.terms.ranges import RATE, Range

_COLUMNS = {
    "discount_factors": r"(discount|disc)(factors?)?|dfs?|zc|factor|bt?",
    "swap_rates": r"(ois|swap|par|parswap|oisswap)(rates?)?",
    "zero_rates": r"(zero|spot|zerocoupon|interest)(rates?)?|rates?|yield|r",
    "time": r"tenors?|terms?|times?|maturity(date)?|pillar|years?|months?|days?|t",
    "date": r"(asof|valuation|trade|curve)?date|asof",
}
_TIMES = Range(0, 100)
_YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12}


def _meaning(label: str) -> str:
    bare = re.sub(r"[(\[].*?[)\]]|(bps?|pct|percent)$|[\W_]", "", label[:200].lower())
    return next((key for key, pattern in _COLUMNS.items() if re.fullmatch(pattern, bare)), "")


def _recognise(cells: list[str]) -> int:
    keys = {_meaning(cell) for cell in cells[:100]} - {""}
    return len(keys) if keys & {"time", "date"} and keys & set(CURVE_KINDS) else 0


def inline_curve(node: Node, kind: str, day: date | None) -> Curve:
    kind, entries = kind or "zero_rates", list(node.entries("5Y: 3.3%"))
    times = [_time(value.like(label), day) for label, value in entries]
    with node.blamed():
        return _curve(
            times,
            [value.number(CURVE_KINDS[kind]) for _, value in entries],
            kind,
            [label for label, _ in entries],
        )


def _time(node: Node, day: date | None) -> float:
    text = node.text()
    if parse_tenor(text) is not None or not is_date(text):
        return node.years(_TIMES, day)
    if day is None:
        raise node.error("a curve by dates needs a valuation_date")
    return node.like((node.date() - day).days / 365).number(_TIMES)


def _curve(times: list[float], values: list[float], kind: str, labels: list[str]) -> Curve:
    """A pillar at time 0 says nothing, so it is dropped."""
    later = np.array(times) > 0
    typed = all(parse_tenor(label) is not None or is_date(label) for label in labels)
    tenors = [label for label, kept in zip(labels, later, strict=True) if kept and typed]
    return Curve(np.array(times)[later], np.array(values)[later], kind, tenors)


def read_curve(node: Node, kind: str, day: date | None) -> Curve:
    path, warnings = node.path(), node.source.warnings
    with node.blamed():
        table = read_table(path, _recognise, warnings) or _bare_table(
            read_text(path, warnings), str(path)
        )
        columns = {_meaning(label): at for at, label in reversed(list(enumerate(table.header)))}
        columns.pop("", None)
        if "time" in columns and "date" in columns:
            pillars = [cells[columns["time"]] for _, cells in table.rows]
            # One date a row is the pillar's own date; repeated dates are the curve's.
            if len(set(table.dates(columns["date"]))) < len(pillars):
                table = table.on_date(columns["date"], day, warnings)
        when = columns.get("time", columns.get("date", 0))
        times, labels = _times(table, when, day)
        named = kind if kind in columns else next((k for k in CURVE_KINDS if k in columns), "")
        column = columns.get(named, 1)
        values = [table.number(row, column, RATE) for row in table.rows]
        marked = header_unit(table.header[column]) or any(
            has_unit(c[column]) for _, c in table.rows
        )
        kind = (
            kind or named or ("zero_rates" if marked else _bare_kind(times, values, table.source))
        )
        if kind != "discount_factors" and not marked and max(map(abs, values)) >= 1:
            warnings.append(
                f"{table.source}: rates as high as {max(values):g} were read as percent"
            )
            values = [value / 100 for value in values]
        try:
            return _curve(times, values, kind, labels)
        except DealError as error:
            lines = [line for (line, _), time in zip(table.rows, times, strict=True) if time > 0]
            line = "" if error.item is None else f":{lines[error.item]}"
            raise DealError(error.cause, where=table.source + line) from None


def _times(table: Table, column: int, day: date | None) -> tuple[list[float], list[str]]:
    """In years, and as they were typed."""
    typed = [cells[column] for _, cells in table.rows]
    if not all(map(is_date, typed)):
        unit = re.search(r"day|week|month|[(\[][dwm][)\]]", table.header[column].lower())
        years = _YEARS_IN[unit[0].strip("([")[0]] if unit else 1.0
        bare = Range(0, _TIMES.high / years)
        times = [
            parse_tenor(row[1][column], day) or years * table.number(row, column, bare)
            for row in table.rows
        ]
        return times, typed
    if day is None:
        raise DealError("a curve by dates needs a valuation_date", where=table.source)
    pillars = table.dates(column)
    return [(pillar - day).days / 365 for pillar in pillars], [str(pillar) for pillar in pillars]


def _bare_table(text: str, source: str) -> Table:
    """Two columns with no header that is known, as Premia keeps a curve."""
    rows: list[tuple[int, list[str]]] = []
    for line, content in enumerate(text.split("\n", 10 * limits.LOSS_DATES), start=1):
        bare = re.sub(r"(#|//).*", "", content).replace('"', "").replace(" %", "%").strip(" \t,;")
        cells = re.split(
            r"\s*[;|]\s*|,?\s+" if re.search(r"[;|\s]", bare) else ",", bare, maxsplit=9
        )
        if not bare or (not rows and not (len(cells) > 1 and all(map(is_number, cells[1:])))):
            continue
        if len(cells) != 2:
            raise DealError("expected two columns: a time and a value", where=f"{source}:{line}")
        rows.append((line, cells))
    if not rows:
        cause = "expected a Tenor column, and a Zero rate or Discount factor column"
        raise DealError(cause, where=source)
    return Table(
        source, ["time", "value"], rows, decimal_mark(c for _, cells in rows for c in cells)
    )


def _bare_kind(times: list[float], values: list[float], source: str) -> str:
    """Discount factors start near 1 and drift from it; rates as fractions stay near 0."""
    if max(map(abs, values)) < 0.25:
        return "zero_rates"
    if min(values) > 0:
        rates = [-np.log(v) / max(t, 0.01) for t, v in zip(times, values, strict=True)]
        if min(rates) > -0.02 and max(rates) < 0.25:
            return "discount_factors"
    raise DealError(
        "cannot tell whether these are discount factors or rates; add a header such as "
        "'Tenor, Zero rate (%)' or 'Time, Discount factor'",
        where=source,
    )
