"""Excel's XML workbooks, through openpyxl."""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from cdoprice import limits
from cdoprice.inputs.tables.cells import UNSAVED, Sheet, Vet, cell_text, filled_rows
from cdoprice.inputs.tables.workbooks.formats import shown

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


def xlsx_sheets(parts: dict[str, bytes], source: str, vet: Vet) -> dict[str, Sheet]:
    """A program that cannot calculate saves 0 for each formula, and asks Excel to do it."""
    packed = _transitional(parts)
    has_formulas = any(
        _FORMULA.search(part) for name, part in parts.items() if "worksheets/" in name
    )
    saved = openpyxl.load_workbook(packed, read_only=True, data_only=True).worksheets
    typed = openpyxl.load_workbook(packed, read_only=True).worksheets if has_formulas else saved
    placeholders = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))
    sheets = {}
    for values, formulas in zip(saved, typed, strict=True):
        if values.sheet_state != "visible":
            continue
        values.reset_dimensions()
        formulas.reset_dimensions()
        pairs = (
            zip(values.iter_rows(), formulas.iter_rows(), strict=True)
            if has_formulas
            else ((row, row) for row in values.iter_rows())
        )
        rows = ([_text(*cell, placeholders) for cell in zip(*pair, strict=True)] for pair in pairs)
        name, xml = f"{source}[{values.title}]", parts.get(values._worksheet_path, b"")
        if (count := xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")) > limits.NAMES:
            vet(name, enumerate(list(map(cell_text, row)) for row in values.values), count)
        hidden = _HIDDEN_ROW.findall(xml)
        merged = [
            (int(first), int(last), column_index_from_string(column.decode()) - 1)
            for column, first, last in _MERGED.findall(xml)
        ]
        sheets[values.title] = Sheet(
            name, filled_rows(enumerate(rows, 1), source), "", list(map(int, hidden)), merged
        )
    return sheets


def _transitional(parts: dict[str, bytes]) -> io.BytesIO:
    """A strict workbook differs in its namespaces, and openpyxl knows only the usual ones."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
            )
    return packed


def _text(cell: Any, typed: Any, placeholders: bool) -> str:
    value, is_formula = cell.value, typed.data_type == "f"
    if is_formula and cell.data_type == "n" and (value is None or (placeholders and value == 0)):
        return UNSAVED
    return shown(value, cell.number_format) if type(value) in (int, float) else cell_text(value)
