"""The account of a table's columns: each one is used, is a label, or is reported."""

from cdoprice.errors import DealError
from cdoprice.inputs.tables.table import Table


def both_give(table: Table, first: str, second: str, meaning: str) -> DealError:
    """Return the error for two columns with one meaning."""
    advice = table.advice("columns", {"ignore": [second]})
    cause = f"the columns {first} and {second} both give {meaning}; to use the first, {advice}"
    return DealError(cause, where=table.source)
