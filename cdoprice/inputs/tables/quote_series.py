"""The index and the series that a table's quotes are for, where its columns say so."""

from collections.abc import Sequence
from datetime import date

from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import ignore_advice
from cdoprice.inputs.tables.cells import bare_label, is_blank, is_numeric
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.where import where_line
from cdoprice.terms.dates import Maturity
from cdoprice.terms.indices import (
    may_be_old,
    parse_index,
    parse_series,
    series_maturity,
    series_start,
)

_FREE_TEXT = ("name", "label", "description")


def series_columns(table: Table) -> dict[int, str]:
    """Return the columns that give an ``index``, a ``series`` or a ``version``."""
    columns = {}
    for at, label in enumerate(table.labels):
        spelling, first = bare_label(label), table.rows[0][1][at]
        meaning = spellings.INDEX_KEYS.meaning(spelling)
        # A Name may be a tranche's, and a column headed Index may hold the index's level.
        if spelling in _FREE_TEXT:
            meaning = "index" if parse_index(first).is_known else ""
        if meaning and not (meaning == "index" and (is_numeric(first) or is_blank(first))):
            columns[at] = meaning
    return columns


def in_own_series(
    table: Table, columns: dict[int, str], maturities: Sequence[Maturity | None], day: date | None
) -> list[Maturity | None]:
    """Return the rows' maturities, with each tenor as the date on which it ends in their series.

    Raises if the rows are of several indices or series, since one deal cannot hold those.
    """
    stated: dict[str, tuple[object, int]] = {}
    for column, meaning in columns.items():
        table.uses.setdefault(column, f"the {meaning}")
        for line, cells in (row for row in table.rows if not is_blank(row[1][column])):
            for key, value in _terms_of(table, meaning, cells[column], line, column).items():
                if (first := stated.setdefault(key, (value, column))[0]) != value:
                    advice = table.advice_to_add(where_line(table, [column]))
                    cause = f"the {key} is {value} here, and {first} above; to pick one, {advice}"
                    raise table.error(cause, line, column)
    if "series" not in stated or day is None:
        return list(maturities)
    series, column = stated["series"]
    assert isinstance(series, int)
    if start := series_start(str(stated.get("index", [""])[0]), series):
        return [
            series_maturity(start, end) if isinstance(end, float | int) else end
            for end in maturities
        ]
    if may_be_old(series, day) and not all(isinstance(end, date) for end in maturities):
        table.warn(
            f"series {series} is of no known index, so tenors run from the valuation_date; "
            f"if the deal states its index and series, {ignore_advice(table, [column])}"
        )
    return list(maturities)


def _terms_of(table: Table, meaning: str, text: str, line: int, column: int) -> dict[str, object]:
    """Return the index, the series or the version that a cell states, by their keys."""
    if meaning == "version":
        return {"version": text.casefold()}
    if meaning == "index":
        name, series, is_known = parse_index(text)
        if not is_known and bare_label(table.labels[column]) in _FREE_TEXT:
            return {}
        return {"index": name} | ({"series": series} if series else {})
    index = parse_index(text)
    try:
        return {"series": parse_series(text)} | ({"index": index.name} if index.is_known else {})
    except ValueError as error:
        raise table.error(str(error), line, column) from None
