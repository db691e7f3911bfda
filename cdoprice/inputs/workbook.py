"""The sheets of an XLSX workbook as rows of text."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from cdoprice.model import limits
from cdoprice.model.errors import DealError


def sheets(data: bytes, source: str) -> list[tuple[str, list[tuple[int, list[str]]]]]:
    """Each visible sheet's name, for messages, and its rows that are not empty."""
    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.within(unpacked, limits.FILE_BYTES, "bytes, unpacked,", where=source)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [(f"{source}[{sheet.title}]", _rows(sheet, source)) for sheet in visible]
    except DealError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise DealError(f"not a readable .xlsx workbook: {error}", where=source) from None


def _rows(sheet: Any, source: str) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    rows, seen = [], 0
    for line, row in enumerate(sheet.iter_rows(), start=1):
        seen += len(row) + 1
        limits.within(seen, limits.TABLE_CELLS, "cells", where=source)
        if any(cells := [_text(cell) for cell in row]):
            rows.append((line, cells))
    return rows


def _text(cell: Any) -> str:
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else str(cell.value).replace("\u00a0", " ").strip()
    if "%" in cell.number_format and '"%"' not in cell.number_format:
        return f"{100 * cell.value:.14e}%"
    # Three decimals would have a second reading, as a group of thousands.
    text = repr(cell.value)
    return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
