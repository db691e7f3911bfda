"""The ``portfolio`` section of a deal whose file is a loan tape."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from cdoprice import limits
from cdoprice.inputs.node import Node
from cdoprice.inputs.ratings import Rating, read_ratings
from cdoprice.inputs.tables.account import ignore_advice
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.tape import Tape, read_tape_table
from cdoprice.inputs.tables.tape_shares import HIGHEST_USUAL_PD
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import listed
from cdoprice.terms.dates import Maturity
from cdoprice.terms.labels import first_places, folded
from cdoprice.terms.loans import NOT_FOR_TAPES
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import FRACTION, TENOR_YEARS

_CALENDAR_YEAR = re.compile(r"((?:19|20|21)\d\d)(?:\.0)?")
_REFUSED = NOT_FOR_TAPES | {
    "companies": "its rows give the borrowers; to keep only some, use where",
    "names": "its Borrower column gives the names; to keep only some, use where",
    "nominal": "its Balance column gives the amounts",
    "sector": "give it a Sector column, or name yours with columns: {sector: YOUR HEADER}",
    "tenors": "give cumulative PDs by tenor under ratings, as in {BB: {1Y: 1%, 3Y: 4%}}",
    "coupon_bp": "it has no CDS quotes",
    "unquoted": "every borrower needs a PD or a rating",
}


def read_tape(
    fields: dict[str, Node], table: Table, day: date | None, origins: dict[str, str]
) -> tuple[Portfolio, dict[str, Floats]]:
    """Return the pool of the tape's borrowers, and any correlations or loadings, by that key."""
    for key, node in fields.items():
        if key in _REFUSED:
            raise node.error(f"does not go with a loan tape: {_REFUSED[key]}")
    recovery = _read_recovery(fields["recovery"]) if "recovery" in fields else None
    ratings = read_ratings(fields["ratings"]) if "ratings" in fields else {}
    with fields["file"].blamed():
        tape = read_tape_table(table, day, recovery, bool(ratings))
        rated = _find_ratings(tape, ratings)
    tenors, intensity = _intensities(tape, rated)
    if ratings:
        _report_ratings(fields["ratings"], tape, rated, intensity)
    loans = tape.loans
    if "replenish_until" in fields:
        node = fields["replenish_until"]
        loans = replace(loans, replenish_until=_read_end_of_replenishment(node))
        if not loans.years_replenished(day) and isinstance(loans.replenish_until, date):
            node.warn("is not after the valuation_date, so nothing is replenished")
    nominal, mean_recovery = loans.by_borrower()
    pool = Portfolio(
        intensity=intensity if len(tenors) > 1 else intensity[:, 0],
        tenors=tenors if len(tenors) > 1 else None,
        nominal=nominal,
        recovery=mean_recovery,
        names=tape.borrowers.names,
        sector=tape.sector,
        loans=loans,
    )
    origins["portfolio.sector"] = table.source
    for first in first_places(pool.sector or ()):
        origins[f"portfolio.sector[{first}]"] = table.where(tape.borrowers.line(first))
    return pool, tape.dependence


def _read_recovery(node: Node) -> float:
    """Return the one recovery of all the loans."""
    if node.is_list or node.is_mapping or not isinstance(node.value, str | int | float | None):
        raise node.error(
            "a loan tape takes one fixed recovery here, or else an LGD column with one for each "
            "loan; it cannot have random recoveries"
        )
    return node.number(FRACTION)


def _read_end_of_replenishment(node: Node) -> Maturity:
    """Return the years, or the date, until which the loans are replenished."""
    if year := _CALENDAR_YEAR.fullmatch(node.text()):
        raise node.error(
            f"{year[1]} looks like a calendar year; write the years from today, or a whole date "
            f"such as {year[1]}-12-31, which needs a valuation_date"
        )
    return node.maturity(TENOR_YEARS)


def _find_ratings(tape: Tape, ratings: dict[str, Rating]) -> list[tuple[Rating, list[int]]]:
    """Return the ratings of the borrowers that have no PD, each with those borrowers."""
    borrowers, labels = tape.borrowers, tape.loans.ratings if ratings else None
    by_label: dict[str, list[int]] = {}
    for borrower in np.flatnonzero(np.isnan(tape.pd)).tolist():
        by_label.setdefault(labels[borrower] if labels else "", []).append(borrower)
    for label, (first, *_) in by_label.items():
        if label and folded(label) in ratings:
            continue
        key = "rating" if label or "pd" not in tape.columns else "pd"
        cause = f"the borrower {borrowers.names[first]} has no {'PD' if key == 'pd' else key}"
        if label:
            known = listed((rating.label for rating in ratings.values()), 25)
            cause = f"'{label}' is not in portfolio.ratings, which has {known}"
        raise borrowers.table.error(cause, borrowers.line(first), tape.columns[key])
    return [(ratings[folded(label)], members) for label, members in by_label.items()]


def _intensities(tape: Tape, rated: list[tuple[Rating, list[int]]]) -> tuple[list[float], Floats]:
    """Return the union of the ratings' tenors, and the intensities as ``[borrower, tenor]``."""
    curves = [rating.cumulative for rating, _ in rated if len(rating.cumulative) > 1]
    tenors = sorted({tenor for curve in curves for tenor in curve}) or [1.0]
    limits.within(len(tenors), limits.TENORS, "tenors", "portfolio.ratings")
    intensity = np.repeat(-np.log1p(-tape.pd)[:, None], len(tenors), axis=1)
    for rating, members in rated:
        intensity[members] = rating.intensities(tenors)
    return tenors, intensity


def _report_ratings(
    node: Node, tape: Tape, rated: list[tuple[Rating, list[int]]], intensity: Floats
) -> None:
    """Say which borrowers the ratings serve if the tape has PDs too, and doubt bare percents."""
    table, has_no_pd = tape.borrowers.table, np.isnan(tape.pd)
    if (column := tape.columns.get("pd")) is not None:
        count = int(has_no_pd.sum())
        use = f"is used only for the borrowers with no PD ({count:,})" if rated else "is not used"
        cause = f"{use}, as the column {table.header[column]} comes first"
        if "rating" in tape.columns:
            cause += f"; to use the ratings alone, {ignore_advice(table, [column])}"
        node.warn(cause)
    if bare := [borrower for rating, members in rated if rating.is_bare for borrower in members]:
        mean = float(-np.expm1(-intensity[bare, 0]).mean())
        if mean > HIGHEST_USUAL_PD:
            node.warn(
                f"the PDs were read as fractions, so the borrowers' mean is {mean:.1%} a year; "
                "write them with % to say what is meant"
            )
