"""Keep the rows of a table that have the values which the user asks for in ``where``."""

from collections import Counter
from collections.abc import Sequence

from cdoprice.errors import DealError
from cdoprice.inputs.tables.settings import find_columns, setting_line
from cdoprice.inputs.tables.table import Table
from cdoprice.notices import counted, listed
from cdoprice.terms.dates import date_order, parse_maturity
from cdoprice.terms.numbers import is_number, parse_number


def keep_rows(table: Table) -> Table:
    """Return the table without the rows that ``where`` leaves out. A broken row always stays."""
    for name, values in table.settings.where.items():
        column = find_columns(table.printed, [name])[0]
        texts = list(dict.fromkeys(cells[column] for _, cells in table.rows))
        order = date_order(texts)
        accepted = {_comparable(value, order) for value in values}
        if not (kept := {text for text in texts if _comparable(text, order) in accepted}):
            raise DealError(
                f"where: no row is left with {name} {' or '.join(values)}; "
                f"the column has {listed(text or '(empty)' for text in texts)}",
                where=table.source,
            )
        rows = [row for row in table.rows if row[1][column] in kept or row[0] in table.faults]
        others = [r for r in table.rows if r[1][column] not in kept and r[0] not in table.faults]
        if others:
            table.skip(
                0,
                f"{counted(len(others), 'row')} whose {name} is not {' or '.join(values)}",
                warn=False,
            )
        table.uses[column] = "picks the rows"
        table = table._replace(rows=rows, filtered_out=[*table.filtered_out, *others])
    return table


def _comparable(text: str, order: str) -> object:
    """Two spellings of one number, tenor or date are equal, and so are upper and lower case."""
    try:
        if is_number(text) and len(text) != len("YYYYMMDD"):
            return parse_number(text, ".")
        return parse_maturity(text, order) or text.casefold()
    except ValueError:  # A date with two readings matches only its own spelling.
        return text.casefold()


def where_line(table: Table, columns: Sequence[int]) -> str:
    """Return the ``where`` line that keeps the commonest values of these columns."""
    counts = Counter(tuple(cells[at] for at in columns) for _, cells in table.rows)
    ((values, _),) = counts.most_common(1)
    return setting_line(
        "where", {table.printed[at]: value for at, value in zip(columns, values, strict=True)}
    )
