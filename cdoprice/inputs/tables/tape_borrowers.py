"""Group a tape's loans by borrower, and hold each borrower to one PD, rating and sector."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_columns import TapeColumns
from cdoprice.inputs.tables.tape_rows import warn_of_rows
from cdoprice.inputs.tables.whole_columns import column_texts
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.terms.labels import first_spellings

_PLACEHOLDER = re.compile(
    r"nd ?[1-5]|nd4-[\d-]+|0+(\.0+)?|\?+|unknown|confidential|undisclosed|anonymous|redacted"
    r"|missing|no data|not (available|applicable|disclosed|known)",
    re.IGNORECASE,
)
"""What tapes write for a borrower that they do not name. ND1 to ND5 are ESMA's codes for that."""


class Borrowers(NamedTuple):
    """A tape's borrowers, in the order of their first loans.

    ``of_loan`` is each loan's borrower, and ``first_loan`` each borrower's first row.
    """

    table: Table
    names: list[str]
    of_loan: Ints
    first_loan: Ints

    def line(self, borrower: int) -> int:
        """Return the line of the borrower's first loan."""
        return self.table.rows[int(self.first_loan[borrower])][0]

    def one_number(self, numbers: Floats, column: int, plural: str, strict: bool = True) -> Floats:
        """Return each borrower's number, from those of its loans that have one, or else NaN.

        Two numbers for one borrower are an error, or if not ``strict``, a warning.
        """
        filled = np.flatnonzero(~np.isnan(numbers))
        borrowers, firsts = np.unique(self.of_loan[filled], return_index=True)
        source_row = self.first_loan.copy()
        source_row[borrowers] = filled[firsts]
        by_borrower = numbers[source_row]
        differing = filled[numbers[filled] != by_borrower[self.of_loan[filled]]]
        if differing.size:
            borrower, rows = self.of_loan[differing[0]], self.table.rows
            (line, cells), (first_line, first) = rows[differing[0]], rows[source_row[borrower]]
            cause = f"the borrower {self.names[borrower]} has two {plural}: {cells[column]} here, "
            cause += f"and {first[column]} at {self.table.where(first_line)}"
            if strict:
                raise self.table.error(f"{cause}; give all its loans the same", line, column)
            self.table.warn(f"{cause}; it is listed under the first", line, column)
        return by_borrower

    def one_label(self, column: int, plural: str, strict: bool = True) -> list[str]:
        """Return each borrower's label, as ``one_number`` does, or else an empty string."""
        texts = column_texts(self.table, column)
        labels, codes = _encode(_with_one_spelling(self.table, column, texts))
        numbers = np.where(codes == labels.index("") if "" in labels else False, np.nan, codes)
        by_borrower = self.one_number(numbers, column, plural, strict)
        choices = [*labels, ""]
        return [choices[code] for code in np.nan_to_num(by_borrower, nan=-1).astype(int).tolist()]


def read_loan_ids(table: Table, column: int | None) -> list[str]:
    """Return each loan's id, or else its row, with a warning if an id is repeated."""
    if column is None:
        return [f"row {line}" for line, _ in table.rows]
    table.use(column, "loan")
    ids = column_texts(table, column)
    if "" in ids:
        ids = [text or f"row {line}" for text, (line, _) in zip(ids, table.rows, strict=True)]
    if len(set(ids)) < len(ids):
        _, codes = _encode(ids)
        first_row = np.unique(codes, return_index=True)[1][codes]
        is_repeat = first_row < np.arange(len(ids))
        at = int(is_repeat.argmax())
        cause = f"{ids[at]} is at {table.where(table.rows[first_row[at]][0])} too, "
        warn_of_rows(table, is_repeat, cause + "and each row was read as a loan of its own", column)
    return ids


def read_borrowers(table: Table, columns: TapeColumns, loan_ids: list[str]) -> Borrowers:
    """Return the borrowers. A loan that names none is a borrower of its own."""
    names, of_loan = loan_ids, np.arange(len(loan_ids), dtype=np.int32)
    if (column := columns.get("borrower")) is not None:
        table.use(column, "borrower")
        texts = column_texts(table, column)
        cause = "the cell names no borrower, so the loan is a borrower of its own"
        warn_of_rows(table, np.array([not text for text in texts]), cause, column)
        texts = _with_one_spelling(table, column, _without_placeholders(table, column, texts))
        if "" in texts:
            texts = [t or f"row {line}" for t, (line, _) in zip(texts, table.rows, strict=True)]
        names, of_loan = _encode(texts)
    limits.within(len(names), limits.NAMES, "borrowers", where=table.source)
    first_loan = np.unique(of_loan, return_index=True)[1].astype(np.int32)
    return Borrowers(table, names, of_loan, first_loan)


def _without_placeholders(table: Table, column: int, texts: list[str]) -> list[str]:
    """Return the borrowers' names with each placeholder made blank, and warn of those.

    A placeholder on just one loan joins it to no other, so it stays: borrowers may count from 0.
    """
    placeholders = set(filter(_PLACEHOLDER.fullmatch, set(texts)))
    is_placeholder = np.array([text in placeholders for text in texts])
    if is_placeholder.sum() < 2:
        return texts
    cause = (
        f"'{texts[int(is_placeholder.argmax())]}' was taken for a placeholder, so the loan is a "
        "borrower of its own; if it is a real borrower, give it another name"
    )
    warn_of_rows(table, is_placeholder, cause, column)
    return ["" if text in placeholders else text for text in texts]


def _with_one_spelling(table: Table, column: int, texts: list[str]) -> list[str]:
    """Return a column of labels, and join with a warning those that differ in case or spaces."""
    spelling = first_spellings(texts)
    if len(set(spelling.values())) == len(spelling):
        return texts
    is_respelled = np.array([spelling[text] != text for text in texts])
    text = texts[int(is_respelled.argmax())]
    cause = f"'{text}' was read as '{spelling[text]}', as they differ only in case or spaces"
    warn_of_rows(table, is_respelled, cause, column)
    return [spelling[text] for text in texts]


def _encode(texts: Sequence[str]) -> tuple[list[str], Ints]:
    """Return the distinct texts in order, and the place of each text among them."""
    places = {text: at for at, text in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.int32, len(texts))
