"""Read a loan tape: a table with a row for each loan."""

from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import ignore_advice, report_unused_columns
from cdoprice.inputs.tables.cells import bare_label
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_borrowers import Borrowers, read_borrowers, read_loan_ids
from cdoprice.inputs.tables.tape_columns import TapeColumns, refuse_other_horizons, tape_columns
from cdoprice.inputs.tables.tape_default_flags import report_default_flags
from cdoprice.inputs.tables.tape_rows import leave_out, refuse_rows, warn_of_rows, without_totals
from cdoprice.inputs.tables.tape_schedules import read_linear, read_maturities
from cdoprice.inputs.tables.tape_shares import read_pds, read_shares
from cdoprice.inputs.tables.units import check_amounts
from cdoprice.inputs.tables.whole_columns import column_numbers, column_texts
from cdoprice.kernels.arrays import Flags, Floats
from cdoprice.terms.loans import Loans
from cdoprice.terms.ranges import AMOUNT, PER_NAME

_DEFAULT_LGD = 0.6
_EMPTY = "the cell has no value"


class Tape(NamedTuple):
    """The loans, and what the table says of each borrower. A PD that is not given is NaN.

    ``dependence`` holds a column of correlations or loadings, by that key.
    """

    loans: Loans
    borrowers: Borrowers
    columns: TapeColumns
    pd: Floats
    sector: list[str] | None
    dependence: dict[str, Floats]


def read_tape_table(
    table: Table, day: date | None, recovery: float | None, has_ratings: bool
) -> Tape:
    """Return the tape's live loans and their borrowers.

    ``recovery`` is the deal's own, for every loan. ``has_ratings`` says that the deal gives PDs by
    rating.
    """
    columns = tape_columns(table)
    _check_credit_columns(table, columns, has_ratings)
    table = _rows_of_day(without_totals(table, columns), columns.get("date"), day)
    balance = _read_balances(table, columns.get("balance"))
    table, balance = leave_out(table, columns, balance == 0, "has no balance"), balance[balance > 0]
    years, ordinals = read_maturities(table, columns.get("maturity"), day)
    is_live = years > 0
    table = leave_out(table, columns, ~is_live, "has matured")
    balance, ordinals, years = balance[is_live], ordinals[is_live], years[is_live]
    is_linear = read_linear(table, columns.get("repayment"), years)
    if "maturity" in columns:
        cause = "there is no maturity, so the loan outlives the deal"
        warn_of_rows(table, np.isinf(years), cause, columns["maturity"])
    ids = read_loan_ids(table, columns.get("loan"))
    borrowers = read_borrowers(table, columns, ids)
    pd = np.full(len(borrowers.names), np.nan)
    if "pd" in columns:
        pd = borrowers.one_number(read_pds(table, columns["pd"]), columns["pd"], "PDs")
        _warn_of_zero_pds(table, columns["pd"], pd[borrowers.of_loan] == 0, balance)
    loans = Loans(
        ids=tuple(ids),
        borrower=borrowers.of_loan,
        balance=balance,
        lgd=_read_lgds(table, columns, recovery),
        maturity_years=years,
        maturity_day=ordinals,
        linear=is_linear,
        ratings=_read_ratings(borrowers, columns, has_ratings and bool(np.isnan(pd).any())),
    )
    sector = None
    if "sector" in columns:
        table.use(columns["sector"], "sector")
        sector = borrowers.one_label(columns["sector"], "sectors")
    dependence = _read_dependence(borrowers, columns)
    report_default_flags(table, balance)
    report_unused_columns(table, spellings.TAPE)
    return Tape(loans, borrowers, columns, pd, sector, dependence)


def _check_credit_columns(table: Table, columns: TapeColumns, has_ratings: bool) -> None:
    """Raise unless the table has PDs, or has ratings that the deal gives PDs for."""
    if "pd" in columns or ("rating" in columns and has_ratings):
        return
    if not has_ratings:
        refuse_other_horizons(table)
    if "rating" in columns:
        cause = "the tape has ratings and no PDs, so give each rating's, as in "
        raise DealError(cause + "portfolio.ratings: {BB: 1.1%}", where=table.source)
    key, what = ("rating", "ratings") if has_ratings else ("pd", "one-year PDs")
    advice = table.advice("columns", {key: "YOUR HEADER"})
    raise DealError(
        f"the tape has no column of {what}; to name yours, {advice}", where=table.source
    )


