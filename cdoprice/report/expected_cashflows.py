"""List the expected cash flows of a tape's tranches."""

from typing import Any

from cdoprice.report.cashflows import period_cell, period_records
from cdoprice.report.prices import fixed, labels
from cdoprice.report.terminal import print_line, table
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal

_FLOWS = ("premium", "loss", "principal")
_AMOUNTS = ("outstanding", *_FLOWS)


def expected_records(deal: Deal, result: PriceResult) -> list[dict[str, Any]]:
    """Return a record for each tranche and each of its coupon periods.

    ``tranche`` is the tranche's position, from 0. Amounts are on its ``notional``, or else on 1.
    """
    records = []
    for position, (label, tranche) in enumerate(zip(labels(result), result.tranches, strict=True)):
        assert tranche.cashflows and tranche.maturity
        notional = 1.0 if tranche.notional is None else tranche.notional
        periods = period_records(deal, tranche.maturity).values()
        for period, flows in zip(periods, tranche.cashflows.rows(), strict=True):
            amounts = {key: notional * flows[key] for key in _AMOUNTS}
            records.append({"tranche": position, "label": label, **period, **amounts})
    return records


def print_expected_cashflows(records: list[dict[str, Any]], result: PriceResult) -> None:
    """Print a table for each tranche, with a row for each coupon period and one of totals."""
    for position, tranche in enumerate(result.tranches):
        periods = [row for row in records if row["tranche"] == position]
        amount = fixed(6 if tranche.notional is None else 2)
        rows = [
            [period_cell(row["payment"]), *(amount(row[key]) for key in _AMOUNTS)]
            for row in periods
        ]
        rows.append(["Total", "", *(amount(sum(row[key] for row in periods)) for key in _FLOWS)])
        notional = "1" if tranche.notional is None else f"{tranche.notional:,.15g}"
        spread = (
            "its break-even" if tranche.running_bp is None else f"{tranche.running_bp:,.10g} bp"
        )
        print_line()
        print_line(f"Expected cash flows of {periods[0]['label']}, on {notional} at {spread}")
        table(["Paid", *map(str.capitalize, _AMOUNTS)], rows)
    print_line()
    print_line(
        "Amounts are not discounted. Outstanding is at the period's end, and the last is released "
        "at maturity. They are sampled, like the break-evens."
    )
