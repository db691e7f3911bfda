"""The coupon schedule, with what each tranche pays while it has lost nothing more."""

from typing import Any

from cdoprice.market.discount import discount_curve
from cdoprice.market.schedule import coupon_schedule
from cdoprice.model.deal import Deal
from cdoprice.pricing.results import PriceResult
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import say, table


def cashflow_records(deal: Deal, result: PriceResult) -> list[dict[str, Any]]:
    """``coupons`` is by contract: on its ``notional`` or on 1, at its running spread or par."""
    schedule = coupon_schedule(deal, deal.maturity)
    factors = discount_curve(deal)(schedule.payment)
    yearly = [
        (c.break_even_bp if c.running_bp is None else c.running_bp)
        / 1e4
        * (1.0 if c.notional is None else c.notional)
        * (1.0 if c.outstanding is None else c.outstanding)
        for c in result.contracts
    ]
    records = []
    for at, accrual in enumerate(schedule.accrual.tolist()):
        when: dict[str, Any] = {
            k: float(getattr(schedule, k)[at]) for k in ("start", "end", "payment")
        }
        if schedule.dates:
            first, last, _ = schedule.dates[at]
            when = dict(
                zip(when, map(str, schedule.dates[at]), strict=True), days=(last - first).days + 1
            )
        amounts = [accrual * amount for amount in yearly]
        records.append(
            {**when, "accrual": accrual, "discount_factor": float(factors[at]), "coupons": amounts}
        )
    return records


def flat_rows(records: list[dict[str, Any]], result: PriceResult) -> list[dict[str, Any]]:
    labels = [f"coupon {at} ({c.label})" for at, c in enumerate(result.contracts)]
    return [
        {k: v for k, v in row.items() if k != "coupons"}
        | dict(zip(labels, row["coupons"], strict=True))
        for row in records
    ]


def print_cashflows(records: list[dict[str, Any]], result: PriceResult) -> None:
    headers = {"payment": "Paid", "start": "First", "end": "Last", "days": "Days"}
    headers |= {"accrual": "Accrual", "discount_factor": "Discount"}
    keys = [key for key in headers if key in records[0]]
    texts = [fixed(6 if contract.notional is None else 2) for contract in result.contracts]
    rows = [
        [f"{row[k]:.6f}" if isinstance(row[k], float) else str(row[k]) for k in keys]
        + [text(amount) for text, amount in zip(texts, row["coupons"], strict=True)]
        for row in records
    ]
    say()
    say("Coupons before any further loss")
    table([*(headers[key] for key in keys), *(c.label for c in result.contracts)], rows)
