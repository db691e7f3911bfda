"""Infer the unit of bare numbers, which state none, and warn wherever that is in doubt.

A function that returns a unit returns an empty string if the usual one holds: basis points for
spreads and coupons, and fractions for everything else.
"""

import re
from collections.abc import Collection, Mapping
from statistics import median

from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.cells import bare_label
from cdoprice.inputs.tables.settings import RATE_UNITS, setting_line
from cdoprice.inputs.tables.table import Table
from cdoprice.notices import listed
from cdoprice.terms.numbers import CURRENCY
from cdoprice.terms.unit_warnings import TINY_COUPON_BP

_LOW_SPREADS_BP, _LOW_SPREAD_BP = 10, 1
_SPREADS_AS_FRACTIONS, _WIDEST_FRACTION = 0.1, 2
_COUPONS_AS_FRACTIONS, _LARGEST_COUPON_IN_PERCENT = 0.2, 10
_PRICE_POINTS_PER_BP = 0.05
"""An index with a coupon of 500 bp is priced between 75 and 125."""
_USUAL_UPFRONTS, _LOWEST_UPFRONT = 0.45, -0.25
_RATES_AS_PERCENT, _RATES_IN_DOUBT = (-0.05, 0.3), (-0.015, 0.12)
_CURRENCY_CODES = {"$": "USD", "\u20ac": "EUR", "\u00a3": "GBP", "\u00a5": "JPY"}


def percent_from(table: Table, columns: Collection[int], least: float, what: str) -> str:
    """Return ``%``, with a warning, if any bare number in these columns is ``least`` or more."""
    for column in columns:
        for line, number in table.bare_numbers(column).items():
            if abs(number) >= least:
                cause = f"bare {what} were read as percent; to say so, "
                table.warn(cause + table.unit_advice(columns, "percent"), line, column)
                return "%"
    return ""


def _warn_read_as_fraction(table: Table, number: float, line: int, column: int) -> None:
    cause = f"{number:g} was read as {100 * number:g} percent; if it is {number:g} percent, "
    table.warn(cause + table.unit_advice([column], "percent"), line, column)


def upfront_unit(table: Table, columns: Collection[int]) -> str:
    """Return the unit of bare upfronts, and warn if they are unusually large for fractions."""
    if unit := percent_from(table, columns, 1, "upfronts"):
        return unit
    bare = [
        (n, line, position)
        for position in columns
        for line, n in table.bare_numbers(position).items()
    ]
    if bare and min(bare)[0] < _LOWEST_UPFRONT:
        _warn_read_as_fraction(table, *min(bare))
    elif bare and median(number for number, _, _ in bare) > _USUAL_UPFRONTS:
        _warn_read_as_fraction(table, *max(bare))
    return ""


def fraction_unit(table: Table, column: int) -> str:
    """Return the unit of bare recoveries or correlations, and warn if it is in doubt."""
    bare = table.bare_numbers(column).values()
    if bare and all(number == 0 or 1 < number < 100 for number in bare):
        return percent_from(table, [column], 1, "numbers")
    if (
        column not in table.units
        and table.unit(column) == "%"
        and all(re.fullmatch(r"0?[.,]\d+", cells[column]) for _, cells in table.rows)
    ):
        line, cells = table.rows[0]
        cause = f"{cells[column]} was read as {cells[column]} percent; "
        cause += f"if it is a fraction, {table.unit_advice([column], 'fraction')}"
        table.warn(cause, line, column)
    return ""


def rate_unit(table: Table, column: int) -> str:
    """Return ``%`` if the bare rates would be implausible as fractions, and warn of any doubt."""
    bare = table.bare_numbers(column).items()
    for line, rate in bare:
        if not _RATES_AS_PERCENT[0] < rate < _RATES_AS_PERCENT[1]:
            cause = "bare rates were read as percent; to say so, "
            table.warn(cause + table.unit_advice([column], "percent"), line, column)
            return "%"
    for line, rate in bare:
        if not _RATES_IN_DOUBT[0] < rate < _RATES_IN_DOUBT[1]:
            _warn_read_as_fraction(table, rate, line, column)
            break
    return ""


def tiny_spread_unit(table: Table, columns: Collection[int]) -> str:
    """Return ``fraction``, with a warning, if bare spreads are too small to be percent."""
    return _unit_if_tiny(table, {column: table.bare_numbers(column) for column in columns})


def _unit_if_tiny(table: Table, by_column: Mapping[int, Mapping[int, float]]) -> str:
    """Return ``fraction``, with a warning, if these spreads are too small to be percent."""
    bare = [
        (number, line, column)
        for column, numbers in by_column.items()
        for line, number in numbers.items()
        if number > 0
    ]
    spreads = [number for number, _, _ in bare]
    if not bare or median(spreads) >= _SPREADS_AS_FRACTIONS or max(spreads) >= _WIDEST_FRACTION:
        return ""
    number, line, column = bare[0]
    cause = f"{number:g} was read as a fraction, so as {1e4 * number:g} bp; to say so, "
    table.warn(cause + table.unit_advice(by_column, "fraction"), line, column)
    return "fraction"


