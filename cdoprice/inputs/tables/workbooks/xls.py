"""Read Excel workbooks from before 2007, with xlrd."""

import io
from typing import Any

import xlrd

from cdoprice import limits
from cdoprice.inputs.tables.cells import Sheet, cell_text, filled_rows
from cdoprice.inputs.tables.workbooks.formats import format_number


def xls_sheets(data: bytes, source: str) -> dict[str, Sheet]:
    """Return the workbook's visible sheets, by name."""
    limits.within(len(data), limits.OTHER_WORKBOOK_BYTES, "bytes in an .xls file", where=source)
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    sheets = {}
    for sheet in map(book.sheet_by_index, range(book.nsheets)):
        if sheet.visibility == 0:
            cells = sum(map(sheet.row_len, range(sheet.nrows)))
            limits.within(cells, limits.TABLE_CELLS, "cells", where=source)
            rows = ([_read_cell(cell, book) for cell in row] for row in sheet.get_rows())
            hidden = [at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden]
            merged = [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells]
            sheets[sheet.name] = Sheet(
                f"{source}[{sheet.name}]",
                filled_rows(enumerate(rows, 1), source),
                "",
                hidden,
                merged,
            )
    return sheets


def _read_cell(cell: Any, book: Any) -> str:
    """Return a cell as text. A number's format is taken into account."""
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return format_number(cell.value, code or "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
