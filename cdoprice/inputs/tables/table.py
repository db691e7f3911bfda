"""A table of text, which reads its cells as numbers and dates and records how it did so."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.inputs.parsed_files import Parsed, ParsedFiles
from cdoprice.inputs.tables.cells import (
    UNSAVED,
    Row,
    count_filled,
    header_multiple,
    header_unit,
)
from cdoprice.inputs.tables.settings import (
    MULTIPLES,
    RATE_UNITS,
    Settings,
    TableSource,
    find_columns,
    setting_line,
)
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.dates import Maturity, date_order, parse_date, parse_maturity
from cdoprice.terms.numbers import has_unit, parse_money, parse_number
from cdoprice.terms.ranges import PRICE, UPFRONT, YEARS, Range

_TWO_WAY = re.compile(r"([-+]?[\d.,]+) ?/ ?([-+]?[\d.,]+) ?(%|bps?)?")
_PER_BP = 1e4
_MULTIPLE_NAMES = {multiple: name for name, multiple in MULTIPLES.items()}
_UNIT_NAMES = {"%": "percent", "fraction": "fractions"}


class Table(NamedTuple):
    """A header and its rows. Each row is its line number and one cell for each column.

    A transposed table's rows are numbered by column, and ``label_lines`` has its labels' lines.
    ``printed`` is the header as the file has it, ``header`` names the columns in messages, and
    ``labels`` is the header as it is read, after the user's ``settings``. ``units`` are those that
    the user declares. ``asks`` maps a column of bids to its asks.

    ``uses`` (by column), ``skipped`` and ``faults`` (by line) are the table's account. They fill up
    as the table is read, and copies of a table share them. ``stack`` is set if the table is to be
    read on many dates.
    """

    source: str
    kind: str
    warnings: list[str]
    label_lines: Sequence[int]
    rows: list[Row]
    uses: dict[int, str]
    skipped: list[tuple[int, str]]
    faults: dict[int, str]
    header: Sequence[str] = ()
    asks: Mapping[int, int] = {}
    decimal: str = ""
    title: str = ""
    printed: Sequence[str] = ()
    labels: Sequence[str] = ()
    units: Mapping[int, str] = {}
    settings: Settings = Settings()
    stated_multiple: float = 1.0
    filtered_out: Sequence[Row] = ()
    stack: "Stack | None" = None

    @classmethod
    def empty(
        cls, source: str, kind: str, warnings: list[str], label_lines: Sequence[int] = ()
    ) -> "Table":
        return cls(source, kind, warnings, label_lines, [], {}, [], {})

    @property
    def file(self) -> Path:
        """The table's file, without the name of its sheet."""
        return Path(re.sub(r"\[[^[]*]$", "", self.source))

    def where(self, line: int) -> str:
        """Return the place of a row for a message. Line 0 stands for the whole table."""
        if not line:
            return self.source
        return f"{self.source}, column {line}" if self.label_lines else f"{self.source}:{line}"

    def error(self, cause: str, line: int, column: int) -> DealError:
        """Return an error that names the file, the line and the column of a cell."""
        if self.label_lines:
            where = f"{self.source}:{self.label_lines[column]}"
            return DealError(f"{self.header[column]}, column {line}: {cause}", where=where)
        return DealError(f"column {self.header[column]}: {cause}", where=self.where(line))

    def warn(self, cause: str, line: int = 0, column: int | None = None) -> None:
        """Add a warning about the table, or about one of its rows, columns or cells."""
        message = (
            f"{self.where(line)}: {cause}" if column is None else self.error(cause, line, column)
        )
        self.warnings.append(str(message))

    def advice(self, key: str, entries: Mapping[str, str | Sequence[str]]) -> str:
        """Return the end of a message: the line that settles a doubt, and where it goes."""
        return self.advice_to_add(setting_line(key, entries))

    def advice_to_add(self, line: str) -> str:
        """Return the end of a message that tells the user where to add this line of settings."""
        is_file = self.source not in ("DataFrame", "rows")
        if self.kind == "trades" and self.settings == Settings() and is_file:
            return f"give the trades as a YAML file with file: {self.file.name} and {line}"
        return f"add this beside the file key: {line}"

    def unit_advice(self, columns: Collection[int], unit: str) -> str:
        """Return the end of a message that tells the user how to declare these columns' unit."""
        return self.advice("units", {self.header[column]: unit for column in columns})

    def is_declared(self, column: int) -> bool:
        """Return whether the user's ``columns`` gives this column its meaning."""
        named = (name for names in self.settings.columns.values() for name in names)
        return column in find_columns(self.printed, named)

    def unit(self, column: int) -> str:
        """Return ``%``, ``bp`` or ``fraction`` if the user or the header says so."""
        if column in self.units:
            return RATE_UNITS.get(self.units[column], "")
        return header_unit(self.header[column])

    def multiple(self, column: int) -> float:
        """Return what a bare amount is multiplied by, as the user, the header or a note says."""
        if column in self.units:
            return MULTIPLES.get(self.units[column], 1.0)
        in_header = header_multiple(self.header[column])
        return self.stated_multiple if in_header == 1 else in_header

    def skip(self, line: int, why: str, warn: bool = True) -> None:
        """Record that a row was not read and why, with a warning unless ``warn`` is false."""
        self.skipped.append((line, why))
        if warn:
            self.warn(why, line)

    def without(self, reasons: Mapping[int, str]) -> "Table":
        """Return the table without the rows at these lines, with a warning for each."""
        for line, why in reasons.items():
            self.skip(line, why)
        if not (rows := [row for row in self.rows if row[0] not in reasons]):
            raise DealError("there are no rows under the header", where=self.source)
        return self._replace(rows=rows)

    def with_column(self, label: str, rows: list[Row]) -> "Table":
        """Return the table with these rows, which have one more column than the file has."""
        return self._replace(
            rows=rows,
            header=[*self.header, label],
            printed=[*self.printed, label],
            labels=[*self.labels, label],
            label_lines=self.label_lines and [*self.label_lines, self.label_lines[0]],
        )

    def without_headings(self, kept: Collection[str] = ()) -> "Table":
        """Return the table without rows that fill only one cell, except those in ``kept``."""
        alone = (
            row
            for row in self.rows
            if count_filled(row[1]) == 1 and "".join(row[1]).casefold() not in kept
        )
        return self.without(
            {
                line: f"'{''.join(cells)}' stands alone in its row, and was skipped"
                for line, cells in alone
            }
        )

    def without_totals(self) -> "Table":
        """Return the table without rows labelled as totals. No row may be a company."""
        labels = ((line, next(filter(None, cells), "")) for line, cells in self.rows)
        return self.without(
            {
                line: "a row of totals was skipped"
                for line, label in labels
                if re.match(r"(grand |sub-?)?total|sum\b|average", label.lower())
            }
        )

    def use(self, column: int, meaning: str, allowed: Range | None = None, unit: str = "") -> None:
        """Record what a column was read as, and the unit of its first number."""
        typed = re.search(r"%$|bps?$", self.rows[0][1][column]) if self.rows else None
        if allowed:
            unit = typed[0] if typed else self.unit(column) or unit
        if allowed and not unit:
            if allowed.money:
                unit = _MULTIPLE_NAMES[self.multiple(column)]
            elif allowed is not PRICE:
                unit = "bp" if allowed.per_unit > 1 else "fractions"
        self.uses[column] = f"{meaning}, in {_UNIT_NAMES.get(unit, unit)}" if unit else meaning

    def number(self, row: Row, column: int, allowed: Range, unit: str = "") -> float:
        """Return a cell as a number within the ``allowed`` range. A bid and an ask give their mid.

        A number with no unit takes that of its column, or else ``unit``.
        """
        line, text = row[0], row[1][column]
        if text in ("", UNSAVED):
            raise self.error(text or "the cell is empty", line, column)
        if self.units.get(column) in MULTIPLES and not allowed.money:
            cause = f"it holds no amounts, so its unit cannot be {self.units[column]}"
            raise self.error(cause, 0, column)
        sides, unit = [text], self.unit(column) or unit
        per_unit = 100 if allowed is PRICE else allowed.per_unit
        if column in self.asks:
            sides.append(row[1][self.asks[column]])
        elif (
            "/" in text
            and (allowed.per_unit > 1 or allowed in (UPFRONT, PRICE))
            and (pair := _TWO_WAY.fullmatch(text))
        ):
            sides = [side + (pair[3] or "") for side in pair.group(1, 2)]
        numbers = []
        for side in sides:
            try:
                if allowed.money and not unit:
                    numbers.append(parse_money(side, self.decimal, self.multiple(column)))
                else:
                    numbers.append(parse_number(side, self.decimal, per_unit, unit))
            except ValueError as error:
                raise self.error(str(error), line, column) from None
            if fault := allowed.fault(numbers[-1]):
                raise self.error(fault, line, column)
        if column not in self.asks and numbers[-1] < numbers[0]:
            raise self.error(
                f"the ask in '{text}' is under the bid; write both in full", line, column
            )
        return sum(numbers) / len(numbers)

    def plain_numbers(
        self, rows: Sequence[Row], column: int, allowed: Range, unit: str = ""
    ) -> Floats | None:
        """Return a column all at once, or None unless each cell is a sound number as it stands."""
        is_in_own_unit = (self.unit(column) or unit) in ("", "bp") and allowed.per_unit == _PER_BP
        if not is_in_own_unit or self.decimal not in ("", ".") or column in self.asks:
            return None
        if self.units.get(column) in MULTIPLES:
            return None
        try:
            return allowed.many([float(cells[column]) for _, cells in rows], "")
        except ValueError:
            return None

    def bare_numbers(self, column: int) -> dict[int, float]:
        """Return, by line, the column's numbers that have no unit in the cell or in the header."""
        if column in self.units or self.unit(column):
            return {}
        if self.decimal in ("", "."):
            with suppress(ValueError):  # Most columns hold nothing but plain numbers.
                return {line: float(cells[column]) for line, cells in self.rows}
        by_text = {}
        for text in {cells[column] for _, cells in self.rows}:
            with suppress(ValueError):  # A bad cell is reported later, by ``number``.
                if not has_unit(text):
                    by_text[text] = parse_number(text.partition("/")[0], self.decimal)
        return {
            line: by_text[cells[column]] for line, cells in self.rows if cells[column] in by_text
        }

    def maturities(self, column: int) -> list[Maturity]:
        """Return each row's maturity, from a column of tenors, years or dates."""
        order, parsed = date_order(cells[column] for _, cells in self.rows), {}
        for row in self.rows:
            if row[1][column] not in parsed:
                parsed[row[1][column]] = self.maturity(row, column, order)
        return [parsed[cells[column]] for _, cells in self.rows]

    def maturity(self, row: Row, column: int, order: str = "") -> Maturity:
        """Return a cell as a date or as years. ``order`` says how dates are written."""
        text = row[1][column]
        try:
            maturity = parse_maturity(text, order)
        except ValueError as error:
            raise self.error(str(error), row[0], column) from None
        return self.number(row, column, YEARS) if maturity is None else maturity

    def dates(self, column: int) -> list[date]:
        """Return each row's date. The whole column decides if the day or the month is first."""
        order, parsed = date_order(cells[column] for _, cells in self.rows), {}
        for line, cells in self.rows:
            try:
                if cells[column] not in parsed:
                    parsed[cells[column]] = parse_date(cells[column], order)
            except ValueError as error:
                raise self.error(str(error), line, column) from None
        return [parsed[cells[column]] for _, cells in self.rows]

    def derive(self, key: Hashable, compute: Callable[[], Parsed]) -> Parsed:
        """Return something that takes a pass over all the rows. Many dates share one pass."""
        if self.stack is None or self.rows is not self.stack.rows:
            return compute()
        return self.stack.files.parse_once((id(self.rows), key), compute, self.warnings)

    def rows_by_date(self, column: int) -> dict[date, list[Row]]:
        """Return the rows of each date, with the dates in order."""

        def group() -> dict[date, list[Row]]:
            groups: dict[date, list[Row]] = {}
            for row, day in zip(self.rows, self.dates(column), strict=True):
                groups.setdefault(day, []).append(row)
            return dict(sorted(groups.items()))

        return self.derive(("dates", column), group)

    def on_date(self, column: int, day: date | None) -> "Table":
        """Return the table with only the rows of ``day``.

        A table with a single date is kept whole, with a warning if that date is not ``day``.
        """
        days = self.rows_by_date(column)
        self.use(column, "the date")
        first, last = next(iter(days)), next(reversed(days))
        if first == last:
            if day and day != first:
                self.warnings.append(
                    f"{self.source} is dated {first}, but the valuation_date is {day}"
                )
            return self
        if day is None or day not in days:
            if self.stack:
                self.stack.files.dates.update(days)
            cause = f"has no rows for {day}" if day else "stacks dates, so set valuation_date"
            raise DealError(f"{cause}; its dates run from {first} to {last}", where=self.source)
        other_rows = counted(len(self.rows) - len(days[day]), "row")
        self.skip(0, f"{other_rows} of other dates", warn=False)
        return self._replace(rows=days[day])


class Stack(NamedTuple):
    """All the rows of a table that is read on many dates, and the history that keeps them."""

    rows: list[Row]
    files: ParsedFiles


class Log(NamedTuple):
    """The warnings that reading has given so far, and the tables as they were understood."""

    warnings: list[str]
    tables: list[Table]
    files: ParsedFiles | None = None

    def read_once(self, origin: TableSource, key: Hashable, read: Callable[[], Table]) -> Table:
        """Return the table that ``read`` gives, which a history of many dates reads only once.

        Each date gets an account of its own, so that no date's reading affects another's.
        """
        if self.files is None:
            return read()
        content = origin.content if isinstance(origin.content, Path) else id(origin.content)
        table = self.files.parse_once((content, repr(origin.settings), key), read, self.warnings)
        return table._replace(
            uses=dict(table.uses), skipped=list(table.skipped), stack=Stack(table.rows, self.files)
        )