def check_not_prices(table: Table, column: int, coupon_bp: float) -> None:
    """Warn if a column that does not say what it holds has values that a price could have."""
    bare = table.bare_numbers(column)
    if "spread" in table.labels[column].lower() or not bare:
        return
    if all(abs(number - 100) <= coupon_bp * _PRICE_POINTS_PER_BP for number in bare.values()):
        (line, number), name = next(iter(bare.items())), table.header[column]
        table.warn(
            f"{number:g} was read as a spread in bp, but it may be a price; if it is, "
            f"{table.advice('columns', {'index price': name})}; "
            f"if not, {setting_line('units', {name: 'bp'})}",
            line,
            column,
        )


def spread_unit(table: Table, columns: Collection[int]) -> str:
    """Return the unit of a name's or an index's bare spreads, and warn if they are low for bp."""
    bare = {column: numbers for column in columns if (numbers := table.bare_numbers(column))}
    if (unit := _unit_if_tiny(table, bare)) or not bare:
        return unit
    column = max(bare, key=lambda column: median(bare[column].values()))
    low = _LOW_SPREADS_BP if median(bare[column].values()) < _LOW_SPREADS_BP else _LOW_SPREAD_BP
    titled = re.search(r"(?i)(spread|quote)s?\W+(in\W*)?(%|percent)", table.title)
    in_doubt = [(line, n) for line, n in bare[column].items() if 0 < n < low or titled]
    if in_doubt:
        line, number = in_doubt[0]
        cause = f"{number:g} was read as basis points; if it is percent, "
        table.warn(cause + table.unit_advice(bare, "percent"), line, column)
    return ""


def coupon_unit(table: Table, column: int) -> str:
    """Return the unit of bare coupons. The standard ones are 25, 100, 500 and 1,000 bp."""
    coupons = [(n, line) for line, n in table.bare_numbers(column).items() if n > 0]
    if not coupons or min(coupons)[0] > TINY_COUPON_BP:
        return ""
    number, line = min(coupons)
    largest, _ = max(coupons)
    if largest > _LARGEST_COUPON_IN_PERCENT:
        lines = listed(line for n, line in coupons if n <= TINY_COUPON_BP)
        cause = f"{number:g} was read as basis points, like the larger coupons; "
        table.warn(cause + f"write the unit in each small one (lines {lines})", line, column)
        return ""
    name, in_bp = ("fraction", 1e4) if largest < _COUPONS_AS_FRACTIONS else ("percent", 100)
    reading = "a fraction" if name == "fraction" else name
    cause = f"{number:g} was read as {reading}, so as {in_bp * number:g} bp"
    table.warn(f"{cause}; to say so, {table.unit_advice([column], name)}", line, column)
    return RATE_UNITS[name]


def currency_of(text: str) -> str:
    """Return the code of the currency that an amount is written with, or an empty string."""
    sign = CURRENCY.search(text)
    return _CURRENCY_CODES.get(sign[0], sign[0]) if sign else ""


def currencies(table: Table, amounts: int) -> tuple[int, dict[str, int]]:
    """Return the column that gives the currencies, and the first line of each currency in it.

    That is the Currency column if there is one, and otherwise the column of amounts.
    """
    meanings = (spellings.CURVE_KEYS.meaning(bare_label(label)) for label in table.labels)
    currency_columns = [
        position for position, meaning in enumerate(meanings) if meaning == "currency"
    ]
    column, first_lines = currency_columns[0] if currency_columns else amounts, dict[str, int]()
    for line, cells in table.rows:
        if code := cells[column].upper() if currency_columns else currency_of(cells[amounts]):
            first_lines.setdefault(code, line)
    return column, first_lines


def check_amounts(table: Table, amounts: int) -> None:
    """Warn if a column of amounts mixes currencies, or mixes millions with small bare numbers."""
    column, first_lines = currencies(table, amounts)
    if len(first_lines) > 1:
        cause = f"amounts in different currencies ({', '.join(list(first_lines)[:5])}) were added "
        table.warn(
            cause + "as they stand; convert them to one currency",
            list(first_lines.values())[1],
            column,
        )
    check_multiples(table, amounts)


def check_multiples(table: Table, amounts: int) -> None:
    """Warn of a small bare amount in a column whose other amounts are written like 10mm."""
    scaled = any(re.search(r"\d ?[kmb]", cells[amounts], re.IGNORECASE) for _, cells in table.rows)
    if scaled and table.multiple(amounts) == 1:
        for line, amount in table.bare_numbers(amounts).items():
            if 0 < amount < 1000:
                cause = f"{amount:g} was read as it stands; for millions write {amount:g}mm"
                table.warn(cause, line, amounts)
                return
