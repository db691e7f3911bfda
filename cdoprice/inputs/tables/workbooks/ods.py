"""Read OpenDocument spreadsheets.

A few bytes can repeat a cell a billion times, so repeats are counted before they are expanded.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

from cdoprice import limits
from cdoprice.inputs.tables.cells import UNSAVED, Row, Sheet, cell_text
from cdoprice.inputs.tables.workbooks.formats import format_number

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")


def ods_sheets(content: bytes, source: str) -> dict[str, Sheet]:
    """Return the visible sheets in a workbook's content.xml, by name."""
    root, sheets = fromstring(content), {}
    hidden_styles = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    for table in root.iter(f"{_TABLE}table"):
        if table.get(f"{_TABLE}style-name") not in hidden_styles:
            name = table.get(f"{_TABLE}name", "")
            sheets[name] = _read_sheet(table, f"{source}[{name}]")
    return sheets


def _read_sheet(table: Element, source: str) -> Sheet:
    """Return a sheet's text, with its repeated rows and cells written out."""
    rows: list[Row] = []
    merged: list[tuple[int, int, int]] = []
    hidden, line, count = list[int](), 1, 0
    for row in table.iter(f"{_TABLE}table-row"):
        runs = [
            (_read_cell(cell), _count_repeats(cell, "columns"))
            for cell in row
            if cell.tag in _CELLS
        ]
        while runs and not runs[-1][0]:
            runs.pop()
        merged += _merged_cells(row, line)
        lines = range(line, line + _count_repeats(row, "rows"))
        line = lines.stop
        if runs:
            count += len(lines) * sum(times for _, times in runs)
            limits.within(count, limits.TABLE_CELLS, "cells", where=source)
            limits.within(len(rows) + len(lines), limits.TRADES, "rows", where=source)
            cells = [text for text, times in runs for _ in range(times)]
            rows += [(at, cells) for at in lines]
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                hidden += lines
    return Sheet(source, rows, "", hidden, merged)


def _merged_cells(row: Element, line: int) -> Iterator[tuple[int, int, int]]:
    """Yield the first line, the last line and the column of each cell that spans rows."""
    column = 0
    for cell in (cell for cell in row if cell.tag in _CELLS):
        if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            yield line, line + spanned - 1, column
        column += _count_repeats(cell, "columns")


def _count_repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _read_cell(cell: Element) -> str:
    """Return a cell as text. A number has full precision, and the unit that the cell shows."""
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    text = " ".join("".join(paragraph.itertext()) for paragraph in paragraphs)
    if kind is None and not text and f"{_TABLE}formula" in cell.attrib:
        return UNSAVED
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        value = float(cell.attrib[f"{_OFFICE}value"])
        currency = cell.get(f"{_OFFICE}currency", "")
        return currency + format_number(value, "%" if kind == "percentage" else _infer_format(text))
    return cell_text(cell.get(f"{_OFFICE}date-value") or text or cell.get(f"{_OFFICE}string-value"))


def _infer_format(text: str) -> str:
    """Return a number format with the unit that a cell's displayed text ends in, if any."""
    unit = text.lstrip("0123456789.,+- \u00a0")
    return f'0"{unit}"' if unit.strip() in ("%", "bp", "bps") else ""
