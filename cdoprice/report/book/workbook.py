"""Write a book as an Excel workbook, with a summary sheet and a sheet for each long table."""

import io
from collections.abc import Iterator, Sequence
from datetime import date
from math import ceil
from textwrap import shorten
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from cdoprice.notices import counted
from cdoprice.report.book import tables, value_at_risk
from cdoprice.report.book.listing import Cell, Listing, format_cell, needs_decimals
from cdoprice.report.book.tables import build_listings
from cdoprice.results.book import BookResult

# Widths are in characters, and heights in points.
_WIDEST, _WIDEST_PORTRAIT, _FILTER_BUTTON = 70, 125, 3
_LINE_HEIGHT, _TALLEST_ROW = 13.5, 409
_ROWS_A_PAGE = 64
# Excel allows a footer 255 characters, with its codes.
_LONGEST_FOOTNOTE = 220
_A4_PAPER = 9
# Excel's limits. The writer drops whatever is beyond them.
MOST_CHARACTERS, MOST_ROWS, MOST_COLUMNS = 32_767, 1_048_576, 16_384
_REMEDY = "write .json or .csv to keep everything"


def workbook_warnings(result: BookResult) -> list[str]:
    """Return a warning for each part of the result that a workbook cannot hold."""
    return [
        f"the workbook's {'sheet' if listing.has_own_sheet else 'table'} "
        f"{listing.title} {truncation}; {_REMEDY}"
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
    listings = build_listings(result)
    out = io.BytesIO()
    options = {"in_memory": True, "default_format_properties": {"font_size": 10}}
    with xlsxwriter.Workbook(out, options) as book:
        _write_summary(book, result, [listing for listing in listings if not listing.has_own_sheet])
        for listing in listings:
            if listing.has_own_sheet:
                _write_own_sheet(book, result, listing)
    return out.getvalue()


class _Sheet:
    """A worksheet that is set up to print one page wide, with the styles of its cells."""

    def __init__(self, book: Any, title: str, result: BookResult, widths: Sequence[int]) -> None:
        self.cells = book.add_worksheet(title)
        self.widths = widths
        self._book = book
        self._styles: dict[tuple[tuple[str, Any], ...], Any] = {}
        for column, width in enumerate(widths):
            self.cells.set_column(column, column, width)
        self.cells.set_default_row(_LINE_HEIGHT)
        self.cells.set_paper(_A4_PAPER)
        self.cells.set_margins(left=0.4, right=0.4, top=0.6, bottom=0.6)
        self.cells.fit_to_pages(1, 0)
        if sum(widths) > _WIDEST_PORTRAIT:
            self.cells.set_landscape()
        # An ampersand starts a code in a header, so a literal one is doubled.
        units = f", in {result.currency}".replace("&", "&&") if result.currency else ""
        alert = "&CINCOMPLETE: see the summary" if tables.collect_incomplete_notes(result) else ""
        self.cells.set_header(f"&L&A{alert}&R{result.valuation_date}{units}")
        self.cells.set_footer("&RPage &P of &N")

    def style(self, **properties: Any) -> Any:
        """Return the cell format with these properties. Each is added to the workbook once."""
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self._book.add_format({"valign": "top", **properties})
        return self._styles[key]

    def write_note(self, line: int, text: str, **properties: Any) -> None:
        """Write a sentence across all the columns, in a row that is tall enough for it."""
        style = self.style(text_wrap=True, **properties)
        self.cells.merge_range(line, 0, line, len(self.widths) - 1, "", style)
        self.cells.write_string(line, 0, text, style)
        self._fit_row(line, ceil(len(text) / sum(self.widths)))

    def write_table(self, top: int, listing: Listing, header_lines: int = 1) -> None:
        """Write a table with its header in the line ``top``, each title aligned as its column."""
        self._fit_row(top, header_lines)
        aligns = [_align(listing, column) for column in range(len(listing.header))]
        for column, title in enumerate(listing.header):
            style = self.style(
                bold=True, bottom=1, bg_color="#EEF1F5", text_wrap=True, **aligns[column]
            )
            self.cells.write_string(top, column, title, style)
        for line, row in enumerate(listing.rows, start=top + 1):
            for column, value in enumerate(row):
                self._write_cell(line, column, value, aligns[column], listing.has_own_sheet)

    def _write_cell(
        self, line: int, column: int, value: Cell, align: dict[str, Any], wraps: bool
    ) -> None:
        """Write one cell. Text is written as a string, so that none becomes a formula or a link."""
        if isinstance(value, str):
            is_wrapped = wraps and len(value) > self.widths[column]
            self.cells.write_string(line, column, value, self.style(text_wrap=is_wrapped, **align))
        elif isinstance(value, date):
            style = self.style(num_format="yyyy-mm-dd", **align)
            self.cells.write_datetime(line, column, value, style)
        elif value is not None:
            style = self.style(num_format="0.00" if needs_decimals(value) else "#,##0", **align)
            self.cells.write_number(line, column, value, style)

    def fit_wrapped_rows(self, listing: Listing) -> None:
        """Make each row of a table at the top of the sheet as tall as its longest text needs."""
        for line, row in enumerate(listing.rows, start=1):
            cells = zip(row, self.widths, strict=True)
            lines = [ceil(len(text) / width) for text, width in cells if isinstance(text, str)]
            self._fit_row(line, max(lines, default=1))

    def _fit_row(self, line: int, text_lines: int) -> None:
        if text_lines > 1:
            self.cells.set_row(line, min(text_lines * _LINE_HEIGHT, _TALLEST_ROW))


def _align(listing: Listing, column: int) -> dict[str, Any]:
    """Return a column's alignment. Text is indented, to part it from a number on its left."""
    if listing.is_numeric(column):
        return {"align": "right"}
    return {"align": "left", "indent": 1 if column else 0}


def _measure_cells(listing: Listing, column: int) -> int:
    """Return the width that the column's longest cell needs, with a margin."""
    return min(max(len(format_cell(row[column])) for row in listing.rows) + 3, _WIDEST)


def _write_summary(book: Any, result: BookResult, listings: Sequence[Listing]) -> None:
    """Write the short tables one under another, starting a new page where one would be split."""
    widths = [0] * max(len(listing.header) for listing in listings)
    for listing in listings:
        for column, title in enumerate(listing.header):
            widths[column] = max(widths[column], len(title) + 2, _measure_cells(listing, column))
    sheet = _Sheet(book, "Summary", result, widths)
    sheet.cells.set_portrait()
    sheet.cells.hide_gridlines(2)
    heading = f"{counted(len(result.trades), 'trade')} on {result.valuation_date}"
    sheet.cells.write_string(0, 0, heading, sheet.style(bold=True))
    sheet.write_note(1, tables.describe_units(result))
    alerts = tables.collect_incomplete_notes(result)
    if messages := tables.list_messages(result).rows:
        alerts.append(f"Errors and warnings: {len(messages):,}. See the sheet Messages.")
    for line, alert in enumerate(alerts, start=2):
        sheet.write_note(line, alert, bold=True, font_color="#B3410E")
    line, page_starts = 3 + len(alerts), [0]
    for listing in listings:
        note = listing.note.strip()
        height = 2 + bool(note) + len(listing.rows)
        if line + height - page_starts[-1] > _ROWS_A_PAGE >= height:
            page_starts.append(line)
        sheet.cells.write_string(line, 0, listing.title, sheet.style(bold=True))
        if note:
            sheet.write_note(line + 1, note, italic=True)
        sheet.write_table(line + 1 + bool(note), listing)
        line += height + 1
    sheet.cells.set_h_pagebreaks(page_starts[1:])


def _write_own_sheet(book: Any, result: BookResult, listing: Listing) -> None:
    """Write a table with a filter on its header, which stays in view and is on every page."""
    widths = []
    for column, title in enumerate(listing.header):
        # A title may wrap between its words, over up to three lines.
        longest_line = max([len(title) // 2, *map(len, title.split())])
        width = min(longest_line + _FILTER_BUTTON, _WIDEST)
        widths.append(max(width, _measure_cells(listing, column)))
    sheet = _Sheet(book, listing.title, result, widths)
    # The header's last line is left free for the filters' buttons, which would hide its text.
    sheet.write_table(0, listing, header_lines=3)
    sheet.fit_wrapped_rows(listing)
    last_line, last_column = len(listing.rows), len(widths) - 1
    sheet.cells.autofilter(0, 0, min(last_line, MOST_ROWS - 1), min(last_column, MOST_COLUMNS - 1))
    sheet.cells.freeze_panes(1, 1)
    if listing.title == value_at_risk.DAYS_TITLE:
        _chart_days(book, sheet, listing)
        return
    sheet.cells.repeat_rows(0)
    if sum(widths) <= _WIDEST_PORTRAIT and max(widths) < _WIDEST:
        # No row wraps, so their number says how many pages they need.
        sheet.cells.fit_to_pages(1, ceil(last_line / _ROWS_A_PAGE))
    if note := listing.note.strip():
        footnote = shorten(note.replace("&", "&&"), _LONGEST_FOOTNOTE, placeholder="...")
        sheet.cells.set_footer(f"&L&8{footnote}&R&8Page &P of &N")
        sheet.cells.write_string(0, last_column + 2, note, sheet.style(italic=True))
        sheet.cells.print_area(0, 0, last_line, last_column)


def _chart_days(book: Any, sheet: _Sheet, listing: Listing) -> None:
    """Draw the days' profit and loss, and print that chart in place of pages of figures."""
    chart = book.add_chart({"type": "column"})
    dates, pnls = ([listing.title, 1, column, len(listing.rows), column] for column in (0, 1))
    chart.add_series({"categories": dates, "values": pnls, "gap": 30, "fill": {"color": "#2A6FB0"}})
    chart.set_title({"name": "Profit and loss under each daily move", "name_font": {"size": 12}})
    date_labels = {"num_format": "yyyy-mm-dd", "num_font": {"rotation": -45}}
    chart.set_x_axis({"label_position": "low", "text_axis": True, **date_labels})
    chart.set_y_axis({"num_format": "#,##0"})
    chart.set_legend({"none": True})
    chart.set_size({"width": 860, "height": 460})
    note = f"{listing.note.strip()} Only the chart is printed."
    sheet.cells.write_string(0, 3, note, sheet.style(italic=True))
    sheet.cells.insert_chart(1, 3, chart, {"object_position": 3})
    sheet.cells.set_landscape()
    sheet.cells.print_area(0, 3, 27, 18)
