"""Recognise the header of a loan tape, and decide what each of its columns holds."""

import re
from collections.abc import Collection
from functools import lru_cache, partial

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import duplicate_column_error
from cdoprice.inputs.tables.cells import bare_label
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.settings import Meaning
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import TENOR, parse_tenor

TAPE = "tape"
TapeColumns = dict[str, int]
"""The place of the column that gives each meaning of ``spellings.TAPE``."""

_IDENTITIES = ("loan", "borrower")
_LONG_HORIZON = re.compile(r"life[ _-]?time|cumulative|(?<![a-z])cum(?![a-z])", re.IGNORECASE)


@lru_cache(maxsize=4096)
def _spelling(label: str) -> str:
    """Return the header's spelling. That of a PD drops the tenor, if it is one year."""
    text = label[:200]
    if _is_pd_of_other_horizon(text):
        return ""
    if tenor := TENOR.search(text):
        rest = bare_label(text.replace(tenor[0], " "))
        if spellings.TAPE.key(rest) == "pd":
            return rest
    return bare_label(text)


def stated_horizon(label: str) -> str:
    """Return a header's words for a horizon other than a year, such as 5Y or Lifetime, if any."""
    if tenor := TENOR.search(label[:200]):
        return "" if parse_tenor(tenor[0]) == 1 else tenor[0]
    return word[0] if (word := _LONG_HORIZON.search(label[:200])) else ""


def _is_pd_of_other_horizon(label: str) -> bool:
    rest = bare_label(_LONG_HORIZON.sub(" ", TENOR.sub(" ", label[:200])))
    return spellings.TAPE.key(rest) == "pd" and bool(stated_horizon(label))


def refuse_other_horizons(table: Table) -> None:
    """Raise if a table that has no one-year PDs has a column of PDs over another horizon."""
    if label := next(filter(_is_pd_of_other_horizon, table.labels), ""):
        raise DealError(
            f"the column '{label}' does not hold one-year PDs, which a loan tape needs; add a "
            "column PD with 1 - (1 - p)^(1/T) for a chance p of default in T years, or give "
            "cumulative PDs by rating, as in portfolio.ratings: {BB: {1Y: 1%, 5Y: 8%}}",
            where=table.source,
        )


@lru_cache(maxsize=4096)
def tape_meaning(label: str) -> Meaning:
    """Return what a tape's column gives, or an empty string. No column has a tenor."""
    return spellings.TAPE.key(_spelling(label)), None


def _score_header(needed: Collection[str], cells: list[str]) -> int:
    """Return a row's score as the header of a tape: 0 if it is not one, and 1 if in doubt."""
    keys = {tape_meaning(cell)[0] for cell in cells} - {"", "date"}
    if keys.isdisjoint(needed):
        return 0
    return 1000 * len(keys) if len(keys) > 1 else 1


def tape_kind(needed: Collection[str] = tuple(spellings.TAPE.meanings)) -> TableKind:
    """Return the kind of a tape whose header must give one of the ``needed`` meanings."""
    return TableKind(
        TAPE,
        partial(_score_header, needed),
        "columns such as Loan, Borrower, Balance, PD and LGD",
        meaning=tape_meaning,
        meanings=spellings.TAPE.meanings,
        durations=("maturity",),
    )


def tape_columns(table: Table) -> TapeColumns:
    """Return the columns to read. Two that give the same figure equally well are an error."""

    def is_second_choice(column: int) -> bool:
        return spellings.TAPE.is_second_choice(_spelling(table.labels[column]))

    columns = TapeColumns()
    for column in sorted(range(len(table.labels)), key=is_second_choice):
        key = tape_meaning(table.labels[column])[0]
        if not key or (chosen := columns.setdefault(key, column)) == column:
            continue
        is_tie = is_second_choice(column) == is_second_choice(chosen)
        if is_tie and key not in (*_IDENTITIES, "date"):
            raise duplicate_column_error(table, table.header[chosen], table.header[column], key)
        if key in (*_IDENTITIES, "date", "sector", "rating"):
            table.use(column, f"not used, as {table.header[chosen]} gives the {key}")
    return columns
