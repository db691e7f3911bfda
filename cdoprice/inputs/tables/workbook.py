"""The sheets of an XLSX workbook as rows of text."""

import io
import re
import zipfile
from typing import Any
from warnings import catch_warnings

import openpyxl

from cdoprice import limits
from cdoprice.errors import DealError

_UNSAVED = "a formula with no saved value: recalculate the workbook and save it"
_HIDDEN_ROW = re.compile(rb'<(\w+:)?row [^>]*hidden="(1|true)"')
_LITERAL = re.compile(r'"[^"]*"|\\.')


def sheets(
    data: bytes, source: str, warnings: list[str]
) -> list[tuple[str, list[tuple[int, list[str]]]]]:
    """Each visible sheet's name, for messages, and its rows that are not empty."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.within(unpacked, limits.FILE_BYTES, "bytes, unpacked,", where=source)
        if any(
            _HIDDEN_ROW.search(archive.read(n)) for n in archive.namelist() if "worksheets/" in n
        ):
            warnings.append(f"{source} has hidden or filtered rows; they are read like the others")
        with catch_warnings(action="ignore"):
            saved, typed = (
                openpyxl.load_workbook(
                    io.BytesIO(data), read_only=True, data_only=values
                ).worksheets
                for values in (True, False)
            )
            return [
                (f"{source}[{sheet.title}]", _rows(sheet, formulas, source))
                for sheet, formulas in zip(saved, typed, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except DealError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zip, XML or openpyxl.
        raise DealError(f"not a readable .xlsx workbook: {error}", where=source) from None


def _rows(sheet: Any, formulas: Any, source: str) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    rows, seen = [], 0
    for line, pair in enumerate(zip(sheet.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        seen += len(pair[0]) + 1
        limits.within(seen, limits.TABLE_CELLS, "cells", where=source)
        if any(cells := [_text(cell, typed) for cell, typed in zip(*pair, strict=True)]):
            rows.append((line, cells))
    return rows


def _text(cell: Any, typed: Any) -> str:
    """What the sheet shows, at full precision."""
    if cell.value is None:
        return _UNSAVED if typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return str(cell.value).replace("\u00a0", " ").strip()
    if "%" in cell.number_format:
        scaled = "%" in _LITERAL.sub("", cell.number_format)
        return f"{(100 if scaled else 1) * cell.value:.14e}%"
    # Three decimals would have a second reading, as a group of thousands.
    text = repr(cell.value)
    return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
