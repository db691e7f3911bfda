"""Read Excel's XML workbooks, with openpyxl."""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from cdoprice import limits
from cdoprice.inputs.tables.cells import UNSAVED, Sheet, Vet, cell_text, filled_rows
from cdoprice.inputs.tables.workbooks.formats import format_number

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


def xlsx_sheets(parts: dict[str, bytes], source: str, vet: Vet) -> dict[str, Sheet]:
    """Return the visible sheets by name, from the unzipped ``parts`` of a workbook."""
    packed = _repack_as_transitional(parts)
    has_formulas = any(
        _FORMULA.search(part) for name, part in parts.items() if "worksheets/" in name
    )
    value_sheets = openpyxl.load_workbook(packed, read_only=True, data_only=True).worksheets
    formula_sheets = (
        openpyxl.load_workbook(packed, read_only=True).worksheets if has_formulas else value_sheets
    )
    never_calculated = bool(_NEVER_CALCULATED.search(parts.get("xl/workbook.xml", b"")))
    sheets = {}
    for values, formulas in zip(value_sheets, formula_sheets, strict=True):
        if values.sheet_state != "visible":
            continue
        values.reset_dimensions()
        formulas.reset_dimensions()
        pairs = (
            zip(values.iter_rows(), formulas.iter_rows(), strict=True)
            if has_formulas
            else ((row, row) for row in values.iter_rows())
        )
        rows = (
            [_read_cell(*cell, never_calculated) for cell in zip(*pair, strict=True)]
            for pair in pairs
        )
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


def _repack_as_transitional(parts: dict[str, bytes]) -> io.BytesIO:
    """Return the workbook zipped again, with the usual XML namespaces for any strict ones.

    openpyxl cannot read the namespaces of a strict workbook.
    """
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
            )
    return packed


def _read_cell(cell: Any, formula_cell: Any, never_calculated: bool) -> str:
    """Return a cell as text, or ``UNSAVED`` if it is a formula with no calculated value.

    A program that cannot calculate saves 0 for each formula, and asks Excel to calculate on
    opening.
    """
    value, is_formula = cell.value, formula_cell.data_type == "f"
    if (
        is_formula
        and cell.data_type == "n"
        and (value is None or (never_calculated and value == 0))
    ):
        return UNSAVED
    return (
        format_number(value, cell.number_format)
        if type(value) in (int, float)
        else cell_text(value)
    )
