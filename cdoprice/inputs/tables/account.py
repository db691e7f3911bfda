"""Warn of a table's columns that are neither used nor known to be labels.

A *label* column, such as a desk or a comment, describes a row and does not affect its price.
"""

from collections.abc import Sequence
from difflib import get_close_matches

from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import bare_label, is_blank
from cdoprice.inputs.tables.settings import column_name
from cdoprice.inputs.tables.spellings import NOT_TERMS, Spellings
from cdoprice.inputs.tables.table import Table
from cdoprice.notices import listed
from cdoprice.terms.dates import TENOR

_NEAR_MISS, _SHORTEST_MISSPELLING = 0.8, 5


def duplicate_column_error(table: Table, first: str, second: str, meaning: str) -> DealError:
    """Return the error for two columns with one meaning."""
    advice = table.advice("columns", {"ignore": [second]})
    cause = f"the columns {first} and {second} both give {meaning}; to use the first, {advice}"
    return DealError(cause, where=table.source)


def ignore_advice(table: Table, columns: Sequence[int]) -> str:
    """Return the end of a message, which tells the user how to have these columns ignored."""
    # A column of bid quotes takes its column of ask quotes with it.
    with_asks = sorted({*columns, *(table.asks[at] for at in columns if at in table.asks)})
    return table.advice("columns", {"ignore": [column_name(table.printed, at) for at in with_asks]})


def unexplained_columns(table: Table, spellings: Spellings) -> list[int]:
    """Return the columns that hold something, are not used, and are not known to be labels."""
    return [
        at
        for at, label in enumerate(table.labels)
        if at not in table.uses
        and spellings.meaning(bare_label(label)) not in NOT_TERMS
        and not all(is_blank(cells[at]) for _, cells in table.rows)
        and (label or not _counts_rows(table, at))
    ]


def report_unused_columns(table: Table, spellings: Spellings, hint: str = "") -> None:
    """Warn once of the unexplained columns, and once more of each that looks like a misspelling.

    ``hint`` is added to the first warning. It suggests what one of those columns may hold.
    """
    others = []
    for column in unexplained_columns(table, spellings):
        name = column_name(table.header, column)
        if near := nearest_spelling(table, column, spellings):
            advice = table.advice("columns", {near: name})
            table.warn(f"the column '{name}' is not used; did you mean {near}? If so, {advice}")
        else:
            others.append(column)
    names = listed((f"'{column_name(table.header, at)}'" for at in others), 10)
    if len(others) == 1:
        advice = ignore_advice(table, others)
        table.warn(f"the column {names} is not used; if it is a label, {advice}{hint}")
    elif others:
        advice = ignore_advice(table, others)
        table.warn(f"the columns {names} are not used; if they are labels, {advice}{hint}")


def nearest_spelling(table: Table, column: int, spellings: Spellings) -> str:
    """Return the known header that this one misspells, or an empty string."""
    spelling = bare_label(TENOR.sub(" ", table.labels[column][:200]))
    if spellings.meaning(spelling) or len(spelling) < _SHORTEST_MISSPELLING:
        return ""
    taken = {spellings.meaning(bare_label(table.labels[at])) for at in table.uses}
    free = [word for word, key in spellings.first_choices.items() if key not in {*taken, "label"}]
    return "".join(get_close_matches(spelling, free, 1, _NEAR_MISS))


def _counts_rows(table: Table, column: int) -> bool:
    """Return whether the column holds row numbers, which pandas writes under an empty header."""
    texts = [cells[column] for _, cells in table.rows]
    return column == 0 and all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)
