"""A book's result as a file of each kind."""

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
    if suffix == ".xlsx":
        from cdoprice.report.book.workbook import workbook

        return workbook(result)
    if suffix == ".html":
        from cdoprice.report.book.page import page

        return page(result, name).encode()
    return (as_json(result.to_dict()) if suffix == ".json" else as_csv(trade_rows(result))).encode()
