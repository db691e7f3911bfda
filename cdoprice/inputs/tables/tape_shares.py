"""Read a tape's PDs, LGDs and other shares, and never take percent for fractions in silence."""

import numpy as np

from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape_columns import stated_horizon
from cdoprice.inputs.tables.tape_rows import refuse_rows, warn_of_rows
from cdoprice.inputs.tables.whole_columns import column_numbers, column_texts
from cdoprice.kernels.arrays import Flags, Floats
from cdoprice.terms.ranges import FRACTION, Range

HIGHEST_USUAL_PD = 0.08
"""A pool's mean PD is seldom above this as a fraction, and seldom below it in percent."""
_LOWEST_USUAL_PD = 0.0003
"""Basel II's floor under a corporate PD."""
_WIDEST_USUAL_GAP = 50
"""No two neighbouring grades of a rating scale have PDs in so large a ratio."""
_ONE_PERCENT = 0.01
_NOT_NEGATIVE, _ANY = Range(0), Range()


def read_pds(table: Table, column: int) -> Floats:
    """Return each loan's chance of default in one year, or NaN for a blank.

    A bare 1.2 is refused, and not read as percent, because a defaulted loan's PD is a bare 1.
    """
    pds, is_bare = _read_with_bareness(table, column, _NOT_NEGATIVE)
    table.use(column, "chance of default in one year", FRACTION)
    if horizon := stated_horizon(table.header[column]):
        cause = f"was read as one year's PD, though its header says {horizon}; "
        table.warn(cause + "cumulative PDs go by rating, in portfolio.ratings", 0, column)
    cause = "a PD must be below 1, or 100%, and this is {}; leave out a loan that has defaulted"
    if not table.unit(column) and (is_bare & (pds >= 1)).any():
        cause += f", or if the column is in percent, {table.unit_advice([column], 'percent')}"
    refuse_rows(table, pds >= 1, cause, column)
    if table.unit(column) == "%":
        _warn_of_fractions_among_percents(table, column, pds, is_bare & _are_oddly_low(pds))
    if column in table.units or not is_bare.any():
        return pds
    mean, line = float(pds[is_bare].mean()), table.rows[int(is_bare.argmax())][0]
    if not table.unit(column) and mean > HIGHEST_USUAL_PD:
        cause = f"the PDs were read as fractions, so their mean is {mean:.1%} a year; to say so, "
        cause += f"{table.unit_advice([column], 'fraction')}; for percent, write percent there"
        table.warn(cause, line, column)
    elif table.unit(column) == "%" and 100 * mean < HIGHEST_USUAL_PD:
        cause = (
            f"the PDs were read as percent, so their mean is {100 * mean:.2g}% a year; to say so, "
        )
        cause += f"{table.unit_advice([column], 'percent')}; for fractions, write fraction there"
        table.warn(cause, line, column)
    return pds


def read_shares(table: Table, column: int, meaning: str, allowed: Range = FRACTION) -> Floats:
    """Return a column of LGDs, recoveries or correlations as fractions, or NaN for a blank."""
    shares, is_bare = _read_with_bareness(table, column, _ANY)
    bare, unit = np.abs(shares[is_bare & (shares != 0)]), ""
    line = table.rows[int(is_bare.argmax())][0]
    if column not in table.units and bare.size:
        if not table.unit(column) and bare.min() > 1 and 2 < bare.max() <= 100:
            unit, advice = "%", table.unit_advice([column], "percent")
            table.warn(f"bare numbers were read as percent; to say so, {advice}", line, column)
            shares = column_numbers(table, column, _ANY, unit)
        elif table.unit(column) == "%" and bare.max() <= 0.01:
            cause = f"the numbers were read as percent, so none is above {bare.max():.2%}; "
            cause += f"if they are fractions, {table.unit_advice([column], 'fraction')}"
            table.warn(cause, line, column)
    if table.unit(column) == "%":
        _warn_of_fractions_among_percents(table, column, shares, is_bare & (shares <= _ONE_PERCENT))
    cause = f"{{}} is outside {allowed.low:.0%} to {allowed.high:.0%}"
    if not (table.unit(column) or unit) and (bare > 1).any():
        cause += f"; if the column is in percent, {table.unit_advice([column], 'percent')}"
    refuse_rows(table, (shares < allowed.low) | (shares > allowed.high), cause, column)
    table.use(column, meaning, allowed, unit)
    return shares


def _are_oddly_low(pds: Floats) -> Flags:
    """Return which PDs are under the usual floor, or are under 1% and far below the next ones."""
    levels = np.unique(pds[pds > 0])
    is_under_a_gap = (levels[:-1] < _ONE_PERCENT) & (levels[1:] > _WIDEST_USUAL_GAP * levels[:-1])
    highest_under_a_gap = float(levels[:-1][is_under_a_gap].max(initial=0))
    return (pds < _LOWEST_USUAL_PD) | (pds <= highest_under_a_gap)


def _warn_of_fractions_among_percents(
    table: Table, column: int, numbers: Floats, is_low: Flags
) -> None:
    """Warn of the low cells of a column in percent, if it has others that are not low."""
    is_doubtful = is_low & (numbers > 0)
    if is_doubtful.any() and (numbers[~is_low] > 0).any():
        first, largest = numbers[is_doubtful][0], np.nanmax(numbers)
        cause = (
            f"{100 * first:g} was read as {100 * first:g}%, but may be a fraction, as the column "
            f"goes up to {100 * largest:g}%; write such a cell with a % sign to say what is meant"
        )
        warn_of_rows(table, is_doubtful, cause, column)


def _read_with_bareness(table: Table, column: int, allowed: Range) -> tuple[Floats, Flags]:
    """Return the column's numbers, and which have no unit in their cell. Warn of a mixture."""
    texts = column_texts(table, column)
    numbers = column_numbers(table, column, allowed, texts=texts)
    has_unit = np.array([text[-1:] in ("%", "\uff05", "p", "P", "s", "S") for text in texts])
    is_bare = ~has_unit & ~np.isnan(numbers)
    if has_unit.any() and not table.unit(column):
        cause = "a number with no unit was read as a fraction, though others have a unit; write it"
        warn_of_rows(table, is_bare & (numbers != 0) & (numbers <= 1), cause, column)
    return numbers, is_bare
