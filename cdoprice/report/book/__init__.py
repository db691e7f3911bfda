"""Turn a book's result into a JSON, CSV, Excel or HTML file."""

from cdoprice.report.book.tables import trade_rows
from cdoprice.report.csv_rows import as_csv
from cdoprice.results.book import BookResult
from cdoprice.results.records import as_json

SUFFIXES = (".json", ".csv", ".xlsx", ".html")


def file_warnings(result: BookResult, suffix: str) -> list[str]:
    """Return a warning for each part of the result that a file of this kind cannot hold."""
    if suffix != ".xlsx":
        return []
    from cdoprice.report.book.workbook import workbook_warnings

    return workbook_warnings(result)


def book_file(result: BookResult, name: str, suffix: str) -> bytes:
    """Return the content of a file with this suffix. ``name`` is the title of an HTML page."""
    if suffix == ".xlsx":
        from cdoprice.report.book.workbook import write_workbook

        return write_workbook(result)
    if suffix == ".html":
        from cdoprice.report.book.page import render_page

        return render_page(result, name).encode()
    return (as_json(result.to_dict()) if suffix == ".json" else as_csv(trade_rows(result))).encode()