def _rows_of_day(table: Table, column: int | None, day: date | None) -> Table:
    """Return the rows of the valuation date, if the tape stacks several reporting dates."""
    if column is None:
        return table
    if len(set(column_texts(table, column))) > 1:
        return table.on_date(column, day)
    with suppress(DealError):  # A single date changes nothing, so it need not be readable.
        table.on_date(column, day)
    table.use(column, "the date")
    return table


def _read_balances(table: Table, column: int | None) -> Floats:
    """Return each loan's balance, or 1 for each if the table has none."""
    if column is None:
        advice = table.advice("columns", {"balance": "YOUR HEADER"})
        table.warn(f"no column gives balances, so all are equal; to name yours, {advice}")
        return np.ones(len(table.rows))
    table.use(column, "balance", AMOUNT)
    texts = column_texts(table, column)
    balances = column_numbers(table, column, AMOUNT, texts=texts)
    refuse_rows(table, np.isnan(balances), _EMPTY, column)
    keys = (spellings.CURVE_KEYS.meaning(bare_label(label)) for label in table.labels)
    if "currency" in keys or set("".join(texts)) - set("0123456789.,' "):
        check_amounts(table, column)
    return balances


def _warn_of_zero_pds(table: Table, column: int, is_zero: Flags, balance: Floats) -> None:
    """Warn of the loans that cannot default, since banks write 0 for a PD that is missing."""
    cause = (
        "a PD of 0 means that the loan never defaults, and such loans are "
        f"{100 * balance[is_zero].sum() / balance.sum():.3g}% of the balance; if the PD is "
        "missing, fill it in, or empty the cell so that portfolio.ratings gives it"
    )
    warn_of_rows(table, is_zero, cause, column)


def _read_lgds(table: Table, columns: TapeColumns, recovery: float | None) -> Floats:
    """Return each loan's LGD: from the deal's recovery, from a column, or else the default."""
    places = [columns[key] for key in ("lgd", "recovery") if key in columns]
    if recovery is not None:
        for column in places:
            cause = "is not used, as portfolio.recovery replaces it; to say so, "
            table.warn(cause + ignore_advice(table, [column]), 0, column)
            table.use(column, "replaced by a key of the deal")
        return np.full(len(table.rows), round(1 - recovery, 15))
    if not places:
        table.warn(
            f"no column gives LGDs, so each is {_DEFAULT_LGD:.0%}; set portfolio.recovery, or to "
            f"name your column, {table.advice('columns', {'lgd': 'YOUR HEADER'})}"
        )
        return np.full(len(table.rows), _DEFAULT_LGD)
    column = next(filter(table.is_declared, places), places[0])
    is_lgd = column == columns.get("lgd")
    shares = read_shares(table, column, "loss given default" if is_lgd else "recovery")
    refuse_rows(table, np.isnan(shares), _EMPTY, column)
    return shares if is_lgd else np.round(1 - shares, 15)


def _read_ratings(
    borrowers: Borrowers, columns: TapeColumns, give_pds: bool
) -> tuple[str, ...] | None:
    """Return each borrower's rating. Unless the ratings ``give_pds``, they only group results."""
    if (column := columns.get("rating")) is None:
        return None
    table = borrowers.table
    if give_pds:
        table.use(column, "rating, with its PD from portfolio.ratings")
    else:
        table.use(column, f"rating, a label, as {table.header[columns['pd']]} gives the PD")
    return tuple(borrowers.one_label(column, "ratings", strict=give_pds))


def _read_dependence(borrowers: Borrowers, columns: TapeColumns) -> dict[str, Floats]:
    """Return the borrowers' correlations or loadings by that key, if the table has either."""
    table = borrowers.table
    for key in ("correlation", "loading"):
        if (column := columns.get(key)) is not None:
            by_loan = read_shares(table, column, key, PER_NAME[key])
            values = borrowers.one_number(by_loan, column, f"{key}s")
            refuse_rows(table, np.isnan(values)[borrowers.of_loan], _EMPTY, column)
            return {key: values}
    return {}
