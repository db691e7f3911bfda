"""CSV files and workbooks as a header and rows of text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.files import decode, read_bytes
from cdoprice.inputs.numbers import EITHER, decimal_mark, has_unit, parse_number
from cdoprice.inputs.tables.cells import SPAN
from cdoprice.terms.dates import Maturity, date_order, parse_date, parse_maturity
from cdoprice.terms.ranges import YEARS, Range

_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_ROWS = 30
Row = tuple[int, list[str]]
Recognise = Callable[[list[str]], int]
"""How many of a row's cells are known column names; 0 if it cannot be the header."""


class Table(NamedTuple):
    """Each row is its line and one cell for each column of the header."""

    source: str
    header: list[str]
    rows: list[Row]
    decimal: str

    def error(self, cause: str, line: int, column: int) -> DealError:
        return DealError(f"column {self.header[column]}: {cause}", where=f"{self.source}:{line}")

    def number(self, row: Row, column: int, allowed: Range, unit: str = "") -> float:
        """A bare number has the header's ``%`` or ``bp``, or else ``unit``."""
        line, text = row[0], row[1][column]
        if not text:
            raise self.error("the cell is empty", line, column)
        try:
            number = parse_number(
                text, self.decimal, allowed.per_unit, header_unit(self.header[column]) or unit
            )
        except ValueError as error:
            raise self.error(str(error), line, column) from None
        if fault := allowed.fault(number):
            raise self.error(fault, line, column)
        return number

    def maturities(self, column: int) -> list[Maturity]:
        """Tenors, years or dates."""
        order, known = date_order(cells[column] for _, cells in self.rows), {}
        for row in self.rows:
            if row[1][column] not in known:
                known[row[1][column]] = self.maturity(row, column, order)
        return [known[cells[column]] for _, cells in self.rows]

    def maturity(self, row: Row, column: int, order: str = "") -> Maturity:
        text = row[1][column]
        try:
            found = parse_maturity(text, order)
        except ValueError as error:
            raise self.error(str(error), row[0], column) from None
        return self.number(row, column, YEARS) if found is None else found

    def bare_unit(self, columns: Iterable[int], above: float) -> str:
        """``%`` if any number in these columns that has no unit is at least this large."""
        for column in columns:
            for _, cells in () if header_unit(self.header[column]) else self.rows:
                with suppress(ValueError):
                    if (
                        not has_unit(text := cells[column])
                        and abs(parse_number(text, self.decimal)) >= above
                    ):
                        return "%"
        return ""

    def dates(self, column: int) -> list[date]:
        order, known = date_order(cells[column] for _, cells in self.rows), {}
        for line, cells in self.rows:
            try:
                if cells[column] not in known:
                    known[cells[column]] = parse_date(cells[column], order)
            except ValueError as error:
                raise self.error(str(error), line, column) from None
        return [known[cells[column]] for _, cells in self.rows]

    def on_date(self, column: int, day: date | None, warnings: list[str]) -> "Table":
        """The rows of one day, where the file stacks several."""
        days = self.dates(column)
        first, last = min(days), max(days)
        if first == last:
            if day and day != first:
                warnings.append(f"{self.source} is dated {first}, but the valuation_date is {day}")
            return self
        if day not in days:
            wanted = f"has no rows for {day}" if day else "stacks dates, so set valuation_date"
            raise DealError(f"{wanted}; its dates run from {first} to {last}", where=self.source)
        return self._replace(rows=[row for row, d in zip(self.rows, days, strict=True) if d == day])


@lru_cache(maxsize=1024)
def header_unit(label: str) -> str:
    if re.search(r"%|percent|pct", bare := SPAN.sub("", label[:200].lower())):
        return "%"
    return "bp" if re.search(r"(?<![a-z])bps?(?![a-z])|basis", bare) else ""


def read_table(path: Path, recognise: Recognise, warnings: list[str]) -> Table | None:
    """The table under the likeliest header near the top, or None if there is none."""
    data, source = read_bytes(path), str(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DealError("an old or encrypted workbook; save it as .xlsx or .csv", where=source)
    if data.startswith(b"PK\x03\x04"):
        from cdoprice.inputs.tables.workbook import sheets

        found = [
            t
            for name, rows in sheets(data, source, warnings)
            if (t := _table(name, rows, recognise, warnings))
        ]
        if len(found) > 1:
            warnings.append(f"several sheets hold a table; {found[0].source} was read")
        return found[0] if found else None
    text = decode(data, source, warnings)

    def score(separator: str) -> int:
        try:
            head = islice(_csv_rows(text[:200_000], separator, source), _TITLE_ROWS)
            return max((recognise(cells) for _, cells in head), default=0)
        except DealError:
            return 0

    separator = max(_SEPARATORS, key=score)
    table = _table(source, _csv_rows(text, separator, source), recognise, warnings)
    # Semicolons come from places where a point can group thousands.
    return (
        table._replace(decimal=EITHER)
        if table and separator == ";" and not table.decimal
        else table
    )


def _csv_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if separator == " " and "".join(cells).startswith(("#", "//")):
                continue
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise DealError(f"not valid CSV: {error}", where=f"{source}:{reader.line_num}") from None


def _table(
    source: str, given: Iterable[Row], recognise: Recognise, warnings: list[str]
) -> Table | None:
    lines = iter(given)
    head = list(islice(lines, _TITLE_ROWS))
    scores = [recognise(cells) for _, cells in head]
    if not any(scores):
        return None
    header, lines = head[at := scores.index(max(scores))][1], chain(head[at + 1 :], lines)
    while not header[-1]:
        header.pop()
    rows: list[Row] = []
    for line, cells in lines:
        where, width = f"{source}:{line}", len(header)
        limits.within(len(rows) * max(width, 5), limits.TABLE_CELLS, "cells", where=source)
        if cells[:width] == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[width:]):
            cause = f"the row has more cells than the header's {width}; is a comma unquoted?"
            raise DealError(cause, where=where)
        if any("\n" in cell and cell.count(",") >= width for cell in cells):
            raise DealError("a quotation mark is not closed, at or before this line", where=where)
        rows.append((line, cells[:width] + [""] * (width - len(cells))))
    while sum(map(bool, header)) > 1 and rows and _is_footnote(rows[-1][1]):
        line, cells = rows.pop()
        warnings.append(
            f"{source}:{line}: '{''.join(cells)}' was taken for a footnote, and skipped"
        )
    if not rows:
        raise DealError("there are no rows under the header", where=source)
    return Table(source, header, rows, decimal_mark(cell for _, cells in rows for cell in cells))


def _is_footnote(cells: list[str]) -> bool:
    return sum(map(bool, cells)) == 1 and " " in "".join(cells)
