"""Valuations as the public results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice import kernels
from cdoprice.errors import PricingError
from cdoprice.notices import distinct
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, by_contract, standard_errors
from cdoprice.products.basket import BasketContract, members
from cdoprice.products.tranche import TrancheContract
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.results.prices import BasketResult, PriceResult, TrancheResult


def price_result(parts: ResolvedDeal, valuations: Sequence[Valuation], began: float) -> PriceResult:
    """``began`` is the reading of ``perf_counter`` at the start of the work."""
    results = by_contract(valuations, [list(_results(found)) for found in valuations])
    warnings = [*parts.warnings, *(text for found in valuations for text in found.curves.warnings)]
    warnings += range_warnings(valuations)
    settings, basis = parts.model.settings, parts.market.basis
    for result in results:
        if result.premium_leg < NO_PREMIUM < result.default_leg:
            raise PricingError(
                f"{result.label} is lost before it pays any premium, so it has no break-even; "
                "check the intensities, or use standard legs with more steps_per_period"
            )
        if result.standard_error_bp and result.expected_loss * settings.paths < 1:
            warnings.append(f"few paths reach {result.label}, so its standard error is rough")
    return PriceResult(
        deal=parts.name,
        method=settings.method,
        backend=kernels.BACKEND,
        seconds=perf_counter() - began,
        warnings=distinct(warnings),
        tranches=tuple(result for result in results if isinstance(result, TrancheResult)),
        baskets=tuple(result for result in results if isinstance(result, BasketResult)),
        copula=parts.mapped.copula if parts.mapped else None,
        valuation_date=parts.market.conventions.valuation_date,
        index_basis=basis and dict(zip(basis.maturities, basis.factors.tolist(), strict=True)),
    )


def _results(found: Valuation) -> Iterator[TrancheResult | BasketResult]:
    market, curves, errors = found.market, found.curves, standard_errors(found)
    losses = (curves.lost[-1] + curves.past_loss).tolist()
    shares = (np.zeros(len(losses)) + curves.outstanding).tolist()
    dated = market.conventions.valuation_date is not None
    rows = zip(
        found.contracts, found.default_leg.tolist(), found.premium_leg.tolist(), shares, strict=True
    )
    for at, (contract, default, premium, outstanding) in enumerate(rows):
        if outstanding < 1e-12:
            outstanding = default = premium = 0.0
        spread = default / premium if premium > NO_PREMIUM else 0.0
        fields: dict[str, Any] = {
            "default_leg": default,
            "premium_leg": premium,
            "break_even_bp": 1e4 * spread,
            "notional": contract.notional,
            "name": contract.name,
            "maturity": contract.maturity,
        }
        if contract.running_bp is not None:
            spread, settlement = contract.running_bp / 1e4, found.settlement
            fair = (default - spread * premium) / settlement
            paid = contract.upfront * (outstanding if contract.on_outstanding else 1.0)
            fields.update(
                running_bp=contract.running_bp, upfront=contract.upfront, fair_upfront=fair
            )
            fields["value"] = (fair - paid) * settlement
            if contract.notional is not None:
                fields["value_amount"] = fields["value"] * contract.notional
            if dated or market.quotes.defaulted:
                fields["quoted_upfront"] = fair / outstanding if outstanding else 0.0
        if market.quotes.defaulted:
            fields["outstanding"] = outstanding
        if dated:
            accrues = market.conventions.legs != "continuous"
            fields["accrued"] = spread * outstanding * found.dates.schedule.accrued * accrues
        if errors is not None:
            fields["standard_error_bp"] = 1e4 * float(errors[at])
        loss, size = max(losses[at], 0.0), market.quotes.total
        kind: type[TrancheResult | BasketResult] = TrancheResult
        if isinstance(contract, TrancheContract):
            loss, size = min(loss, 1.0), size * (contract.detach - contract.attach)
            fields.update(attach=contract.attach, detach=contract.detach)
        elif isinstance(contract, BasketContract):
            kind, size, fields["rank"] = BasketResult, size / members(market), contract.rank
        amounts = {"default_leg_amount": default * size, "premium_leg_amount": premium * size}
        yield kind(expected_loss=loss, **amounts, **fields)


def with_fields(result: PriceResult, **columns: Sequence[Any]) -> PriceResult:
    """The result with more fields, each given as one value a contract, tranches first."""
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    count = len(result.tranches)
    return replace(
        result,
        tranches=tuple(replace(t, **row) for t, row in zip(result.tranches, rows, strict=False)),
        baskets=tuple(
            replace(b, **row) for b, row in zip(result.baskets, rows[count:], strict=True)
        ),
    )
