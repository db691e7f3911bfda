"""Find a table in a file or a frame. Pools, curves, quotes, matrices and trades all start here."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

from cdoprice import limits
from cdoprice.errors import DealError, Located
from cdoprice.inputs.tables.bid_ask import with_mids
from cdoprice.inputs.tables.blocks import find_table_columns, find_table_rows, report_cells_outside
from cdoprice.inputs.tables.cells import Row, Sheet, count_filled, is_blank
from cdoprice.inputs.tables.headers import Header, TableKind, find_header, transpose
from cdoprice.inputs.tables.notes import report_rows_above, stated_multiple
from cdoprice.inputs.tables.settings import DATE_ORDERS, DURATION_UNITS, TableSource, find_columns
from cdoprice.inputs.tables.sheet import read_sheets
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.inputs.tables.where import keep_rows
from cdoprice.terms.numbers import EITHER, decimal_mark

_HEAD_ROWS = 100
_POINT_AND_THREE_DIGITS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


class NoHeaderError(DealError):
    """No row, and no column, reads as the header of this kind of table."""


class _Candidate(NamedTuple):
    """A sheet's best header. If the table is transposed, ``label_lines`` has its labels' lines."""

    header: Header
    sheet: Sheet
    label_lines: Sequence[int]
    kind: TableKind


def read_table(
    origin: TableSource,
    kind: TableKind,
    log: Log,
    other: TableKind | None = None,
    fallback: TableKind | None = None,
) -> Table:
    """Return the table in the first sheet that has one of this kind.

    A sheet in which no row is surely this kind's header may be of the ``other`` kind instead. One
    whose header lacks what this kind needs may be of the ``fallback`` kind.
    """
    return log.read_once(origin, kind.name, lambda: _find_table(origin, kind, log, other, fallback))


def _find_table(
    origin: TableSource,
    kind: TableKind,
    log: Log,
    other: TableKind | None,
    fallback: TableKind | None,
) -> Table:
    """Parse the file, and return its table."""
    content, kind = origin.content, kind._replace(settings=origin.settings)
    other = other and other._replace(settings=origin.settings)
    fallback = fallback and fallback._replace(settings=origin.settings)

    def read_header(sheet: Sheet) -> _Candidate:
        usual = read_usual_header(sheet)
        if fallback is None or (usual.kind is kind and _suffices(usual)):
            return usual
        rival = _choose_orientation(sheet, find_header(sheet.rows, fallback), fallback)
        is_better = rival.header.score > 1 or rival.header.score >= max(usual.header.score, 1)
        return rival if is_better else usual

    def read_usual_header(sheet: Sheet) -> _Candidate:
        header = find_header(sheet.rows, kind)
        if (
            header.score <= 1
            and other
            and (other_header := find_header(sheet.rows, other)).score > 1
        ):
            return _Candidate(other_header, sheet, (), other)
        return _choose_orientation(sheet, header, kind)

    def check_length(source: str, rows: Iterable[Row], count: int) -> None:
        head = list(islice(rows, _HEAD_ROWS))
        header = find_header(head, kind)
        row_limit = kind.most_rows(header.labels) if header.score > 1 else limits.TABLE_ROWS
        if fallback and read_header(Sheet(source, head)).kind is fallback:
            row_limit = fallback.most_rows(header.labels)
        if count > row_limit + _HEAD_ROWS:
            raise DealError(f"the rows are over the limit of {row_limit:,}", where=source)

    def score(rows: list[Row]) -> int:
        return read_header(Sheet("", rows)).header.score

    sheets = read_sheets(content, score, check_length, log.warnings)
    candidates = [read_header(sheet) for sheet in sheets]
    sure = [entry for entry in candidates if entry.header.score > 1]
    usual = [entry for entry in sure if entry.kind is kind]
    if fallbacks := [entry for entry in sure if entry.kind is fallback]:
        others = [] if usual else [entry for entry in sure if entry.kind is other]
        usual = [*filter(_suffices, usual), *others, *fallbacks]
    sure = usual or sure
    candidates = sure or [entry for entry in candidates if entry.header.score]
    if not candidates:
        where = sheets[0].source if len(sheets) == 1 else str(content)
        raise NoHeaderError(_describe_missing_header(sheets, kind), where=where)
    table = _extract_table(*candidates[0], log.warnings)
    if len(candidates) > 1:
        choice = f"to choose, write {getattr(content, 'name', '')}#SHEET"
        log.warnings.append(f"several sheets hold a table; {table.source} was read; {choice}")
    log.tables.append(table)
    return table


def _suffices(candidate: _Candidate) -> bool:
    """Return whether the header, under the user's ``columns``, has all that its kind needs."""
    kind = candidate.kind
    labels = kind.settings.relabel(candidate.header.labels, kind.meaning)
    return candidate.header.score > 0 and kind.suffices(with_mids(labels)[0])


