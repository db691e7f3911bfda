"""Read when and how a tape's loans are repaid."""

import re
from datetime import date

import numpy as np

from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.cells import bare_label
from cdoprice.inputs.tables.settings import DATE_ORDERS, DURATION_UNITS
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_rows import refuse_rows, warn_of_rows
from cdoprice.inputs.tables.whole_columns import column_numbers, column_texts
from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.terms.dates import Maturity, date_order, is_date, parse_date, parse_tenor
from cdoprice.terms.ranges import YEARS, Range

_SMALL_NUMBER = re.compile(r"[-+]?\d{0,4}(?:[.,]\d*)?(?:[eE]-\d+)?")
"""A count of years, months or days. Five digits are a spreadsheet's date, and eight a date too."""
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+")
"""The start of a date whose day and month are both numbers, in either order."""
_TIMEDELTA = re.compile(r"(-?\d{1,6}) days?(?:,? \+?(\d\d?):(\d\d):\d\d(?:\.\d+)?)?")
"""A span of time as pandas and Python write it, such as ``365 days 12:00:00``."""
_UNIT_IN_HEADER = {
    "years": re.compile(r"year|(?<![a-z])yrs?(?![a-z])|\(y\)"),
    "months": re.compile(r"month|(?<![a-z])(mths?|mos?)(?![a-z])|\(m\)"),
    "days": re.compile(r"days|\(d\)"),
}
_CALENDAR_YEARS = (1900, 2200)
_MONTHS_IN_DOUBT, _SURELY_NOT_YEARS = (12, 40), (30, 100)
"""The median and the longest of the bare maturities from which they are doubted, and refused."""


def read_maturities(table: Table, column: int | None, day: date | None) -> tuple[Floats, Ints]:
    """Return each loan's years left, which may be infinite, and its date's ordinal or else 0."""
    years, ordinals = np.full(len(table.rows), np.inf), np.zeros(len(table.rows), np.int32)
    if column is None:
        return years, ordinals
    texts, unit = column_texts(table, column), _stated_unit(table, column)
    spelled = _parse_dates_and_tenors(table, column, texts)
    counts = ["" if text in spelled else text for text in texts] if spelled else texts
    if any(counts):
        numbers = column_numbers(table, column, Range(), texts=counts)
        _check_counts(table, column, numbers, unit)
        years = np.where(np.isnan(numbers), np.inf, numbers / DURATION_UNITS[unit or "years"])
    for at, text in enumerate(texts if spelled else ()):
        if isinstance(maturity := spelled.get(text), date):
            if day is None:
                cause = f"{text} is the date {maturity}, so the deal needs a valuation_date"
                raise table.error(cause, table.rows[at][0], column)
            years[at], ordinals[at] = (maturity - day).days / 365, maturity.toordinal()
        elif maturity is not None:
            years[at] = maturity
    table.use(column, f"maturity, in {unit or 'years'}" if any(counts) else "maturity")
    if bare_label(table.labels[column]) in ("term", "tenor") and not table.is_declared(column):
        advice = table.advice("columns", {"maturity": table.header[column]})
        table.warn(f"was read as the term that is left from today; to say so, {advice}", 0, column)
    return years, ordinals


def _stated_unit(table: Table, column: int) -> str:
    """Return the unit that the user or the header gives to bare numbers, or an empty string."""
    if (declared := table.units.get(column, "")) in DURATION_UNITS:
        return declared
    if declared and declared not in DATE_ORDERS:
        choices = ", ".join((*DURATION_UNITS, *DATE_ORDERS))
        raise table.error(f"its unit must be one of {choices}, not {declared}", 0, column)
    header = table.header[column].lower()
    return next((unit for unit, words in _UNIT_IN_HEADER.items() if words.search(header)), "")


