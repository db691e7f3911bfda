"""List the coupon schedule, with what each contract pays if it loses nothing more."""

from typing import Any

import numpy as np

from cdoprice.market.discount import discount_curve
from cdoprice.market.quotes import RateQuotes
from cdoprice.report.prices import fixed, labels
from cdoprice.report.terminal import print_line, table
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.prices import PriceResult
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

_PERIOD_KEYS = ("start", "end", "payment")
_PERIOD_HEADERS = {
    "payment": "Paid",
    "start": "First",
    "end": "Last",
    "days": "Days",
    "accrual": "Accrual",
    "discount_factor": "Discount",
}


def period_records(deal: Deal, maturity: Maturity) -> dict[tuple[float, ...], dict[str, Any]]:
    """Return each coupon period's dates, accrual and discount factor, keyed by its times."""
    conventions = resolve_conventions(deal)
    discount = discount_curve(RateQuotes(deal.rate, deal.compounding), conventions)
    schedule = conventions.schedule(maturity)
    factors, dates = discount(schedule.payment).tolist(), schedule.dates
    periods = np.array([schedule.start, schedule.end, schedule.payment]).T.tolist()
    records = {}
    for at, (times, accrual) in enumerate(zip(periods, schedule.accrual.tolist(), strict=True)):
        row = dict(zip(_PERIOD_KEYS, map(str, dates[at]) if dates else times, strict=True))
        if dates:
            row["days"] = (dates[at][1] - dates[at][0]).days + 1
        row |= {"accrual": accrual, "discount_factor": factors[at]}
        records[tuple(round(time, 9) for time in times)] = row
    return records


def period_cell(value: float | int | str) -> str:
    """Return a field of a period's record as a table shows it."""
    return f"{value:.6f}" if isinstance(value, float) else str(value)


def cashflow_records(deal: Deal, result: PriceResult) -> list[dict[str, Any]]:
    """Return a record for each coupon period of any of the contracts, in order of time.

    A record's ``coupons`` has an amount for each contract. It is paid on the contract's
    ``notional``, or else on 1, at its running spread, or else at its break-even.
    """
    annual_coupons = [
        (c.break_even_bp if c.running_bp is None else c.running_bp)
        / 1e4
        * (1.0 if c.notional is None else c.notional)
        * (1.0 if c.outstanding is None else c.outstanding)
        for c in result.contracts
    ]
    records: dict[tuple[float, ...], dict[str, Any]] = {}
    for maturity in dict.fromkeys(c.maturity for c in result.contracts if c.maturity):
        for times, period in period_records(deal, maturity).items():
            row = records.setdefault(times, period | {"coupons": [0.0] * len(annual_coupons)})
            for position, contract in enumerate(result.contracts):
                if contract.maturity == maturity:
                    row["coupons"][position] += period["accrual"] * annual_coupons[position]
    return [records[period] for period in sorted(records)]


def flat_rows(records: list[dict[str, Any]], result: PriceResult) -> list[dict[str, Any]]:
    """Return the records as CSV rows, with a column for each contract's coupon."""
    labels = [f"coupon {at} ({c.label})" for at, c in enumerate(result.contracts)]
    return [
        {k: v for k, v in row.items() if k != "coupons"}
        | dict(zip(labels, row["coupons"], strict=True))
        for row in records
    ]


def print_cashflows(records: list[dict[str, Any]], result: PriceResult) -> None:
    """Print each coupon period, and what each contract pays before any further loss."""
    keys = [key for key in _PERIOD_HEADERS if key in records[0]]
    formatters = [fixed(6 if contract.notional is None else 2) for contract in result.contracts]
    rows = [
        [period_cell(row[key]) for key in keys]
        + [
            format_amount(amount)
            for format_amount, amount in zip(formatters, row["coupons"], strict=True)
        ]
        for row in records
    ]
    print_line()
    print_line("Coupons before any further loss")
    table([*(_PERIOD_HEADERS[key] for key in keys), *labels(result)], rows)