def _describe_missing_header(sheets: Sequence[Sheet], kind: TableKind) -> str:
    """Return the message for a file in which no row is a header of this kind."""
    cause = f"no header row is recognised; expected {kind.expected}"
    top = [cells for sheet in sheets for _, cells in sheet.rows[:_HEAD_ROWS]]
    if kind.settings.columns and top:
        kind.settings.check(max(top, key=count_filled), kind.meaning, kind.meanings)
    if kind.meanings:
        cause += f"; to name your own, add columns: {{{kind.meanings[0]}: YOUR HEADER}} beside file"
    return cause


def _choose_orientation(sheet: Sheet, header: Header, kind: TableKind) -> _Candidate:
    """Return the sheet transposed if a column is surely its header and no row is, or else as is."""
    if header.score <= 1 and not kind.plain:
        columns, lines = transpose(sheet.rows)
        if (column_header := find_header(columns[:3], kind)).score > 1:
            return _Candidate(column_header, Sheet(sheet.source, columns), lines, kind)
    return _Candidate(header, sheet, (), kind)


def with_header(table: Table, printed: Sequence[str], kind: TableKind) -> Table:
    """Return the table under this header, with the user's ``columns`` and ``units`` applied."""
    settings = table.settings
    labels, asks = with_mids(settings.relabel(printed, kind.meaning))
    header = [labels[column] if column in asks else label for column, label in enumerate(printed)]
    for column, label in enumerate(printed):
        if label and not labels[column]:
            table.uses[column] = "not used, as another column is named in columns"
    for column in find_columns(printed, settings.ignore):
        table.uses[column] = "a label, as declared in columns"
    units = settings.units_by_column(header, labels, kind.meaning)
    for column, unit in units.items():
        is_for_maturities = unit in DURATION_UNITS or unit in DATE_ORDERS
        if is_for_maturities and kind.meaning(labels[column])[0] not in kind.durations:
            cause = f"units: {unit} is only for the maturities of a loan tape, not {header[column]}"
            raise DealError(cause)
    return table._replace(printed=printed, header=header, labels=labels, asks=asks, units=units)


def _extract_table(
    header: Header, sheet: Sheet, label_lines: Sequence[int], kind: TableKind, warnings: list[str]
) -> Table:
    """Return the table under this header, with the user's settings and its number format known."""
    table = Table.empty(sheet.source, kind.name, warnings, label_lines)._replace(
        settings=kind.settings
    )
    titles = sheet.rows[: header.first]
    report_rows_above(table, titles)
    columns = find_table_columns(table, header, sheet.rows[header.last + 1 :], kind)
    table = table._replace(label_lines=label_lines and [label_lines[column] for column in columns])
    with Located({"": sheet.source}):
        kind.settings.check(header.labels, kind.meaning, kind.meanings)
        table = with_header(table, [header.labels[column] for column in columns], kind)
    limits.within(len(sheet.rows) * len(columns), limits.TABLE_CELLS, "cells", where=sheet.source)
    rows = find_table_rows(table, sheet, header, columns, kind)
    sound_lines = {line for line, _ in rows} - table.faults.keys()
    report_cells_outside(
        table, header, [row for row in sheet.rows if row[0] in sound_lines], columns
    )
    if not rows:
        raise DealError("there are no rows under the header", where=sheet.source)
    table = keep_rows(table._replace(rows=rows))
    rows = table.rows
    if hidden := sorted({line for line, _ in rows}.intersection(sheet.hidden)):
        table.warn(
            "hidden or filtered rows are read like the others; delete them to leave them out",
            hidden[0],
        )
    _blank_one_sided_quotes(table)
    decimal = decimal_mark(chain.from_iterable(cells for _, cells in rows))
    if not decimal and sheet.separator == ";":
        decimal = EITHER  # Semicolons are used in countries where a point can group thousands.
    title = " ".join(cell for _, cells in titles if count_filled(cells) < 3 for cell in cells)
    notes = [why for line, why in table.skipped if line > sheet.rows[header.last][0]]
    multiple = stated_multiple(" ".join([title, *notes]))
    table = table._replace(rows=rows, decimal=decimal, title=title, stated_multiple=multiple)
    if decimal == "," and sheet.separator != ";":
        _report_points_as_thousands(table)
    return table


def _blank_one_sided_quotes(table: Table) -> None:
    """Empty each bid that has no ask, and each ask that has no bid, with a warning."""
    for bid, ask in table.asks.items():
        table.uses[ask] = f"the ask of {table.header[bid]}"
        for line, cells in table.rows:
            if is_blank(cells[bid]) != is_blank(cells[ask]):
                table.warn(
                    "a bid or an ask alone gives no mid, so it is taken as no quote", line, bid
                )
                cells[bid] = cells[ask] = ""


def _report_points_as_thousands(table: Table) -> None:
    """Warn if 1.250 is read as 1250 because another cell has a decimal comma."""
    for line, cells in table.rows:
        for column, cell in enumerate(cells):
            if _POINT_AND_THREE_DIGITS.fullmatch(cell):
                cause = f"{cell} was read as {cell.replace('.', '')}, since other cells have "
                table.warn(cause + "a decimal comma; write it without the point", line, column)
                return