def _parse_dates_and_tenors(table: Table, column: int, texts: list[str]) -> dict[str, Maturity]:
    """Return the date or the years of each text that is not a bare number."""
    others = [text for text in dict.fromkeys(texts) if not _SMALL_NUMBER.fullmatch(text)]
    order, maturities = date_order(others), dict[str, Maturity]()
    for text in others:
        try:
            if (tenor := _parse_term(text)) is None and not is_date(text):
                raise ValueError(f"'{text}' is not years, a tenor such as 18M, or a whole date")
            maturities[text] = _parse_day(table, column, text, order) if tenor is None else tenor
        except ValueError as error:
            raise table.error(str(error), table.rows[texts.index(text)][0], column) from None
    return maturities


def _parse_term(text: str) -> float | None:
    """Return the years in a timedelta or a tenor, or None if the text is neither."""
    if not (span := _TIMEDELTA.fullmatch(text)):
        return parse_tenor(text)
    days, hours, minutes = map(int, span.groups("0"))
    return (days + (hours + minutes / 60) / 24) / DURATION_UNITS["days"]


def _parse_day(table: Table, column: int, text: str, proven_order: str) -> date:
    """Return a date in the order that the user declares, or else that the column's others prove."""
    declared = table.units.get(column, "")
    if declared in DATE_ORDERS and (start := _DAY_AND_MONTH.match(text)):
        order = DATE_ORDERS[declared]
        day = parse_date(f"{start[1]}/{start[2]}/{text[start.end() :]}", order)
        if day.month != int(start[1 + order.index("m")]):
            raise ValueError(f"'{text}' is not a date in the form {declared}, which units gives")
        return day
    try:
        return parse_date(text, DATE_ORDERS.get(declared, proven_order))
    except ValueError as error:
        advice = table.unit_advice([column], "dd/mm/yyyy")
        raise ValueError(
            f"{error}, or if the day is first, {advice}; if the month is, write mm/dd/yyyy there"
        ) from None


def _check_counts(table: Table, column: int, numbers: Floats, unit: str) -> None:
    """Refuse bare maturities that cannot be in their unit, and warn if they may be months."""
    if unit != "days":
        is_calendar_year = (numbers >= _CALENDAR_YEARS[0]) & (numbers <= _CALENDAR_YEARS[1])
        cause = "{} looks like a calendar year; write the whole date, or the years from today"
        refuse_rows(table, is_calendar_year, cause, column)
    is_too_long = numbers / DURATION_UNITS[unit or "days"] > YEARS.high
    refuse_rows(table, is_too_long, f"{{}} is above the limit of {YEARS.high:g} years", column)
    if unit:
        return
    median, longest = np.nanmedian(numbers), np.nanmax(numbers)
    advice = f"{table.unit_advice([column], 'months')}, or write years or days there"
    if median > _SURELY_NOT_YEARS[0] or longest > _SURELY_NOT_YEARS[1]:
        cause = f"{{}} years is too long to believe; to give the column's unit, {advice}"
        refuse_rows(table, numbers == longest, cause, column)
    if median >= _MONTHS_IN_DOUBT[0] or longest > _MONTHS_IN_DOUBT[1]:
        cause = f"{longest:g} was read as years, but may be months; to give the unit, {advice}"
        table.warn(cause, table.rows[int(np.nanargmax(numbers))][0], column)


def read_linear(table: Table, column: int | None, years: Floats) -> Flags:
    """Return which loans are repaid steadily, as opposed to all at their maturity."""
    if column is None:
        return np.zeros(len(table.rows), bool)
    table.use(column, "repayment")
    texts = column_texts(table, column)
    by_text = {text: spellings.REPAYMENTS.meaning(bare_label(text)) for text in set(texts)}
    kinds = np.array(list(map((by_text | {"": "blank"}).__getitem__, texts)))
    cause = "'{}' is not supported; a loan is bullet (repaid at its maturity) or linear (steadily)"
    refuse_rows(table, kinds == "", cause, column)
    warn_of_rows(table, kinds == "blank", "the cell is empty, so the loan is a bullet", column)
    cause = "an amortising loan was read as linear; to say so, write linear"
    warn_of_rows(table, kinds == "amortising", cause, column)
    is_linear: Flags = (kinds == "linear") | (kinds == "amortising")
    refuse_rows(table, is_linear & np.isinf(years), "a linear loan needs a maturity", column)
    return is_linear
