"""Write a book as an Excel workbook, with a sheet for each table."""

import io
from collections.abc import Iterator
from datetime import date
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from cdoprice.report.book.tables import Listing, build_listings, format_cell
from cdoprice.results.book import BookResult

_WIDEST, _MEASURED_ROWS = 60, 200
# Excel's limits. The writer drops whatever is beyond them.
MOST_CHARACTERS, MOST_ROWS, MOST_COLUMNS = 32_767, 1_048_576, 16_384
_REMEDY = "write .json or .csv to keep everything"


def workbook_warnings(result: BookResult) -> list[str]:
    """Return a warning for each part of the result that a workbook cannot hold."""
    return [
        f"the workbook's sheet {listing.title} {truncation}; {_REMEDY}"
        for listing in build_listings(result)
        for truncation in _describe_truncations(listing)
    ]


def _describe_truncations(listing: Listing) -> Iterator[str]:
    """Yield a phrase for each of Excel's limits that the table exceeds."""
    rows = [listing.header, *listing.rows]
    if (extra := len(rows) - MOST_ROWS) > 0:
        yield f"holds {MOST_ROWS:,} rows, so it leaves out the last {extra:,}"
    if (extra := len(listing.header) - MOST_COLUMNS) > 0:
        yield f"holds {MOST_COLUMNS:,} columns, so it leaves out the last {extra:,}"
    cut_cells = [
        xl_rowcol_to_cell(line, column)
        for line, row in enumerate(rows[:MOST_ROWS])
        for column, value in enumerate(row[:MOST_COLUMNS])
        if isinstance(value, str) and len(value) > MOST_CHARACTERS
    ]
    if cut_cells:
        others = f" and {len(cut_cells) - 1:,} more" if len(cut_cells) > 1 else ""
        yield f"cuts the text of cell {cut_cells[0]}{others} to {MOST_CHARACTERS:,} characters"


def write_workbook(result: BookResult) -> bytes:
    """Return the content of the .xlsx file."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "note": book.add_format({"italic": True}),
            "number": book.add_format({"num_format": "#,##0.00"}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
        }
        for listing in build_listings(result):
            if listing.title == "Totals":
                facts = [
                    ("Valuation date", result.valuation_date),
                    ("Complete", "yes" if result.total.complete else "no"),
                ]
                listing = listing._replace(rows=[*listing.rows, *facts])
            _write_sheet(book.add_worksheet(listing.title), listing, styles)
    return out.getvalue()


def _write_sheet(sheet: Any, listing: Listing, styles: dict[str, Any]) -> None:
    """Write one table. Text is written as a string, so that none becomes a formula or a link."""
    for column, title in enumerate(listing.header):
        sheet.write_string(0, column, title, styles["header"])
        sample = (row[column : column + 1] for row in listing.rows[:_MEASURED_ROWS])
        longest = max(len(title), *(len(format_cell(value)) for cells in sample for value in cells))
        sheet.set_column(column, column, min(longest + 5, _WIDEST))
    for line, row in enumerate(listing.rows, start=1):
        for column, value in enumerate(row):
            if isinstance(value, str):
                sheet.write_string(line, column, value)
            elif isinstance(value, date):
                sheet.write_datetime(line, column, value, styles["date"])
            elif value is not None:
                sheet.write_number(line, column, value, styles["number"])
    if listing.note:
        sheet.write_string(0, len(listing.header) + 1, listing.note, styles["note"])
    sheet.freeze_panes(1, 1)
